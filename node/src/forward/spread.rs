//! Takes a multicast Interest to every producer of its prefix, on any router.
//!
//! The anchors of such a prefix also anchor its tree, `/midst/32=multicast/PREFIX`, which the routing
//! protocol builds as it does any group's. Where there is no tree, the Interest takes every link.

use icn_protocol::Port;
use icn_protocol::host::Group;
use icn_wire::{Header, Prefix, packet};
use smallvec::SmallVec;

use super::interest::Asked;
use super::rib::{Hop, Hops, Rib};
use super::scope::{is_scoped, may_pass};
use super::{Face, Forwarder, Outbox, View};

type Ports = SmallVec<[Port; 8]>;

/// The links of the prefix's tree at this router, or the one that leads to it. `None` if it has none.
fn tree_ports(prefix: &[u8], view: View<'_>) -> Option<Ports> {
    let (routing, tree) = (view.engine.state(), Group::strategy_tree(prefix)?);
    match view.engine.trees().place(&tree) {
        Some(place) if routing.is_anchor(&tree) || !place.children.is_empty() => {
            Some(place.parent.iter().chain(&place.children).copied().collect())
        }
        _ => Some(routing.live_hop(routing.route(tree.as_wire())?).into_iter().collect()),
    }
}

impl Forwarder {
    /// The tree that an anchor of this prefix must be on, if some name under it is multicast.
    pub fn tree_for(&self, prefix: &Prefix) -> Option<Prefix> {
        let is_needed =
            self.strategies.has_multicast_under(prefix.as_wire()) && Group::of(prefix).is_none();
        is_needed.then(|| Group::strategy_tree(prefix.as_wire())).flatten()
    }

    /// The producers here, and the links toward all the others.
    pub(super) fn hops_to_all(&self, name: &[u8], view: View<'_>) -> Hops {
        let mut hops =
            self.rib.longest_match(name).map(|prefix| self.rib.hops(prefix)).unwrap_or_default();
        let is_routed =
            |prefix: &&[u8]| !is_scoped(name) && view.engine.state().route(prefix).is_some();
        let mut ports = Ports::new();
        for (rank, prefix) in packet::prefixes(name).filter(is_routed).enumerate() {
            ports.extend(self.static_routes.get(prefix).copied());
            match tree_ports(prefix, view) {
                Some(of_tree) => ports.extend(of_tree),
                None if rank == 0 => {
                    let links = (0..).zip(&self.faces.links);
                    ports.extend(links.filter(|(_, link)| !link.is_foreign).map(|(port, _)| port));
                }
                None => {}
            }
        }
        for face in ports.into_iter().map(Face::Link) {
            if hops.iter().all(|hop| hop.face != face) {
                hops.push(Hop { face, cost: 0 });
            }
        }
        hops.retain(|hop| self.is_up(hop.face, view));
        hops
    }

    /// Changes the registered routes. Multicast Interests that are pending go to each new next hop.
    pub(super) fn change_rib<T>(
        &mut self,
        view: View<'_>,
        change: impl FnOnce(&mut Rib, &mut Outbox) -> T,
    ) -> T {
        let strategies = &self.strategies;
        let waiting = self.pit.take_where(view.now, |name, pending| {
            pending.came_as_multicast || strategies.is_multicast(name)
        });
        let entry = |rib: &Rib, name: &[u8]| {
            rib.longest_match(name).map(|prefix| (prefix.len(), rib.hops(prefix)))
        };
        let before: Vec<_> = waiting.iter().map(|(name, _)| entry(&self.rib, name)).collect();
        let outcome = change(&mut self.rib, &mut self.out);
        for ((name, mut pending), before) in waiting.into_iter().zip(before) {
            let (length, mut hops) = entry(&self.rib, &name).unwrap_or_default();
            let (old_length, old) = before.unwrap_or_default();
            // Where its prefix has gone, the next hops of a shorter one are not new.
            hops.retain(|hop| length >= old_length && old.iter().all(|old| old.face != hop.face));
            let first = pending.first.clone();
            for Hop { face, .. } in hops {
                let mut askers = pending.downstreams.iter().map(|downstream| downstream.asker.face);
                if askers.any(|from| may_pass(&name, from, face))
                    && let Some(asked) = Asked::held(&first)
                {
                    self.send_interest(&asked, face, Header::Multicast, &mut pending, view);
                }
            }
            self.pit.put(&name, pending, view.now);
        }
        outcome
    }
}
