//! Looks a name up in the registered routes and the routing protocol's table together.

use icn_protocol::Route;
use icn_wire::Prefix;
use icn_wire::packet::{self, Interest};

use super::rib::{Hop, Hops};
use super::scope::LOCALHOST;
use super::{Claim, Face, Forwarder, View};

/// Where the longest matching prefix leads.
#[derive(Default)]
pub(super) struct Way<'a> {
    pub prefix: &'a [u8],
    pub hops: Hops,
    /// This router is configured to anchor the name, and no application has registered it.
    pub ends_here: bool,
}

impl Forwarder {
    pub(super) fn is_up(&self, face: Face, view: View<'_>) -> bool {
        let Face::Link(port) = face else { return true };
        view.engine.state().neighbour(port).is_some()
            || self.faces.links[usize::from(port)].is_foreign
    }

    /// The links that the routing protocol gives a prefix, or the topology a static route. A protocol
    /// ranks its next hops and gives one distance, so that is the cost of them all.
    pub(super) fn routed_hops(&self, prefix: &[u8], route: &Route, view: View<'_>) -> Hops {
        let cost = route.distance.finite().unwrap_or_default();
        let fixed = route.delivers().then(|| self.static_routes.get(prefix)).flatten();
        let ports = fixed.map_or(&route.next_hops[..], std::slice::from_ref);
        let faces = ports.iter().map(|&port| Face::Link(port));
        faces.filter(|&face| self.is_up(face, view)).map(|face| Hop { face, cost }).collect()
    }

    /// The FIB's entry for exactly this prefix.
    pub(super) fn hops_of(&self, prefix: &[u8], route: Option<&Route>, view: View<'_>) -> Hops {
        let mut hops = self.rib.hops(prefix);
        hops.retain(|hop| self.is_up(hop.face, view));
        let Some(route) = route else { return hops };
        if hops.is_empty() {
            let answers_itself = route.delivers() && !self.static_routes.contains_key(prefix);
            return if answers_itself { hops } else { self.routed_hops(prefix, route, view) };
        }
        for routed in self.routed_hops(prefix, route, view) {
            if hops.iter().all(|hop| hop.face != routed.face) {
                hops.push(routed);
            }
        }
        // An anchor's next hops lead to the other anchors, and stay behind its own producers.
        if !route.delivers() {
            hops.sort_by_key(|hop| hop.cost);
        }
        hops
    }

    /// An application that is the only producer of what it asks for is passed over, in favour of
    /// the routing protocol's route to a shorter prefix.
    pub(super) fn way<'a>(&self, name: &'a [u8], from: Face, view: View<'_>) -> Way<'a> {
        let routing = view.engine.state();
        let mut way = Way::default();
        let mut has_passed_asker = false;
        for prefix in packet::prefixes(name) {
            let route =
                routing.route(prefix).filter(|_| !way.ends_here && !name.starts_with(LOCALHOST));
            let mut hops = self.hops_of(prefix, route, view);
            let is_served = !hops.is_empty();
            // An application with a shorter prefix still comes before the router's own answer.
            hops.retain(|hop| if hop.face.is_link() { !way.ends_here } else { !has_passed_asker });
            if hops.iter().any(|hop| hop.face != from)
                || route.is_some_and(|route| !route.delivers())
            {
                return Way { prefix, hops, ends_here: false };
            }
            has_passed_asker |= !hops.is_empty();
            if route.is_some() && !is_served {
                let claim = Prefix::from_wire(prefix).map(Claim::Anchor);
                way.ends_here = claim.is_ok_and(|claim| view.configured.contains(&claim));
            }
            if way.hops.is_empty() {
                way.hops = hops;
            }
        }
        way
    }

    /// The name that an Interest is routed by: the first in its hint that has a route, or its own.
    pub(super) fn routed_name<'a>(
        &self,
        interest: &Interest<'a>,
        from: Face,
        view: View<'_>,
    ) -> &'a [u8] {
        let mut hinted = interest.hinted_names().peekable();
        let Some(&first) = hinted.peek() else { return interest.name };
        hinted.find(|name| !self.way(name, from, view).hops.is_empty()).unwrap_or(first)
    }

    /// The prefixes that a router is configured to anchor are its network region.
    pub(super) fn hint_ends_here(
        &self,
        interest: &Interest<'_>,
        from: Face,
        view: View<'_>,
    ) -> bool {
        interest.hinted_names().any(|name| self.way(name, from, view).ends_here)
    }
}
