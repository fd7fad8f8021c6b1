//! The links and adjacencies at one instant of a replay.

use std::collections::BTreeSet;

use icn_catalogue::adapter::Plane;
use icn_control::AdjacencyId;
use icn_protocol::Port;
use icn_topology::{Components, PerLink, RouterId};
use icn_wire::Prefix;

use crate::Model;

/// The links as they truly are, and as their ends believe them to be.
pub struct Links {
    pub model: Model,
    /// The adjacency that each side of each link holds.
    pub held: PerLink<[Option<AdjacencyId>; 2]>,
    /// Whether an injected event accounts for the end of each link's present adjacency.
    pub loss_is_explained: PerLink<bool>,
    pub components: Components,
    /// Foreign routers tell of no adjacencies. They use every next hop that their tables have.
    foreign_plane: Option<Plane>,
    /// By router: whether its kernel shares flows among all its next hops.
    sharers: Vec<bool>,
}

impl Links {
    pub fn new(model: Model) -> Links {
        Links {
            held: model.topology.per_link([None; 2]),
            loss_is_explained: model.topology.per_link(false),
            components: model.components(),
            foreign_plane: model.protocol.adapter().map(|adapter| adapter.plane),
            sharers: model.router_ids().map(|router| model.shares_next_hops(router)).collect(),
            model,
        }
    }

    /// The neighbour behind a port, if both ends hold the same adjacency.
    #[inline]
    pub fn agreed(&self, router: RouterId, port: Port) -> Option<RouterId> {
        let peer = self.model.wiring().peer(router, port)?;
        if self.foreign_plane.is_some() {
            return self.model.is_usable(peer.link).then_some(peer.router);
        }
        let [ours, theirs] = self.held[peer.link];
        (ours.is_some() && ours == theirs).then_some(peer.router)
    }

    /// The next hops from the first that the router would pick: it passes over those it knows are gone.
    #[inline]
    pub fn held_hops<'a>(&self, router: RouterId, next_hops: &'a [Port]) -> &'a [Port] {
        if self.foreign_plane.is_some() {
            return next_hops;
        }
        let ends = self.model.wiring().ports(router);
        let is_held = |&port: &Port| {
            ends.get(usize::from(port)).is_some_and(|e| self.held[e.link][e.side].is_some())
        };
        &next_hops[next_hops.iter().position(is_held).unwrap_or(next_hops.len())..]
    }

    /// Whether the next hop that the router would pick gets a packet to the neighbour.
    #[inline]
    pub fn can_forward(&self, router: RouterId, next_hops: &[Port]) -> bool {
        let works = |&port: &Port| {
            let link = self.model.wiring().ports(router)[usize::from(port)].link;
            self.model.is_usable(link) && self.agreed(router, port).is_some()
        };
        match self.foreign_plane {
            // The kernel shares its flows among them all.
            Some(Plane::Ip) => !next_hops.is_empty() && next_hops.iter().all(works),
            None if self.sharers.get(router.index()) == Some(&true) => {
                let ends = self.model.wiring().ports(router);
                let is_held = |port: &&Port| {
                    ends.get(usize::from(**port))
                        .is_some_and(|e| self.held[e.link][e.side].is_some())
                };
                let mut used = next_hops.iter().filter(is_held).peekable();
                used.peek().is_some() && used.all(works)
            }
            _ => self.held_hops(router, next_hops).first().is_some_and(works),
        }
    }

    #[inline]
    pub fn can_reach(
        &self,
        router: RouterId,
        prefix: &Prefix,
        announced: &BTreeSet<RouterId>,
    ) -> bool {
        let mut anchors = self.model.placement.get(prefix).into_iter().flatten().chain(announced);
        self.model.is_running(router) && anchors.any(|&a| self.components.are_connected(a, router))
    }
}
