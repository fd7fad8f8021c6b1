//! Replays the routers' merged logs, to find what happened between the verifier's looks: when routes
//! last changed, what was sent, and every transient loop and black hole.

mod cycle;
mod forwarding;
mod links;
mod table;

use std::collections::VecDeque;
use std::mem;
use std::time::Duration;

use icn_catalogue::NextHopRule;
use icn_control::log::{Counters, LogBatch, LogEvent, LossCause};
use icn_protocol::Port;
use icn_protocol::host::Group;
use icn_topology::{LinkId, RouterId};
use icn_wire::{Prefix, Time};

use crate::{Event, Log, Model};
pub use cycle::cycle_from;
use forwarding::Forwarding;

/// Whether a cycle among any next hops counts as a loop, and not only one among first choices. A
/// protocol that ranks all its neighbours, or promises nothing of loops, may have cycles among the
/// lesser ones even at rest.
#[inline]
pub fn counts_all_hops(model: &Model) -> bool {
    let promises = model.protocol.promises();
    promises.no_loop_at_rest && promises.next_hops != Some(NextHopRule::Ranked)
}

/// The next hops among which a cycle counts as a loop.
pub fn loop_free_hops<'a>(model: &Model, next_hops: &'a [Port]) -> &'a [Port] {
    if counts_all_hops(model) { next_hops } else { &next_hops[..next_hops.len().min(1)] }
}

/// An unbroken time for which one prefix had a loop, or a black hole, somewhere.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Episode {
    pub prefix: Prefix,
    /// Those that were seen in it at any moment, in ascending order.
    pub routers: Vec<RouterId>,
    pub start: Time,
    /// `None` if it had not ended when the findings were taken.
    pub end: Option<Time>,
}

/// An adjacency that ended although nothing had been done to its link or its routers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnexplainedLoss {
    pub time: Time,
    pub link: LinkId,
    pub cause: LossCause,
}

/// What the log shows for a span of time.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// Of a route or of a tree, refreshes aside.
    pub last_route_change: Option<Time>,
    /// When an application or a cache last made a router an anchor or a subscriber, or ceased to.
    pub last_local_event: Option<Time>,
    pub route_changes: u64,
    pub counters: Counters,
    /// Those that began in the span.
    pub loops: Vec<Episode>,
    /// The same, among first choices alone.
    pub first_hop_loops: Vec<Episode>,
    pub black_holes: Vec<Episode>,
    /// Whether any loop, or any black hole, had not ended with the span, whenever it began.
    pub ends_with_loop: bool,
    pub ends_with_hole: bool,
    /// Each change that closed a cycle among the tree links that both ends agreed on.
    pub tree_cycles: Vec<(Time, Prefix)>,
    pub unexplained_losses: Vec<UnexplainedLoss>,
    /// The most by which a foreign router's change may have been seen late.
    pub resolution: Duration,
    /// In order: each change whose time was converted from a host's clock, with the bound on its error.
    pub clock_errors: Vec<(Time, Duration)>,
    /// Part of the log was lost, here or earlier, so the other findings cannot be trusted.
    pub overrun: bool,
}

impl Findings {
    /// The most by which the time of a change between these two may be wrong.
    pub fn clock_error(&self, from: Time, to: Time) -> Duration {
        let later =
            &self.clock_errors[self.clock_errors.partition_point(|&(time, _)| time < from)..];
        let within = later.iter().take_while(|&&(time, _)| time <= to);
        within.map(|&(_, error)| error).max().unwrap_or_default()
    }

    /// Whether the span broke a promise that there is no loop at any instant. A protocol
    /// that is kept for its faults is not held to one.
    pub fn breaks_loop_promise(&self, model: &Model) -> bool {
        let protocol = model.protocol;
        let is_bound = protocol.promises().no_loop_ever && !protocol.has_known_faults();
        is_bound && !self.overrun && !self.loops.is_empty()
    }
}

/// Give it the log and the injected events as they come, and advance it to the end of each span.
pub struct Replay {
    forwarding: Forwarding,
    events: VecDeque<(Time, Event)>,
    batches: Vec<(RouterId, LogBatch)>,
    findings: Findings,
    /// In order of time, since the findings were last taken.
    late_batches: Vec<(Time, Duration)>,
}

impl Replay {
    /// Begins at a cold start of this model.
    pub fn new(model: Model) -> Replay {
        Replay {
            forwarding: Forwarding::new(model),
            events: VecDeque::new(),
            batches: Vec::new(),
            findings: Findings::default(),
            late_batches: Vec::new(),
        }
    }

    /// Events come in order of time.
    pub fn add_event(&mut self, time: Time, event: Event) {
        self.events.push_back((time, event));
    }

    pub fn add_log(&mut self, mut log: Log) {
        self.findings.overrun |= log.overrun;
        self.batches.append(&mut log.batches);
    }

    /// Replays all that came before `end`, and shows each batch to `observe` in causal order. The
    /// log must have been taken after `end`.
    pub fn advance(&mut self, end: Time, mut observe: impl FnMut(RouterId, &LogBatch)) {
        let mut batches = mem::take(&mut self.batches);
        batches.sort_by_key(|(_, batch)| batch.time);
        self.batches = batches.split_off(batches.partition_point(|(_, batch)| batch.time < end));
        for (router, batch) in batches {
            self.inject(|time| time <= batch.time);
            observe(router, &batch);
            for event in &batch.events {
                match event {
                    &LogEvent::Resolution(late) => self.late_batches.push((batch.time, late)),
                    &LogEvent::HostClock { error, .. }
                        if !matches!(batch.events[0], LogEvent::Work(_)) =>
                    {
                        self.findings.clock_errors.push((batch.time, error));
                    }
                    LogEvent::Work(counters) => self.findings.counters += counters,
                    LogEvent::Route { refresh: false, .. } | LogEvent::Tree { .. } => {
                        self.findings.route_changes += 1;
                        self.findings.last_route_change = Some(batch.time);
                    }
                    LogEvent::Announced { .. } | LogEvent::Subscribed { .. } => {
                        self.findings.last_local_event = Some(batch.time);
                    }
                    _ => {}
                }
            }
            self.forwarding.apply(router, batch, &mut self.findings);
        }
        self.inject(|time| time < end);
    }

    fn inject(&mut self, is_due: impl Fn(Time) -> bool) {
        while self.events.front().is_some_and(|&(time, _)| is_due(time)) {
            if let Some((time, event)) = self.events.pop_front() {
                self.forwarding.inject(&event, time, &mut self.findings);
            }
        }
    }

    /// What was found since the last call. An episode is given once, in the span where it began.
    pub fn take_findings(&mut self) -> Findings {
        self.forwarding.report_open(&mut self.findings);
        let overrun = self.findings.overrun;
        let mut findings =
            mem::replace(&mut self.findings, Findings { overrun, ..Findings::default() });
        let late_batches = mem::take(&mut self.late_batches);
        findings.resolution = late_batches.iter().map(|&(_, late)| late).max().unwrap_or_default();
        for episodes in
            [&mut findings.loops, &mut findings.first_hop_loops, &mut findings.black_holes]
        {
            episodes.retain(|episode| !Group::is_strategy_tree(&episode.prefix));
            episodes.retain(|episode| is_resolved(episode, &late_batches));
            episodes.sort_by_key(|episode| episode.start);
        }
        findings
    }
}

/// An episode that is shorter than the lateness of a change in it may come of that lateness alone.
fn is_resolved(episode: &Episode, late_batches: &[(Time, Duration)]) -> bool {
    let Some(end) = episode.end else { return true };
    let first = late_batches.partition_point(|&(time, _)| time < episode.start);
    let mut within = late_batches[first..].iter().take_while(|&&(time, _)| time <= end);
    within.all(|&(_, late)| late <= end.since(episode.start))
}
