//! Follows every Interest and every pushed packet of a phase through the logs, and judges each by
//! the network as it truly was when the packet was sent.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::mem;
use std::ops::Range;
use std::time::Duration;

use icn_control::TreePlace;
use icn_control::log::{Counters, LogBatch, LogEvent};
use icn_control::traffic::{Action, Flow, Outcome, TrafficEvent};
use icn_network::verify::{Oracle, UNREACHABLE};
use icn_network::{Event, Model};
use icn_protocol::{Group, Role};
use icn_topology::{PerRouter, RouterId};
use icn_wire::{Prefix, Reach, RouterName, Time};

use super::rows::{millis, rounded};
use crate::figures::{MulticastFigures, TrafficFigures};

struct Asked {
    sent: Time,
    /// The distance to the nearest anchor.
    shortest: u64,
    /// `None` if its consumer died, or was paused, before it ended.
    outcome: Option<Outcome>,
}

struct Pushed {
    sent: Time,
    expected: Vec<RouterId>,
    receptions: Vec<RouterId>,
}

/// What one phase's packets did.
#[derive(Default)]
pub struct Packets {
    asked: BTreeMap<(RouterId, u64), Asked>,
    pushed: BTreeMap<(RouterName, u64), Pushed>,
    /// (when, router, tree entries, looped Interests, suppressed copies)
    work: Vec<(Time, RouterId, [u64; 3])>,
    /// The (router, group) pairs with tree state at the end.
    places: BTreeSet<(RouterId, Prefix)>,
    has_groups: bool,
}

pub struct Tally {
    model: Model,
    events: VecDeque<(Time, Event)>,
    /// From each router that has sent anything since the links last changed.
    distances: BTreeMap<RouterId, PerRouter<u64>>,
    /// Sources that send to only some anchors, so that no receiver is sure of a packet.
    limited: BTreeSet<(RouterId, Prefix)>,
    packets: Packets,
}

impl Tally {
    pub fn new(model: Model) -> Tally {
        let (events, distances, limited, packets) = Default::default();
        Tally { model, events, distances, limited, packets }
    }

    pub fn add_event(&mut self, time: Time, event: &Event) {
        self.events.push_back((time, event.clone()));
    }

    pub fn add_flow(&mut self, router: RouterId, flow: &Flow) {
        if matches!(flow.action, Action::Push(reach) if reach != Reach::All) {
            self.limited.extend(flow.targets.iter().map(|group| (router, group.clone())));
        }
    }

    fn catch_up(&mut self, now: Time) {
        while self.events.front().is_some_and(|&(time, _)| time <= now)
            && let Some((_, event)) = self.events.pop_front()
        {
            self.model.apply(&event);
            match event {
                Event::AddPrefix(..) | Event::DeletePrefix(..) => continue,
                Event::Kill(dead) => self.packets.places.retain(|place| place.0 != dead),
                _ => {}
            }
            self.distances.clear();
        }
    }

    /// The members that `router` can reach, each with its distance.
    fn reachable(
        &mut self,
        router: RouterId,
        prefix: &Prefix,
        anchors: bool,
    ) -> Vec<(u64, RouterId)> {
        let model = &self.model;
        let from = self
            .distances
            .entry(router)
            .or_insert_with(|| Oracle::new(model).distances(router, None));
        let members = if anchors { &model.placement } else { &model.receivers };
        let all = members.get(prefix).into_iter().flatten().map(|&member| (from[member], member));
        all.filter(|member| member.0 != UNREACHABLE).collect()
    }

    /// Takes batches in causal order.
    pub fn observe(&mut self, router: RouterId, batch: &LogBatch) {
        self.catch_up(batch.time);
        for event in &batch.events {
            match event {
                LogEvent::Traffic(event) => self.follow(router, batch.time, event),
                LogEvent::Work(counters) => {
                    let Counters { tree_entries, looped_interests, duplicates, .. } = **counters;
                    let counts = [tree_entries, looped_interests, duplicates];
                    self.packets
                        .work
                        .extend((counts != [0; 3]).then_some((batch.time, router, counts)));
                }
                LogEvent::Tree { prefix, place } => {
                    let (places, key) = (&mut self.packets.places, (router, prefix.clone()));
                    _ = if **place == TreePlace::default() {
                        places.remove(&key)
                    } else {
                        places.insert(key)
                    };
                }
                _ => {}
            }
        }
    }

    fn follow(&mut self, router: RouterId, sent: Time, event: &TrafficEvent) {
        match event {
            TrafficEvent::Asked { id, prefix } => {
                let nearest = self.reachable(router, prefix, true).into_iter().min();
                let shortest = nearest.map_or(UNREACHABLE, |anchor| anchor.0);
                self.packets.asked.insert((router, *id), Asked { sent, shortest, outcome: None });
            }
            TrafficEvent::Fetched { id, outcome, .. } => {
                if let Some(asked) = self.packets.asked.get_mut(&(router, *id)) {
                    asked.outcome = Some(outcome.clone());
                }
            }
            TrafficEvent::Pushed { group, sequence } => {
                let to_anchors = Group::of(group).map(Group::anchor_role) == Some(Role::Receiver);
                let mut expected = self.reachable(router, group, to_anchors);
                expected.retain(|_| !self.limited.contains(&(router, group.clone())));
                let expected = expected.into_iter().map(|receiver| receiver.1).collect();
                let key = (self.model.name(router).clone(), *sequence);
                self.packets.pushed.insert(key, Pushed { sent, expected, receptions: Vec::new() });
            }
            TrafficEvent::Received { source, sequence, .. } => {
                if let Some(pushed) = self.packets.pushed.get_mut(&(source.clone(), *sequence)) {
                    pushed.receptions.push(router);
                }
            }
        }
    }

    /// Ends the phase. A receiver that has since died or left is not expected to have got anything
    /// that it missed, since the packet may have been on its way.
    pub fn take(&mut self, end: Time) -> Packets {
        self.catch_up(end);
        self.limited.clear();
        let model = &self.model;
        let groups = || {
            model.placement.iter().chain(&model.receivers).filter(|(p, _)| Group::of(p).is_some())
        };
        let members: BTreeSet<RouterId> =
            groups().flat_map(|(_, routers)| routers).copied().collect();
        let places = self.packets.places.clone();
        let mut packets = mem::replace(&mut self.packets, Packets { places, ..Packets::default() });
        for Pushed { expected, receptions, .. } in packets.pushed.values_mut() {
            expected.retain(|r| {
                receptions.contains(r) || (model.is_running(*r) && members.contains(r))
            });
        }
        packets.has_groups = !members.is_empty() || !packets.pushed.is_empty();
        packets
    }
}

fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| rounded(part as f64 / whole as f64, 6))
}

impl Packets {
    fn work(&self, window: &Range<Time>, which: usize) -> impl Iterator<Item = (RouterId, u64)> {
        let within =
            self.work.iter().filter(move |work| window.contains(&work.0) && work.2[which] > 0);
        within.map(move |work| (work.1, work.2[which]))
    }

    /// Whether packets were being lost, and the last was sent before this change of route.
    pub fn ended_before(&self, change: Option<Time>) -> bool {
        let asked = self.asked.values().map(|asked| {
            let lost = matches!(asked.outcome, Some(Outcome::Nack(_) | Outcome::Timeout));
            (asked.sent, lost && asked.shortest != UNREACHABLE)
        });
        let missed =
            |pushed: &Pushed| pushed.expected.iter().any(|r| !pushed.receptions.contains(r));
        let mut all = asked.chain(self.pushed.values().map(|pushed| (pushed.sent, missed(pushed))));
        all.clone().map(|packet| packet.0).max() < change && all.any(|packet| packet.1)
    }

    /// Of the Interests sent in `window`, for a step that began at `start`.
    pub fn traffic(&self, window: &Range<Time>, start: Time) -> Option<TrafficFigures> {
        let mut figures = TrafficFigures::default();
        let (mut latencies, mut stretches) = (Vec::new(), Vec::new());
        for Asked { sent, shortest, outcome } in
            self.asked.values().filter(|a| window.contains(&a.sent))
        {
            match outcome {
                None => continue,
                Some(_) if *shortest == UNREACHABLE => figures.unreachable += 1,
                Some(Outcome::Data { round_trip, trace }) => {
                    latencies.push(*round_trip);
                    figures.from_cache += u64::from(trace.cached);
                    stretches.extend(
                        (!trace.cached && *shortest > 0)
                            .then(|| trace.cost as f64 / *shortest as f64),
                    );
                }
                Some(lost) => {
                    *if *lost == Outcome::Timeout {
                        &mut figures.timed_out
                    } else {
                        &mut figures.nacked
                    } += 1;
                    figures.outage_ms = figures.outage_ms.max(millis(sent.since(start)));
                }
            }
        }
        latencies.sort_unstable();
        figures.satisfied = latencies.len() as u64;
        figures.interests = figures.satisfied + figures.nacked + figures.timed_out;
        figures.delivery_ratio = ratio(figures.satisfied, figures.interests);
        [figures.latency_p50_ms, figures.latency_p95_ms, figures.latency_p99_ms] =
            [50, 95, 99].map(|percent| percentile(&latencies, percent));
        figures.stretch = (!stretches.is_empty())
            .then(|| rounded(stretches.iter().sum::<f64>() / stretches.len() as f64, 4));
        figures.looped_interests = self.work(window, 1).map(|work| work.1).sum();
        (figures.interests + figures.unreachable > 0).then_some(figures)
    }

    pub fn multicast(&self, window: &Range<Time>, start: Time) -> Option<MulticastFigures> {
        let mut figures = MulticastFigures {
            tree_entries: self.work(window, 0).map(|work| work.1).sum(),
            signalling_routers: self
                .work(window, 0)
                .map(|work| work.0)
                .collect::<BTreeSet<_>>()
                .len(),
            tree_routers: self.places.iter().map(|place| place.0).collect::<BTreeSet<_>>().len(),
            tree_state: self.places.len(),
            suppressed: self.work(window, 2).map(|work| work.1).sum(),
            ..MulticastFigures::default()
        };
        for Pushed { sent, expected, receptions } in
            self.pushed.values().filter(|p| window.contains(&p.sent))
        {
            let got: BTreeSet<&RouterId> = receptions.iter().collect();
            let missing = expected.iter().filter(|receiver| !got.contains(receiver)).count() as u64;
            figures.pushed += 1;
            figures.expected += expected.len() as u64;
            figures.received += got.len() as u64;
            figures.duplicates += (receptions.len() - got.len()) as u64;
            figures.missed += missing;
            if missing > 0 {
                figures.repair_ms = figures.repair_ms.max(millis(sent.since(start)));
            }
        }
        figures.delivery_ratio = ratio(figures.expected - figures.missed, figures.expected);
        (self.has_groups || figures.tree_entries > 0).then_some(figures)
    }
}

/// By nearest rank, of sorted times.
fn percentile(sorted: &[Duration], percent: usize) -> Option<f64> {
    sorted.get((sorted.len() * percent).div_ceil(100).checked_sub(1)?).copied().map(millis)
}
