//! What routing puts out: the routes, the entries that wait to leave, and the log of both.

use std::mem;
use std::time::Duration;

use icn_control::log::{Counters, LogEvent};
use icn_protocol::host::{Group, RouterSide};
use icn_protocol::{Cause, Delivery, Map, Port, Route, Set};
use icn_wire::{Entry, Prefix, Purpose};

use crate::link::Backlog;

pub(crate) struct Tables {
    pub routes: Map<Prefix, Route>,
    /// The way to the root of each tree.
    roots: Map<Prefix, Route>,
    /// The groups whose routes or members have changed.
    pub changed_groups: Set<Prefix>,
    /// Entries that wait for any leave that the same input causes.
    behind_leaves: Vec<(Port, Entry)>,
    /// By port.
    pub backlogs: Vec<Backlog>,
    /// By port.
    pub deliveries: Vec<Delivery>,
    pub events: Vec<LogEvent>,
    pub counters: Counters,
    /// Grows with all that happens, refreshes aside.
    pub activity: u64,
    pub refreshes: u64,
    random: fastrand::Rng,
}

impl Tables {
    pub fn new(ports: usize, seed: u64) -> Tables {
        Tables {
            routes: Map::default(),
            roots: Map::default(),
            changed_groups: Set::default(),
            behind_leaves: Vec::new(),
            backlogs: (0..ports).map(|_| Backlog::default()).collect(),
            deliveries: vec![Delivery::default(); ports],
            events: vec![LogEvent::Started],
            counters: Counters::default(),
            activity: 0,
            refreshes: 0,
            random: fastrand::Rng::with_seed(seed),
        }
    }

    pub fn note_activity(&mut self, cause: Cause) {
        match cause {
            Cause::News => self.activity += 1,
            Cause::Refresh => self.refreshes += 1,
        }
    }

    /// Logs a change other than of a route.
    pub fn log(&mut self, event: LogEvent) {
        self.note_activity(Cause::News);
        self.events.push(event);
    }

    /// Queues the entries that waited for the leaves.
    pub fn leaves_are_sent(&mut self) {
        for (port, entry) in mem::take(&mut self.behind_leaves) {
            self.send(port, &entry);
        }
    }
}

impl RouterSide for Tables {
    fn route(&self, prefix: &Prefix) -> Option<&Route> {
        self.routes.get(prefix)
    }

    fn root(&self, prefix: &Prefix) -> Option<&Route> {
        self.roots.get(prefix)
    }

    fn delivery(&self, port: Port) -> Delivery {
        self.deliveries[usize::from(port)]
    }

    fn send(&mut self, port: Port, entry: &Entry) {
        self.note_activity(Cause::of(entry));
        if entry.kind.purpose() != Purpose::Own && !entry.refresh {
            self.counters.tree_entries += 1;
        }
        self.backlogs[usize::from(port)].push(entry);
        self.deliveries[usize::from(port)].sent += 1;
    }

    fn send_after_leaves(&mut self, port: Port, entry: Entry) {
        self.behind_leaves.push((port, entry));
    }

    fn set_route_for(&mut self, cause: Cause, prefix: &Prefix, route: Option<Route>) {
        if Group::of(prefix).is_some() {
            self.changed_groups.insert(prefix.clone());
        }
        let old = match (self.routes.get_mut(prefix), &route) {
            (None, None) => return,
            (Some(old), Some(new)) if forwards_alike(old, new) => {
                old.feasible_distance = new.feasible_distance;
                return;
            }
            (Some(old), Some(new)) => Some(mem::replace(old, new.clone())),
            (Some(_), None) => self.routes.swap_remove(prefix),
            (None, Some(new)) => self.routes.insert(prefix.clone(), new.clone()),
        };
        let best = |route: &Route| (route.distance, route.next_hops.first().copied());
        let keeps_best = old.as_ref().map(best) == route.as_ref().map(best);
        let cause = if keeps_best { cause } else { Cause::News };
        self.note_activity(cause);
        let refresh = cause.is_refresh();
        self.events.push(LogEvent::Route { prefix: prefix.clone(), route, refresh });
    }

    fn set_root(&mut self, prefix: &Prefix, route: Option<Route>) {
        self.changed_groups.insert(prefix.clone());
        match route {
            Some(route) => self.roots.insert(prefix.clone(), route),
            None => self.roots.swap_remove(prefix),
        };
    }

    fn reject(&mut self) {
        self.counters.malformed += 1;
    }

    fn jitter(&mut self, most: Duration) -> Duration {
        most.mul_f64(self.random.f64())
    }
}

fn forwards_alike(a: &Route, b: &Route) -> bool {
    a.distance == b.distance && a.anchor == b.anchor && a.next_hops == b.next_hops
}
