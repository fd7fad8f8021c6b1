//! What a protocol can see of its router, and all that it can do.

use std::time::Duration;

use smallvec::SmallVec;

use super::report::Metric;
use crate::control::{Port, Route};
use crate::link::Backlog;
use crate::log::{Counters, LogEvent};
use crate::multipoint::{self, Group};
use crate::wire::Entry;
use crate::{Cost, Distance, Map, Prefix, RouterName, Set, Time};

/// The other end of a live adjacency.
#[derive(Clone)]
pub(crate) struct Neighbour {
    pub name: RouterName,
    pub cost: Cost,
    /// Entries queued for it in this adjacency.
    pub sent: u64,
    /// How many of those, from the first on, it is known to have handled.
    pub acknowledged: u64,
}

pub(crate) struct Context {
    pub name: RouterName,
    pub now: Time,
    /// Whether the input in hand is part of a periodic refresh.
    pub refresh: bool,
    /// `Root` while the instance that elects roots runs. Its routes and entries are kept apart.
    pub(super) metric: Metric,
    /// The groups whose routes or members have changed.
    pub touched: Set<Prefix>,
    /// The way to the root of each tree.
    roots: Map<Prefix, Route>,
    /// Entries of the root election, which wait for any leave that the same input causes.
    held: Vec<(Port, Entry)>,
    pub(super) neighbours: Vec<Option<Neighbour>>,
    pub(super) local: Set<Prefix>,
    pub(super) routes: Map<Prefix, Route>,
    pub(super) backlogs: Vec<Backlog>,
    pub(super) events: Vec<LogEvent>,
    pub(super) counters: Counters,
    pub(super) activity: u64,
    pub(super) refreshes: u64,
    random: fastrand::Rng,
}

impl Context {
    pub(super) fn new(name: RouterName, ports: usize, seed: u64) -> Context {
        Context {
            name,
            now: Time::ZERO,
            refresh: false,
            metric: Metric::Nearest,
            touched: Set::default(),
            roots: Map::default(),
            held: Vec::new(),
            neighbours: vec![None; ports],
            local: Set::default(),
            routes: Map::default(),
            backlogs: (0..ports).map(|_| Backlog::default()).collect(),
            events: vec![LogEvent::Started],
            counters: Counters::default(),
            activity: 0,
            refreshes: 0,
            random: fastrand::Rng::with_seed(seed),
        }
    }

    /// How many ports there are, with a neighbour or without.
    pub fn ports(&self) -> usize {
        self.neighbours.len()
    }

    pub fn neighbour(&self, port: Port) -> Option<&Neighbour> {
        self.neighbours[usize::from(port)].as_ref()
    }

    pub fn neighbours(&self) -> impl Iterator<Item = (Port, &Neighbour)> {
        (0..).zip(&self.neighbours).filter_map(|(port, n)| Some((port, n.as_ref()?)))
    }

    /// The ports that have a neighbour, in a list that does not borrow the context.
    pub fn live_ports(&self) -> SmallVec<[Port; 16]> {
        self.neighbours().map(|(port, _)| port).collect()
    }

    pub fn is_anchor(&self, prefix: &Prefix) -> bool {
        self.local.contains(prefix)
    }

    /// The route to exactly the prefix that has these encoded components.
    pub fn route(&self, prefix: &[u8]) -> Option<&Route> {
        self.routes.get(prefix)
    }

    pub fn root(&self, prefix: &Prefix) -> Option<&Route> {
        self.roots.get(prefix)
    }

    /// The best next hop, if it still has a neighbour.
    pub fn live_hop(&self, route: &Route) -> Option<Port> {
        route.next_hops.first().copied().filter(|&port| self.neighbour(port).is_some())
    }

    /// The route that an anchor has to its own prefix.
    pub fn own_route(&self) -> Route {
        Route {
            distance: Distance::ZERO,
            anchor: self.name.clone(),
            next_hops: SmallVec::new(),
            feasible_distance: None,
        }
    }

    /// Puts next hops in order: by the distance through each, then by name.
    pub fn rank<K: Ord + Copy>(&self, mut hops: SmallVec<[(K, Port); 8]>) -> SmallVec<[Port; 8]> {
        hops.sort_unstable_by_key(|&(via, port)| (via, self.neighbour(port).map(|n| &n.name)));
        hops.into_iter().map(|(_, port)| port).collect()
    }

    /// Counts passes through loop bodies of the route computation.
    pub fn count(&mut self, operations: usize) {
        self.counters.operations += operations as u64;
    }

    /// Counts an entry that lacks a field which its kind needs.
    pub fn reject(&mut self) {
        self.counters.malformed += 1;
    }

    /// A time from zero up to `most`.
    pub fn jitter(&mut self, most: Duration) -> Duration {
        most.mul_f64(self.random.f64())
    }

    pub(super) fn note_activity(&mut self, refresh: bool) {
        *if refresh { &mut self.refreshes } else { &mut self.activity } += 1;
    }

    /// Queues an entry. It leaves after the route changes of this input are logged.
    pub fn send(&mut self, port: Port, entry: &Entry) {
        if self.metric == Metric::Root {
            let kind = entry.kind + multipoint::FIRST_KIND;
            return self.held.push((port, Entry { kind, ..entry.clone() }));
        }
        self.note_activity(entry.refresh);
        self.counters.tree_entries +=
            u64::from(entry.kind >= multipoint::FIRST_KIND && !entry.refresh);
        self.backlogs[usize::from(port)].push(entry);
        if let Some(neighbour) = &mut self.neighbours[usize::from(port)] {
            neighbour.sent += 1;
        }
    }

    pub fn release_held(&mut self) {
        for (port, entry) in std::mem::take(&mut self.held) {
            self.send(port, &entry);
        }
    }

    /// Logs a change other than of a route.
    pub fn log(&mut self, event: LogEvent) {
        self.note_activity(false);
        self.events.push(event);
    }

    /// Sets the way to the root of a prefix's tree.
    pub fn set_root(&mut self, prefix: &Prefix, route: Option<Route>) {
        self.touched.insert(prefix.clone());
        match route {
            Some(route) => self.roots.insert(prefix.clone(), route),
            None => self.roots.swap_remove(prefix),
        };
    }

    /// Installs a route, or removes it. Setting the same route again does nothing.
    pub fn set_route(&mut self, prefix: &Prefix, route: Option<Route>) {
        if self.metric == Metric::Root {
            return self.set_root(prefix, route);
        } else if Group::of(prefix).is_some() {
            self.touched.insert(prefix.clone());
        }
        let old = match (self.routes.get_mut(prefix), &route) {
            (None, None) => return,
            (Some(old), Some(new)) if forwards_alike(old, new) => {
                old.feasible_distance = new.feasible_distance;
                return;
            }
            (Some(old), Some(new)) => Some(std::mem::replace(old, new.clone())),
            (Some(_), None) => self.routes.swap_remove(prefix),
            (None, Some(new)) => self.routes.insert(prefix.clone(), new.clone()),
        };
        let best = |route: &Route| (route.distance, route.next_hops.first().copied());
        let refresh = self.refresh && old.as_ref().map(best) == route.as_ref().map(best);
        self.note_activity(refresh);
        self.events.push(LogEvent::Route { prefix: prefix.clone(), route, refresh });
    }
}

fn forwards_alike(a: &Route, b: &Route) -> bool {
    a.distance == b.distance && a.anchor == b.anchor && a.next_hops == b.next_hops
}
