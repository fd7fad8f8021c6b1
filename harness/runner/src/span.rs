//! The sums that the logs and the capture give for one step.

use std::collections::BTreeMap;
use std::time::Duration;

use icn_control::log::{Counters, LogBatch, LogEvent, LossCause};
use icn_topology::RouterId;
use icn_wire::Time;

/// What happened from one step's beginning to the next, or to the end of its wait.
#[derive(Default)]
pub struct Span {
    pub start: Time,
    pub end: Time,
    pub last_event: Time,
    pub late: Duration,
    /// An adapter made one of its changes by restarting a router.
    pub has_restart: bool,
    pub last_route_change: Option<Time>,
    pub last_adjacency_change: Option<Time>,
    pub route_changes: u64,
    /// When the two ends of the first link that was cut had their new routes.
    pub reactions: Vec<Time>,
    /// The longest that a router's work, or an event, waited for the host, up to the last route change.
    pub longest_wait: Duration,
    /// The same, up to now.
    pub longest_wait_so_far: Duration,
    /// The most by which the time of a change may be wrong, where times come from other clocks.
    pub clock_error: Duration,
    pub counters: Counters,
    /// Of the routers that did anything.
    pub loads: BTreeMap<RouterId, RouterLoad>,
    pub captured: Option<Counters>,
    pub damage: Damage,
}

#[derive(Clone, Copy, Default)]
pub struct RouterLoad {
    pub operations: u64,
    pub packets: u64,
}

/// What spoils a step. That which is noticed between steps is charged to the next.
#[derive(Default)]
pub struct Damage {
    pub socket_drops: u64,
    pub capture_drops: u64,
    pub mismatch: Option<String>,
    /// Frames that no rule of an adapter met.
    pub unclaimed: u64,
}

/// The counters that a router logged in a batch.
pub fn work(batch: &LogBatch) -> impl Iterator<Item = &Counters> {
    batch.events.iter().filter_map(|event| match event {
        LogEvent::Work(counters) => Some(&**counters),
        _ => None,
    })
}

impl Span {
    /// A round trip between hosts is the testbed's doing, as a wait is. That from the manager is twice the clock's error.
    pub fn add_way_between_hosts(&mut self, one_way: Duration) {
        let round_trip = one_way.max(self.clock_error) * 2;
        self.longest_wait = self.longest_wait.max(round_trip);
        self.longest_wait_so_far = self.longest_wait_so_far.max(round_trip);
    }

    pub fn add(&mut self, router: RouterId, batch: &LogBatch) {
        for event in &batch.events {
            let is_cut = matches!(event, LogEvent::AdjacencyDown { cause: LossCause::Carrier, .. });
            if is_cut && self.reactions.len() < 2 {
                self.reactions.push(batch.time);
            }
            match event {
                LogEvent::Work(counters) => {
                    self.counters += &**counters;
                    let wait = Duration::from_nanos(counters.late_ns);
                    self.longest_wait_so_far = self.longest_wait_so_far.max(wait);
                    if self.last_route_change == Some(batch.time) {
                        self.longest_wait = self.longest_wait_so_far;
                    }
                    let load = self.loads.entry(router).or_default();
                    load.operations += counters.operations;
                    load.packets += counters.packets;
                }
                LogEvent::AdjacencyUp { .. } | LogEvent::AdjacencyDown { .. } => {
                    self.last_adjacency_change = self.last_adjacency_change.max(Some(batch.time));
                }
                LogEvent::Route { refresh: false, .. } | LogEvent::Tree { .. } => {
                    self.route_changes += 1;
                    self.last_route_change = self.last_route_change.max(Some(batch.time));
                }
                LogEvent::HostClock { error, .. } if work(batch).next().is_none() => {
                    self.clock_error = self.clock_error.max(*error);
                }
                _ => {}
            }
        }
    }
}

impl Damage {
    pub fn add(&mut self, other: Damage) {
        self.socket_drops += other.socket_drops;
        self.capture_drops += other.capture_drops;
        self.unclaimed += other.unclaimed;
        self.mismatch = self.mismatch.take().or(other.mismatch);
    }
}
