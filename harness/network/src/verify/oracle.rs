//! Shortest distances over the links that truly work.

use std::ops::ControlFlow;

pub use icn_topology::UNREACHABLE;
use icn_topology::{PerRouter, RouterId, nearest_first};

use crate::Model;

/// A working link, as the router at one end sees it.
#[derive(Clone, Copy)]
pub(super) struct Hop {
    pub neighbour: RouterId,
    pub cost: u64,
}

pub struct Oracle {
    /// `None` for a port that cannot carry an adjacency.
    pub(super) ports: PerRouter<Vec<Option<Hop>>>,
}

impl Oracle {
    pub fn new(model: &Model) -> Oracle {
        let wiring = model.wiring();
        let ports = model.router_ids().map(|router| {
            let ends = wiring.ports(router).iter();
            ends.map(|&end| {
                let cost = model.topology.links[end.link].cost.get().into();
                let neighbour = wiring.opposite(end).router;
                model.is_usable(end.link).then_some(Hop { neighbour, cost })
            })
            .collect()
        });
        Oracle { ports: ports.collect() }
    }

    /// The distance from `source` to every router, by paths that do not touch `avoided`.
    pub fn distances(&self, source: RouterId, avoided: Option<RouterId>) -> PerRouter<u64> {
        let edges = |router: RouterId| {
            let hops = self.ports[router].iter().flatten();
            let allowed = hops.filter(move |hop| Some(hop.neighbour) != avoided);
            allowed.map(|hop| (hop.neighbour, hop.cost))
        };
        let mut distances = self.ports.map(|_| UNREACHABLE);
        nearest_first(source, edges, &mut distances, |_, _| ControlFlow::Continue(()));
        distances
    }
}
