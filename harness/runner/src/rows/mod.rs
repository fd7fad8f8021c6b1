//! Turns what was observed in a phase into one row for each of its steps.

mod hosts;

use std::ops::Range;
use std::time::Duration;

use icn_catalogue::shared::DATA_SIZE;
use icn_experiment::figures::TrafficFigures;
use icn_experiment::plan::PlannedStep;
use icn_experiment::results::{Coordinates, Episode, Flag, Row, Source};
use icn_lab::load::Load;
use icn_network::Model;
use icn_network::replay::{self, Findings};
use icn_network::verify::Verdict;
use icn_protocol::Stored;
use icn_wire::Time;

use super::host_share::{self, Timing};
use super::packets::Packets;
use super::rounding::{millis, rounded};
use super::span::Span;

/// Episodes and problems that a row spells out.
const LISTED: usize = 5;
const TOO_LATE: Duration = Duration::from_millis(50);

/// What a phase's rows are made of, beside their spans.
pub struct Observed<'a> {
    pub at: &'a Coordinates,
    /// At the end of the phase.
    pub model: &'a Model,
    pub cold_start: Time,
    pub timing: Timing,
    pub began_at_rest: bool,
    pub hello_phase: Option<f64>,
    pub noticed_by_hellos: bool,
    /// The repetitions then differ, though the plan may have the same events in each.
    pub has_rested_by_chance: bool,
    pub end: Time,
    pub findings: Findings,
    pub packets: Packets,
    pub load: Option<Load>,
    pub shaper: Option<String>,
    /// `None` if the phase did not wait.
    pub rest: Option<AtRest>,
    /// Before the phase, and after it.
    pub standing: [Standing; 2],
}

/// What was found at the end of the wait for convergence.
pub struct AtRest {
    pub verdict: Verdict,
    /// For each running router. `None` if the protocol does not say.
    pub stored: Option<Vec<Stored>>,
}

/// What a network at rest still has, as it may if its protocol does not promise reachability.
#[derive(Clone, Copy, Default)]
pub struct Standing {
    pub a_loop: bool,
    pub a_hole: bool,
}

impl Standing {
    pub fn after(model: &Model, findings: &Findings, rest: Option<&AtRest>) -> Standing {
        let may_stand = !model.protocol.promises().reachability
            && rest.is_some_and(|rest| rest.verdict.converged());
        let (a_loop, a_hole) = (findings.ends_with_loop, findings.ends_with_hole);
        Standing { a_loop: may_stand && a_loop, a_hole: may_stand && a_hole }
    }
}

/// The loops, or the black holes, that began in one step.
struct EpisodeSummary {
    count: usize,
    total_ms: f64,
    longest_ms: f64,
    first_few: Vec<Episode>,
}

impl Observed<'_> {
    pub fn rows(&self, steps: &[PlannedStep], spans: &[Span]) -> Vec<Row> {
        let mut rows = Vec::new();
        for (place, (step, span)) in steps.iter().zip(spans).enumerate() {
            let is_first = place == 0;
            let is_last = place + 1 == steps.len();
            let mut row = self.described(step, span);
            row.from_rest = self.began_at_rest && is_first;
            row.hello_phase = self.hello_phase.filter(|_| is_first).map(|share| rounded(share, 4));
            row.noticed_by_hellos = self.noticed_by_hellos;
            add_counts(&mut row, span);
            self.add_loads(
                &mut row,
                span,
                self.model.routers.len().saturating_sub(step.routers_to_come),
            );
            if !self.model.protocol.declaration().counts_operations {
                forget_operations(&mut row);
            }
            self.add_episodes(&mut row, span);
            // What was sent just before the first event may be lost to it.
            let window_start = if is_first { Time::ZERO } else { span.start };
            let window = window_start..span.end;
            row.traffic = self.packets.traffic(&window, span.start);
            row.multicast = self.packets.multicast(&window, span.start);
            self.add_plane(&mut row, &window);
            if is_last && let Some(AtRest { verdict, stored }) = &self.rest {
                add_verdict(&mut row, span, verdict);
                stored.iter().for_each(|stored| add_stored(&mut row, stored, verdict.prefixes));
            }
            let is_foreign = self.model.protocol.is_foreign();
            match is_foreign {
                true => host_share::add_foreign(&mut row, span, self.load),
                false => host_share::add(&mut row, span, self.timing, self.model),
            }
            self.add_flags(&mut row, span, is_first);
            if is_foreign {
                forget_own_counts(&mut row);
                row.resolution_ms = Some(millis(self.findings.resolution));
                row.shaper.clone_from(&self.shaper);
                self.add_foreign_flags(&mut row, span);
            }
            row.failed_expectations =
                step.expect.iter().filter_map(|expectation| expectation.failure(&row)).collect();
            if let Some(count @ 1..) = row.transient_loops
                && self.findings.breaks_loop_promise(self.model)
            {
                row.failed_expectations.push(format!("it promises no-loop-ever, but had {count}"));
            }
            rows.push(row);
        }
        rows
    }

    fn described(&self, step: &PlannedStep, span: &Span) -> Row {
        // Such a program has another seed in each repetition.
        let draws = self.at.protocol.program().is_some_and(|p| p.declaration.uses_random);
        Row {
            at: self.at.clone(),
            step_index: step.index,
            step: step.key.clone(),
            label: step.label.clone(),
            chosen: step.chosen.clone(),
            split: step.split,
            events: step.events,
            round: step.round.as_ref().map(|round| round.number),
            for_each: step.round.as_ref().map(|round| round.items),
            item: step.round.as_ref().map(|round| round.item.clone()).unwrap_or_default(),
            copy: step.copy && !draws && !self.has_rested_by_chance,
            only_traffic_differs: step.only_traffic_differs && !draws,
            only_timing_differs: step.only_timing_differs && !draws,
            late_ms: millis(span.late),
            start_ms: millis(span.start.since(self.cold_start)),
            duration_ms: millis(span.end.since(span.start)),
            ..Row::default()
        }
    }

    fn add_plane(&self, row: &mut Row, window: &Range<Time>) {
        row.plane = self.model.topology.plane;
        if self.model.is_ip() {
            row.expired = Some(self.packets.expired(window));
            row.traffic.iter_mut().for_each(forget_forwarders_counts);
        }
        // Replies of no set size would give a figure that tells only of the rate of the requests.
        if !self.model.is_ip() || self.model.options.count(&DATA_SIZE) == 0 {
            row.traffic.iter_mut().for_each(|traffic| traffic.throughput_mbps = None);
        }
    }

    fn add_loads(&self, row: &mut Row, span: &Span, routers: usize) {
        let mean = |total: u64| Some(rounded(total as f64 / routers as f64, 4));
        row.mean_router_operations = mean(span.counters.operations);
        row.mean_router_packets = mean(span.counters.packets);
        let busiest = span.loads.iter().rev().max_by_key(|(_, load)| load.operations);
        let busiest = busiest.filter(|(_, load)| load.operations > 0);
        row.busiest_router = busiest.map(|(&router, _)| self.model.name(router).clone());
        row.worst_router_operations = Some(busiest.map_or(0, |(_, load)| load.operations));
        let most_packets = span.loads.values().map(|load| load.packets).max();
        row.worst_router_packets = Some(most_packets.unwrap_or(0));
    }

    fn add_episodes(&self, row: &mut Row, span: &Span) {
        let loops_end = !self.standing.iter().any(|standing| standing.a_loop);
        let holes_end = !self.standing.iter().any(|standing| standing.a_hole);

        let loops = self.summarise(&self.findings.loops, span);
        row.transient_loops = loops_end.then_some(loops.count);
        row.loop_ms = loops_end.then_some(loops.total_ms);
        row.longest_loop_ms = loops_end.then_some(loops.longest_ms);
        row.loop_episodes = loops.first_few;

        let first_hop_loops = self.summarise(&self.findings.first_hop_loops, span);
        row.first_hop_loops = loops_end.then_some(first_hop_loops.count);
        row.first_hop_loop_ms = loops_end.then_some(first_hop_loops.total_ms);

        let holes = self.summarise(&self.findings.black_holes, span);
        row.black_holes = holes_end.then_some(holes.count);
        row.black_hole_ms = holes_end.then_some(holes.total_ms);
        row.longest_black_hole_ms = holes_end.then_some(holes.longest_ms);
        row.black_hole_episodes = holes.first_few;
    }

    /// `all` are those of the whole phase, in the order in which they began.
    fn summarise(&self, all: &[replay::Episode], span: &Span) -> EpisodeSummary {
        let length =
            |episode: &replay::Episode| episode.end.unwrap_or(self.end).since(episode.start);
        let shown = |episode: &replay::Episode| Episode {
            prefix: episode.prefix.clone(),
            routers: episode
                .routers
                .iter()
                .map(|&router| self.model.name(router).clone())
                .collect(),
            start_ms: millis(episode.start.since(span.start)),
            duration_ms: millis(length(episode)),
            ongoing: episode.end.is_none(),
        };
        let before = |time| all.partition_point(|episode| episode.start < time);
        let own = &all[before(span.start)..before(span.end)];
        EpisodeSummary {
            count: own.len(),
            total_ms: millis(own.iter().map(length).sum()),
            longest_ms: millis(own.iter().map(length).max().unwrap_or_default()),
            first_few: own.iter().take(LISTED).map(shown).collect(),
        }
    }

    fn add_flags(&self, row: &mut Row, span: &Span, is_first: bool) {
        let losses = self.findings.unexplained_losses.iter();
        let from = if is_first { Time::ZERO } else { span.start };
        row.unexplained_losses =
            Some(losses.filter(|loss| (from..span.end).contains(&loss.time)).count());
        row.socket_drops = span.damage.socket_drops;
        row.capture_drops = span.damage.capture_drops;
        row.capture_mismatch = span.damage.mismatch.clone();
        row.cpu_lab = self.load.map(|load| rounded(load.lab, 2));
        row.cpu_other = self.load.map(|load| rounded(load.other, 2));
        // Others' load does no harm to routers that kept up in spite of it.
        let is_crowded = self.load.is_some_and(Load::is_spoiled) && row.host_shaped == Some(true);
        // Shortest paths, once verified in our own router, have nothing left to change to.
        let protocol = self.model.protocol;
        let has_no_cause = (protocol.is_foreign() || !protocol.promises().shortest_path)
            && (row.from_rest, row.events) == (true, 0)
            && span.last_adjacency_change.or(self.findings.last_local_event).is_none();
        let flags = [
            (Flag::SocketDrops, row.socket_drops > 0),
            (Flag::CaptureDrops, row.capture_drops > 0),
            (Flag::CaptureMismatch, row.capture_mismatch.is_some()),
            (Flag::UnexplainedLoss, row.unexplained_losses > Some(0)),
            (Flag::LogOverrun, self.findings.overrun),
            (Flag::CpuSaturated, is_crowded),
            (Flag::LateEvent, span.late > TOO_LATE),
            (Flag::TrafficEnded, self.packets.ended_before(span.last_route_change)),
            (Flag::RestedEarly, has_no_cause && span.route_changes > 0),
        ];
        row.flags = flags.into_iter().filter_map(|(flag, raised)| raised.then_some(flag)).collect();
    }

    fn add_foreign_flags(&self, row: &mut Row, span: &Span) {
        // An NDN packet that no rule meets passes for traffic, of which a cold start has none.
        let has_stray_data =
            row.step_index == 0 && span.captured.as_ref().is_some_and(|sent| sent.data_frames > 0);
        let flags = [
            (Flag::UnclaimedFrames, span.damage.unclaimed > 0 || has_stray_data),
            (Flag::CoarseResolution, self.findings.resolution > TOO_LATE),
            (Flag::RouterRestarted, span.has_restart),
        ];
        row.flags.extend(flags.into_iter().filter_map(|(flag, raised)| raised.then_some(flag)));
    }
}

fn add_stored(row: &mut Row, stored: &[Stored], prefixes: usize) {
    let mean = |field: fn(&Stored) -> u64, among: usize| {
        let total = stored.iter().map(field).sum::<u64>() as f64;
        (among > 0).then(|| rounded(total / among as f64, 4))
    };
    row.stored_anchors = mean(|router| router.anchors, stored.len() * prefixes);
    row.stored_records = mean(|router| router.records, stored.len());
}

fn add_counts(row: &mut Row, span: &Span) {
    let (logged, sent) = (&span.counters, span.captured.as_ref().unwrap_or(&span.counters));
    row.counted_by = if span.captured.is_some() { Source::Capture } else { Source::Routers };
    row.packets = sent.packets;
    row.bytes = sent.bytes;
    row.entries = Some(sent.entries);
    row.hellos = sent.hellos;
    row.hello_bytes = sent.hello_bytes;
    row.acks = sent.acks;
    row.ack_bytes = sent.ack_bytes;
    row.retransmissions = Some(sent.retransmissions);
    row.retransmitted_bytes = Some(sent.retransmitted_bytes);
    row.router_packets = Some(logged.packets);
    row.router_bytes = Some(logged.bytes);
    row.router_entries = Some(logged.entries);
    row.refresh_entries = Some(logged.refresh_entries);
    row.operations = Some(logged.operations);
    row.event_operations = Some(logged.event_operations);
    row.path_operations = Some(logged.path_operations);
    row.prefix_operations = Some(logged.prefix_operations);
    row.database_operations = Some(logged.database_operations);
    row.messages = Some(logged.messages);
    row.transmissions = Some(logged.transmissions);
    row.route_changes = span.route_changes;
}

/// The router counts events itself. Alone they would pass for all of a protocol's work.
fn forget_operations(row: &mut Row) {
    (row.operations, row.path_operations) = (None, None);
    (row.prefix_operations, row.database_operations) = (None, None);
    (row.mean_router_operations, row.worst_router_operations) = (None, None);
    row.busiest_router = None;
}

/// A foreign router counts nothing for us, and a capture does not show these.
fn forget_own_counts(row: &mut Row) {
    (row.entries, row.refresh_entries) = (None, None);
    (row.retransmissions, row.retransmitted_bytes) = (None, None);
    (row.router_packets, row.router_bytes, row.router_entries) = (None, None, None);
    (row.event_operations, row.messages, row.transmissions) = (None, None, None);
    row.unexplained_losses = None;
    row.traffic.iter_mut().for_each(forget_forwarders_counts);
}

/// Only our NDN forwarder tells of these.
fn forget_forwarders_counts(traffic: &mut TrafficFigures) {
    (traffic.from_cache, traffic.hit_ratio, traffic.looped_interests) = (None, None, None);
}

fn add_verdict(row: &mut Row, span: &Span, verdict: &Verdict) {
    row.converged = Some(verdict.converged());
    row.problem_count = verdict.problem_count;
    row.problems = verdict.problems.iter().take(LISTED).map(ToString::to_string).collect();
    if verdict.converged() {
        let paths = verdict.paths;
        (row.pairs, row.unreachable_pairs) = (Some(paths.pairs), Some(paths.unreachable_pairs));
        row.stretch = paths.stretch.map(|stretch| rounded(stretch, 6));
        row.worst_stretch = paths.worst_stretch.map(|stretch| rounded(stretch, 6));
        let last_change = span.last_route_change.unwrap_or(span.start);
        row.convergence_ms = Some(millis(last_change.since(span.start)));
        row.reaction_ms = span.last_adjacency_change.map(|time| millis(last_change.since(time)));
        row.settle_ms = Some(millis(last_change.since(span.last_event)));
    }
}
