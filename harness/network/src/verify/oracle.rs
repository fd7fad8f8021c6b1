//! Shortest distances over the links that truly work.

use icn_topology::{PerRouter, RouterId, nearest_first};

use crate::Model;

/// The distance to a router that cannot be reached.
pub const UNREACHABLE: u64 = u64::MAX;

pub struct Oracle {
    /// (neighbour, cost) for each port that can carry an adjacency.
    pub ports: PerRouter<Vec<Option<(RouterId, u64)>>>,
}

impl Oracle {
    pub fn new(model: &Model) -> Oracle {
        let wiring = model.wiring();
        let ports = model.router_ids().map(|router| {
            let ends = wiring.ports(router).iter();
            ends.map(|&end| {
                let cost = model.topology.links[end.link].cost.get().into();
                model.is_usable(end.link).then_some((wiring.opposite(end).router, cost))
            })
            .collect()
        });
        Oracle { ports: ports.collect() }
    }

    /// The distance from `source` to every router, by paths that do not touch `avoided`.
    pub fn distances(&self, source: RouterId, avoided: Option<RouterId>) -> PerRouter<u64> {
        let edges = |router: RouterId| {
            let hops = self.ports[router].iter().flatten().copied();
            hops.filter(move |&(neighbour, _)| Some(neighbour) != avoided)
        };
        let mut distances = self.ports.map(|_| UNREACHABLE);
        for (router, distance) in nearest_first(self.ports.len(), source, edges) {
            distances[router] = distance;
        }
        distances
    }
}
