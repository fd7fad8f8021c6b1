//! Runs the router's own consumers and sources.

use std::collections::BTreeMap;
use std::time::Duration;

use icn_control::traffic::{Action, Flow, Objects, Outcome, Pick, TrafficEvent};
use icn_wire::app::Marks;
use icn_wire::packet::{COMPONENT, Interest};
use icn_wire::{Header, Prefix, Reach, Time, tlv};

use super::{Arrival, Face, Forwarder, View};

/// A flow that falls further behind than this, as in a paused router, skips what it missed.
const CATCH_UP: Duration = Duration::from_millis(100);
const SHORTEST_INTERVAL: Duration = Duration::from_micros(10);

struct Running {
    flow: Flow,
    /// The running sum of the weights of the targets, or of their objects.
    weights: Vec<f64>,
    random: fastrand::Rng,
    sent: u64,
    next: Time,
}

impl Running {
    /// With the number of its object, if popularity decides that too.
    fn next_target(&mut self, now: Time) -> (Prefix, Option<usize>) {
        let index = match self.flow.pick {
            Pick::InTurn => (self.sent % self.flow.targets.len() as u64) as usize,
            Pick::Zipf(_) | Pick::ZipfOfObjects(_) => {
                let point = self.random.f64() * self.weights.last().copied().unwrap_or_default();
                self.weights.partition_point(|&sum| sum <= point).min(self.weights.len() - 1)
            }
        };
        self.sent += 1;
        let from = if now.since(self.next) > CATCH_UP { now } else { self.next };
        self.next = match self.flow.count {
            Some(count) if self.sent >= count => Time::NEVER,
            _ => from + self.flow.interval.max(SHORTEST_INTERVAL),
        };
        let targets = self.flow.targets.len();
        let object = matches!(self.flow.pick, Pick::ZipfOfObjects(_)).then_some(index / targets);
        (self.flow.targets[index % targets].clone(), object)
    }
}

struct Unanswered {
    sent: Time,
    times_out: Time,
}

/// A packet that a flow has to send now.
pub enum Due {
    Push {
        group: Prefix,
        reach: Reach,
    },
    /// It is outstanding from now on, under this id.
    Fetch {
        id: u64,
        prefix: Prefix,
        name: Vec<u8>,
        lifetime: Duration,
    },
}

/// When each packet is due, and which Interests are unanswered.
#[derive(Default)]
pub struct Flows {
    running: Vec<Running>,
    last_id: u64,
    /// By id.
    outstanding: BTreeMap<u64, Unanswered>,
}

impl Flows {
    pub fn start(&mut self, flow: Flow, now: Time) {
        if flow.targets.is_empty() || flow.count == Some(0) {
            return;
        }
        let (exponent, ranks_of_each) = match (flow.pick, flow.action) {
            (
                Pick::ZipfOfObjects(exponent),
                Action::Fetch { objects: Objects::Shared(count), .. },
            ) => (exponent, count.max(1) as usize),
            (Pick::Zipf(exponent) | Pick::ZipfOfObjects(exponent), _) => (exponent, 1),
            (Pick::InTurn, _) => (0.0, 1),
        };
        let weights = (1..=flow.targets.len() * ranks_of_each).scan(0.0, |sum, rank| {
            *sum += (rank as f64).powf(-exponent);
            Some(*sum)
        });
        let mut random = fastrand::Rng::with_seed(flow.seed);
        let next = now + flow.interval.mul_f64(random.f64());
        self.running.push(Running { weights: weights.collect(), flow, random, sent: 0, next });
    }

    pub fn stop(&mut self) {
        self.running.clear();
    }

    /// Interests unanswered, and packets that a flow with a count has still to send.
    pub fn outstanding(&self) -> u64 {
        let unsent = self.running.iter().filter_map(|r| Some(r.flow.count? - r.sent));
        unsent.fold(self.outstanding.len() as u64, u64::saturating_add)
    }

    pub fn deadline(&self) -> Time {
        let timeout = self.outstanding.values().next().map_or(Time::NEVER, |first| first.times_out);
        self.running.iter().map(|running| running.next).fold(timeout, Time::min)
    }

    /// How an Interest ended, given the header of its answer. `None` if it had ended already.
    pub fn finish(&mut self, id: u64, header: Header, now: Time) -> Option<TrafficEvent> {
        let outcome = |round_trip| match header {
            Header::Trace(trace) => Outcome::Data { round_trip, trace },
            Header::Nack(reason) => Outcome::Nack(reason),
            Header::None | Header::Push(_) | Header::Multicast => {
                Outcome::UntracedData { round_trip }
            }
        };
        self.finish_with(id, outcome, now)
    }

    /// The same, given the outcome for its round trip.
    pub fn finish_with(
        &mut self,
        id: u64,
        outcome: impl FnOnce(Duration) -> Outcome,
        now: Time,
    ) -> Option<TrafficEvent> {
        let Unanswered { sent, .. } = self.outstanding.remove(&id)?;
        Some(TrafficEvent::Fetched { id, sent, outcome: outcome(now.since(sent)) })
    }

    /// Gives up the next Interest whose lifetime is over.
    pub fn time_out(&mut self, now: Time) -> Option<TrafficEvent> {
        let first = self.outstanding.first_entry().filter(|first| first.get().times_out <= now)?;
        let (id, Unanswered { sent, .. }) = first.remove_entry();
        Some(TrafficEvent::Fetched { id, sent, outcome: Outcome::Timeout })
    }

    pub fn next_due(&mut self, now: Time) -> Option<Due> {
        self.running.retain(|running| running.next != Time::NEVER);
        let running = self.running.iter_mut().find(|running| running.next <= now)?;
        let (target, ranked) = running.next_target(now);
        let (objects, lifetime) = match running.flow.action {
            Action::Push(reach) => return Some(Due::Push { group: target, reach }),
            Action::Fetch { objects, lifetime } => (objects, lifetime),
        };
        let mut name = target.as_wire().to_vec();
        let object = match objects {
            Objects::Fresh => Some(format!("{:016x}", running.random.u64(..))),
            Objects::Shared(count) => Some(
                ranked
                    .map_or_else(|| running.random.u64(..count.max(1)), |object| object as u64)
                    .to_string(),
            ),
            Objects::Exact => None,
        };
        object.inspect(|object| tlv::put(&mut name, COMPONENT, object.as_bytes()));
        let id = now.as_nanos().max(self.last_id + 1);
        self.last_id = id;
        self.outstanding.insert(id, Unanswered { sent: now, times_out: now + lifetime });
        Some(Due::Fetch { id, prefix: target, name, lifetime })
    }
}

impl Forwarder {
    pub(super) fn run_flows(&mut self, view: View<'_>) {
        while let Some(timeout) = self.flows.time_out(view.now) {
            self.out.log(timeout);
        }
        while let Some(due) = self.flows.next_due(view.now) {
            match due {
                Due::Push { group, reach } => {
                    let refused = self.push(&group, &[], reach, view).is_err();
                    self.out.counters.refused += u64::from(refused);
                }
                Due::Fetch { id, prefix, name, lifetime } => {
                    self.out.log(TrafficEvent::Asked { id, prefix });
                    let interest =
                        Interest { name: &name, lifetime: Some(lifetime), ..Interest::default() };
                    let (from, bytes) = (Face::Flow(id).into(), &interest.encode());
                    let arrival =
                        Arrival { from, header: Header::None, marks: Marks::default(), bytes };
                    self.faces.count_in(arrival.from.face, &arrival.header, bytes);
                    self.on_interest(interest, arrival, view);
                }
            }
        }
    }
}
