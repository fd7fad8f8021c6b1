//! All that the router knows of routing, as its trees and its forwarder read it.

use icn_protocol::host::{Operations, Surroundings};
use icn_protocol::{Context, Neighbour, Port, Route, Set};
use icn_wire::{Prefix, RouterName, Time};

use super::tables::Tables;

pub(crate) struct RoutingState {
    pub(super) surroundings: Surroundings,
    pub(super) tables: Tables,
    /// Those that are not yet in the counters.
    pub(super) operations: Operations,
}

impl RoutingState {
    pub(super) fn new(
        name: RouterName,
        coordinates: Vec<f64>,
        ports: usize,
        seed: u64,
    ) -> RoutingState {
        let (neighbours, anchored) = (vec![None; ports], Set::default());
        let surroundings = Surroundings { name, neighbours, anchored, coordinates };
        RoutingState {
            surroundings,
            tables: Tables::new(ports, seed),
            operations: Operations::default(),
        }
    }

    /// Lends itself to the protocol.
    pub(super) fn context(&mut self, now: Time) -> Context<'_> {
        Context::new(&self.surroundings, now, &mut self.operations, &mut self.tables)
    }

    pub fn name(&self) -> &RouterName {
        &self.surroundings.name
    }

    pub fn neighbour(&self, port: Port) -> Option<&Neighbour> {
        self.surroundings.neighbours[usize::from(port)].as_ref()
    }

    pub fn is_anchor(&self, prefix: &Prefix) -> bool {
        self.surroundings.anchored.contains(prefix)
    }

    pub fn anchored(&self) -> impl Iterator<Item = &Prefix> {
        self.surroundings.anchored.iter()
    }

    /// The route to exactly the prefix that has these encoded components.
    pub fn route(&self, prefix: &[u8]) -> Option<&Route> {
        self.tables.routes.get(prefix)
    }

    /// The prefixes that have a route.
    pub fn routed(&self) -> impl Iterator<Item = &Prefix> {
        self.tables.routes.keys()
    }

    /// The best next hop, if it still has a neighbour.
    pub fn live_hop(&self, route: &Route) -> Option<Port> {
        let first = route.next_hops.first().copied().filter(|_| !route.delivers());
        first.filter(|&port| self.neighbour(port).is_some())
    }
}
