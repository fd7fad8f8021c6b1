//! Every router's next hops and adjacencies at one instant of a replay.

use std::collections::{BTreeMap, BTreeSet};

use icn_control::log::{LogBatch, LogEvent};
use icn_control::{AdjacencyId, TreePlace};
use icn_protocol::Port;
use icn_topology::{Components, PerLink, PerRouter, RouterId};
use icn_wire::{Prefix, Time};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::{Episode, Findings, UnexplainedLoss, cycle_from, loop_free_hops};
use crate::{Event, Model};

/// One router's part in one prefix.
#[derive(Clone, Default)]
struct Slot {
    next_hops: SmallVec<[Port; 8]>,
    delivers: bool,
    /// It has been able to forward since the prefix last became reachable from it. Until then it
    /// is waiting for its first route, which is not a black hole.
    served: bool,
    in_hole: bool,
}

struct Open {
    start: Time,
    routers: BTreeSet<RouterId>,
    reported: bool,
}

#[derive(Default)]
struct Table {
    slots: PerRouter<Slot>,
    /// The routers that anchor it for an application or a cache.
    announced: BTreeSet<RouterId>,
    holes: usize,
    open_loop: Option<Open>,
    open_hole: Option<Open>,
}

/// The links as they truly are, and as their ends believe them to be.
struct Links {
    model: Model,
    /// The adjacency that each side of each link holds.
    held: PerLink<[Option<AdjacencyId>; 2]>,
    /// Whether an injected event accounts for the end of each link's present adjacency.
    excused: PerLink<bool>,
    components: Components,
}

pub(super) struct Forwarding {
    links: Links,
    tables: IndexMap<Prefix, Table, FxBuildHasher>,
    trees: BTreeMap<Prefix, BTreeMap<RouterId, TreePlace>>,
    /// Killed, and not yet started again. What such a router logged while it died is passed over.
    dead: PerRouter<bool>,
}

impl Links {
    /// The neighbour behind a port, if both ends hold the same adjacency.
    fn agreed(&self, router: RouterId, port: Port) -> Option<RouterId> {
        let peer = self.model.wiring().peer(router, port)?;
        let [ours, theirs] = self.held[peer.link];
        (ours.is_some() && ours == theirs).then_some(peer.router)
    }

    /// The next hops from the first that the router would pick: it passes over those it knows are gone.
    fn held_hops<'a>(&self, router: RouterId, next_hops: &'a [Port]) -> &'a [Port] {
        let ends = self.model.wiring().ports(router);
        let is_held = |&port: &Port| {
            ends.get(usize::from(port)).is_some_and(|e| self.held[e.link][e.side].is_some())
        };
        &next_hops[next_hops.iter().position(is_held).unwrap_or(next_hops.len())..]
    }

    /// Whether the next hop that the router would pick gets a packet to the neighbour.
    fn can_forward(&self, router: RouterId, next_hops: &[Port]) -> bool {
        self.held_hops(router, next_hops).first().is_some_and(|&port| {
            let link = self.model.wiring().ports(router)[usize::from(port)].link;
            self.model.is_usable(link) && self.agreed(router, port).is_some()
        })
    }

    fn can_reach(&self, router: RouterId, prefix: &Prefix, announced: &BTreeSet<RouterId>) -> bool {
        let mut anchors = self.model.placement.get(prefix).into_iter().flatten().chain(announced);
        self.model.is_running(router) && anchors.any(|&a| self.components.are_connected(a, router))
    }
}

impl Table {
    /// Looks again after a change at these routers. Any new cycle must pass through one of them.
    fn review(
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
}

fn extend(open: &mut Option<Open>, routers: impl IntoIterator<Item = RouterId>, start: Time) {
    let new = || Open { start, routers: BTreeSet::new(), reported: false };
    open.get_or_insert_with(new).routers.extend(routers);
}

fn close(open: &mut Option<Open>, prefix: &Prefix, end: Time, episodes: &mut Vec<Episode>) {
    episodes.extend(open.take().and_then(|mut open| open.report(prefix, Some(end))));
}

impl Open {
    fn report(&mut self, prefix: &Prefix, end: Option<Time>) -> Option<Episode> {
        (!std::mem::replace(&mut self.reported, true)).then(|| Episode {
            prefix: prefix.clone(),
            routers: self.routers.iter().copied().collect(),
            start: self.start,
            end,
        })
    }
}

impl Forwarding {
    pub fn new(model: Model) -> Forwarding {
        let held = model.topology.per_link([None; 2]);
        let excused = model.topology.per_link(false);
        let dead = model.topology.per_router(false);
        let links = Links { components: model.components(), model, held, excused };
        Forwarding { links, tables: IndexMap::default(), trees: BTreeMap::new(), dead }
    }

    pub fn inject(&mut self, event: &Event, time: Time, findings: &mut Findings) {
        self.links.model.apply(event);
        let everyone = self.links.model.router_ids();
        if let Event::AddPrefix(_, prefix) | Event::DeletePrefix(_, prefix) = event {
            if let Some(table) = self.tables.get_mut(prefix) {
                table.review(prefix, everyone, &self.links, time, findings);
            }
            return;
        }
        if let Event::Kill(router) = *event {
            self.dead[router] = true;
            for end in self.links.model.wiring().ports(router) {
                self.links.held[end.link][end.side] = None;
            }
            self.trees.values_mut().for_each(|places| _ = places.remove(&router));
            self.tables.values_mut().for_each(|table| {
                table.announced.remove(&router);
                table.slots[router] =
                    Slot { in_hole: table.slots[router].in_hole, ..Slot::default() };
            });
        }
        for (link, excused) in self.links.excused.iter_mut_with_ids() {
            if !self.links.model.is_usable(link) {
                *excused = true;
            }
        }
        self.links.components = self.links.model.components();
        for (prefix, table) in &mut self.tables {
            table.review(prefix, everyone.clone(), &self.links, time, findings);
        }
    }

    pub fn apply(&mut self, router: RouterId, batch: LogBatch, findings: &mut Findings) {
        let time = batch.time;
        let (mut changed, mut reanchored, mut moved_trees) =
            (Vec::new(), Vec::new(), BTreeSet::new());
        let mut ends = vec![router];
        for event in batch.events {
            match event {
                LogEvent::Started => self.dead[router] = false,
                _ if self.dead[router] => {}
                LogEvent::AdjacencyUp { port, .. } | LogEvent::AdjacencyDown { port, .. } => {
                    let Some(peer) = self.links.model.wiring().peer(router, port) else { continue };
                    let (link, side) = (peer.link, 1 - peer.side);
                    ends.push(peer.router);
                    self.links.held[link][side] = None;
                    let excused = &mut self.links.excused[link];
                    if let LogEvent::AdjacencyUp { id, .. } = event {
                        self.links.held[link][side] = Some(id);
                        if self.links.agreed(router, port).is_some() {
                            self.links.excused[link] = !self.links.model.is_usable(link);
                        }
                    } else if let LogEvent::AdjacencyDown { cause, .. } = event
                        && !*excused
                    {
                        *excused = true;
                        findings.unexplained_losses.push(UnexplainedLoss { time, link, cause });
                    }
                }
                LogEvent::Tree { prefix, place } => {
                    self.trees.entry(prefix.clone()).or_default().insert(router, *place);
                    moved_trees.insert(prefix);
                }
                LogEvent::Announced { prefix, announced } => {
                    let index = self.table(prefix);
                    let anchors = &mut self.tables[index].announced;
                    _ = if announced { anchors.insert(router) } else { anchors.remove(&router) };
                    reanchored.push(index);
                }
                LogEvent::Route { prefix, route, .. } => {
                    let index = self.table(prefix);
                    changed.push(index);
                    let slots = &mut self.tables[index].slots;
                    slots[router].delivers = route.as_ref().is_some_and(|r| r.next_hops.is_empty());
                    slots[router].next_hops = route.map(|r| r.next_hops).unwrap_or_default();
                }
                _ => {}
            }
        }
        let cycles = moved_trees.into_iter().filter(|prefix| self.is_on_tree_cycle(router, prefix));
        findings.tree_cycles.extend(cycles.map(|prefix| (time, prefix)));
        for index in reanchored {
            if let Some((prefix, table)) = self.tables.get_index_mut(index) {
                table.review(prefix, self.links.model.router_ids(), &self.links, time, findings);
            }
        }
        if ends.len() > 1 {
            changed = (0..self.tables.len()).collect();
        }
        for index in changed {
            if let Some((prefix, table)) = self.tables.get_index_mut(index) {
                table.review(prefix, ends.iter().copied(), &self.links, time, findings);
            }
        }
    }

    /// The place of the prefix's table, which is made if need be.
    fn table(&mut self, prefix: Prefix) -> usize {
        let entry = self.tables.entry(prefix);
        let index = entry.index();
        let topology = &self.links.model.topology;
        entry.or_insert_with(|| Table {
            slots: topology.per_router(Slot::default()),
            ..Table::default()
        });
        index
    }

    fn is_on_tree_cycle(&self, start: RouterId, prefix: &Prefix) -> bool {
        let places = &self.trees[prefix];
        let parent = |router: RouterId| {
            let port = places.get(&router)?.parent?;
            let far_end = self.links.model.wiring().peer(router, port)?;
            let mutual = places.get(&far_end.router)?.children.contains(&far_end.port);
            self.links.agreed(router, port).filter(|_| mutual)
        };
        cycle_from(self.dead.len(), [start], |r| parent(r).into_iter())
            .is_some_and(|c| c[0] == start)
    }

    /// Reports the episodes that have not ended, and frees the prefixes that are gone.
    pub fn report_open(&mut self, findings: &mut Findings) {
        self.tables.retain(|prefix, table| {
            findings.loops.extend(table.open_loop.as_mut().and_then(|o| o.report(prefix, None)));
            findings
                .black_holes
                .extend(table.open_hole.as_mut().and_then(|o| o.report(prefix, None)));
            table.slots.iter().any(|s| s.served || s.delivers || !s.next_hops.is_empty())
        });
    }
}
