//! Every router's next hops for one prefix, and the loops and black holes among them.

use std::collections::BTreeSet;

use icn_protocol::Port;
use icn_topology::{PerRouter, RouterId, Topology};
use icn_wire::{Prefix, Time};
use smallvec::SmallVec;

use super::links::Links;
use super::{Episode, Findings, cycle_from, loop_free_hops};

type NextHops = SmallVec<[Port; 8]>;

/// One router's part in one prefix.
#[derive(Clone, Default)]
struct Slot {
    next_hops: NextHops,
    delivers: bool,
    /// It has been able to forward since the prefix last became reachable from it. Until then it
    /// is waiting for its first route, which is not a black hole.
    served: bool,
    in_hole: bool,
}

/// A loop or a black hole that has not ended.
struct OpenEpisode {
    start: Time,
    routers: BTreeSet<RouterId>,
    reported: bool,
}

#[derive(Default)]
pub struct Table {
    slots: PerRouter<Slot>,
    /// The routers that anchor it for an application or a cache.
    pub announced: BTreeSet<RouterId>,
    holes: usize,
    open_loop: Option<OpenEpisode>,
    open_first_hop_loop: Option<OpenEpisode>,
    open_hole: Option<OpenEpisode>,
}

impl Table {
    pub fn new(topology: &Topology) -> Table {
        Table { slots: topology.per_router(Slot::default()), ..Table::default() }
    }

    /// `None` withdraws the router's route. A route with no next hops is an anchor's.
    #[inline]
    pub fn set_next_hops(&mut self, router: RouterId, next_hops: Option<NextHops>) {
        let slot = &mut self.slots[router];
        slot.delivers = next_hops.as_ref().is_some_and(NextHops::is_empty);
        slot.next_hops = next_hops.unwrap_or_default();
    }

    /// Drops all that a killed router held. The next review takes it out of any black hole.
    pub fn forget(&mut self, router: RouterId) {
        self.announced.remove(&router);
        self.slots[router] = Slot { in_hole: self.slots[router].in_hole, ..Slot::default() };
    }

    pub fn is_in_use(&self) -> bool {
        self.slots.iter().any(|slot| slot.served || slot.delivers || !slot.next_hops.is_empty())
    }

    /// Reports the episodes that have not ended.
    pub fn report_open(&mut self, prefix: &Prefix, findings: &mut Findings) {
        findings.ends_with_loop |= self.open_loop.is_some();
        findings.ends_with_hole |= self.open_hole.is_some();
        if let Some(open) = &mut self.open_loop {
            findings.loops.extend(open.report(prefix, None));
        }
        if let Some(open) = &mut self.open_first_hop_loop {
            findings.first_hop_loops.extend(open.report(prefix, None));
        }
        if let Some(open) = &mut self.open_hole {
            findings.black_holes.extend(open.report(prefix, None));
        }
    }

    /// Looks again after a change at these routers. Any new cycle must pass through one of them.
    pub fn review(
        &mut self,
        prefix: &Prefix,
        routers: impl Iterator<Item = RouterId> + Clone,
        links: &Links,
        time: Time,
        findings: &mut Findings,
    ) {
        let slots = &self.slots;
        let next = |router: RouterId| {
            let hops =
                loop_free_hops(&links.model, links.held_hops(router, &slots[router].next_hops))
                    .iter();
            hops.filter_map(move |&port| links.agreed(router, port))
        };
        let everywhere = RouterId::all(if self.open_loop.is_some() { slots.len() } else { 0 });
        match cycle_from(slots.len(), routers.clone().chain(everywhere), next) {
            Some(cycle) => extend(&mut self.open_loop, cycle, time),
            None => close(&mut self.open_loop, prefix, time, &mut findings.loops),
        }
        self.review_first_hops(prefix, routers.clone(), links, time, findings);
        for router in routers {
            let slot = &mut self.slots[router];
            let works = slot.delivers || links.can_forward(router, &slot.next_hops);
            slot.served =
                (slot.served || works) && links.can_reach(router, prefix, &self.announced);
            self.holes -= usize::from(slot.in_hole);
            slot.in_hole = slot.served && !works;
            self.holes += usize::from(slot.in_hole);
            if slot.in_hole {
                extend(&mut self.open_hole, [router], time);
            }
        }
        if self.holes == 0 {
            // In the simulator a router can lose and replace a next hop in one instant, which loses nothing.
            self.open_hole.take_if(|hole| hole.start == time);
            close(&mut self.open_hole, prefix, time, &mut findings.black_holes);
        }
    }

    /// A cycle of first hops is also one among the hops that [`Table::review`] has just searched.
    fn review_first_hops(
        &mut self,
        prefix: &Prefix,
        routers: impl Iterator<Item = RouterId>,
        links: &Links,
        time: Time,
        findings: &mut Findings,
    ) {
        let (slots, open) = (&self.slots, &mut self.open_first_hop_loop);
        let next = |router: RouterId| {
            let first = links.held_hops(router, &slots[router].next_hops).first();
            first.and_then(|&port| links.agreed(router, port)).into_iter()
        };
        let everywhere = RouterId::all(if open.is_some() { slots.len() } else { 0 });
        let search = |_| cycle_from(slots.len(), routers.chain(everywhere), next);
        match self.open_loop.as_ref().and_then(search) {
            Some(cycle) => extend(open, cycle, time),
            None => close(open, prefix, time, &mut findings.first_hop_loops),
        }
    }
}

fn extend(
    open: &mut Option<OpenEpisode>,
    routers: impl IntoIterator<Item = RouterId>,
    start: Time,
) {
    let new = || OpenEpisode { start, routers: BTreeSet::new(), reported: false };
    open.get_or_insert_with(new).routers.extend(routers);
}

fn close(open: &mut Option<OpenEpisode>, prefix: &Prefix, end: Time, episodes: &mut Vec<Episode>) {
    episodes.extend(open.take().and_then(|mut open| open.report(prefix, Some(end))));
}

impl OpenEpisode {
    fn report(&mut self, prefix: &Prefix, end: Option<Time>) -> Option<Episode> {
        (!std::mem::replace(&mut self.reported, true)).then(|| Episode {
            prefix: prefix.clone(),
            routers: self.routers.iter().copied().collect(),
            start: self.start,
            end,
        })
    }
}
