//! What a protocol can see of its router, and all that it can do.

use std::time::Duration;

use crate::{Cost, Distance, Entry, Prefix, RouterName, Time};
use smallvec::SmallVec;

use crate::operations::Operations;
use crate::{Port, Route, Set, Work};

/// The other end of a live adjacency.
#[derive(Clone)]
pub struct Neighbour {
    pub name: RouterName,
    pub cost: Cost,
}

/// How far the entries for a neighbour have come, in the present adjacency.
#[derive(Clone, Copy, Default)]
pub struct Delivery {
    /// Entries queued for it.
    pub sent: u64,
    /// How many of those, from the first on, it is known to have handled.
    pub acknowledged: u64,
}

/// Why a protocol acts. A network in which nothing happens but refreshes counts as converged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// Something changed in the network.
    News,
    /// A periodic round is passing by.
    Refresh,
}

impl Cause {
    pub fn of(entry: &Entry) -> Cause {
        if entry.refresh { Cause::Refresh } else { Cause::News }
    }

    pub fn is_refresh(self) -> bool {
        self == Cause::Refresh
    }

    /// The cause of what follows from both. It is a refresh only if both are.
    pub fn and(self, other: Cause) -> Cause {
        if self.is_refresh() { other } else { Cause::News }
    }
}

/// What a router knows without any protocol.
pub struct Surroundings {
    pub name: RouterName,
    /// By port.
    pub neighbours: Vec<Option<Neighbour>>,
    /// The prefixes that the router anchors.
    pub anchored: Set<Prefix>,
    pub coordinates: Vec<f64>,
}

/// The router's side of a [`Context`], whose methods of the same names say what these do.
pub trait RouterSide {
    fn route(&self, prefix: &Prefix) -> Option<&Route>;
    fn root(&self, prefix: &Prefix) -> Option<&Route>;
    fn delivery(&self, port: Port) -> Delivery;
    fn send(&mut self, port: Port, entry: &Entry);
    fn send_after_leaves(&mut self, port: Port, entry: Entry);
    fn set_route_for(&mut self, cause: Cause, prefix: &Prefix, route: Option<Route>);
    fn set_root(&mut self, prefix: &Prefix, route: Option<Route>);
    fn reject(&mut self);
    fn jitter(&mut self, most: Duration) -> Duration;
}

/// A protocol's only way to its router. It has no modes: each method always does the same.
pub struct Context<'a> {
    /// This router's name.
    pub name: &'a RouterName,
    pub now: Time,
    neighbours: &'a [Option<Neighbour>],
    anchored: &'a Set<Prefix>,
    coordinates: &'a [f64],
    operations: &'a mut Operations,
    router: &'a mut dyn RouterSide,
}

impl<'a> Context<'a> {
    /// What the protocol counts is added to `operations`.
    #[doc(hidden)]
    pub fn new(
        surroundings: &'a Surroundings,
        now: Time,
        operations: &'a mut Operations,
        router: &'a mut dyn RouterSide,
    ) -> Context<'a> {
        let Surroundings { name, neighbours, anchored, coordinates } = surroundings;
        Context { name, now, neighbours, anchored, coordinates, operations, router }
    }

    /// This router's coordinates, of the kind that the protocol's descriptor asks for.
    pub fn coordinates(&self) -> &'a [f64] {
        self.coordinates
    }

    /// How many ports there are, with a neighbour or without.
    pub fn ports(&self) -> usize {
        self.neighbours.len()
    }

    #[inline]
    pub fn neighbour(&self, port: Port) -> Option<&'a Neighbour> {
        self.neighbours[usize::from(port)].as_ref()
    }

    #[inline]
    pub fn neighbours(&self) -> impl Iterator<Item = (Port, &'a Neighbour)> + use<'a> {
        (0..).zip(self.neighbours).filter_map(|(port, neighbour)| Some((port, neighbour.as_ref()?)))
    }

    /// The ports that have a neighbour.
    #[inline]
    pub fn live_ports(&self) -> impl Iterator<Item = Port> + use<'a> {
        self.neighbours().map(|(port, _)| port)
    }

    pub fn delivery(&self, port: Port) -> Delivery {
        self.router.delivery(port)
    }

    /// The prefixes that this router anchors.
    pub fn anchored(&self) -> &'a Set<Prefix> {
        self.anchored
    }

    #[inline]
    pub fn is_anchor(&self, prefix: &Prefix) -> bool {
        self.anchored.contains(prefix)
    }

    /// The route that was last set for the prefix.
    pub fn route(&self, prefix: &Prefix) -> Option<&Route> {
        self.router.route(prefix)
    }

    /// The way to the root that was last set for the prefix.
    pub fn root(&self, prefix: &Prefix) -> Option<&Route> {
        self.router.root(prefix)
    }

    /// The route that an anchor has to its own prefix.
    #[inline]
    pub fn own_route(&self) -> Route {
        Route {
            distance: Distance::ZERO,
            anchor: Some(self.name.clone()),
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
    pub fn count(&mut self, work: Work, passes: usize) {
        self.operations.add(work, passes);
    }

    /// Counts an entry that lacks a field which its kind needs.
    pub fn reject(&mut self) {
        self.router.reject();
    }

    /// A time from zero up to `most`.
    pub fn jitter(&mut self, most: Duration) -> Duration {
        self.router.jitter(most)
    }

    /// Queues an entry. It leaves after the route changes of this input are logged.
    pub fn send(&mut self, port: Port, entry: &Entry) {
        self.router.send(port, entry);
    }

    /// Queues an entry behind any leave that this input causes, and ahead of any join. An election
    /// that sends in this order keeps its tree free of cycles.
    pub fn send_after_leaves(&mut self, port: Port, entry: Entry) {
        self.router.send_after_leaves(port, entry);
    }

    /// Installs a route, or removes it. Setting the same route again does nothing.
    pub fn set_route(&mut self, prefix: &Prefix, route: Option<Route>) {
        self.set_route_for(Cause::News, prefix, route);
    }

    /// As [`Context::set_route`]. A refresh that keeps the distance and the best next hop does not
    /// count as a change.
    pub fn set_route_for(&mut self, cause: Cause, prefix: &Prefix, route: Option<Route>) {
        self.router.set_route_for(cause, prefix, route);
    }

    /// Sets the way to the root of a prefix's tree.
    pub fn set_root(&mut self, prefix: &Prefix, route: Option<Route>) {
        self.router.set_root(prefix, route);
    }
}
