//! Every router's next hops and adjacencies at one instant of a replay.

use std::collections::{BTreeMap, BTreeSet};

use icn_control::TreePlace;
use icn_control::log::{LogBatch, LogEvent};
use icn_protocol::Route;
use icn_topology::{PerRouter, RouterId};
use icn_wire::{Prefix, Time};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::links::Links;
use super::table::Table;
use super::{Findings, UnexplainedLoss, cycle_from};
use crate::{Event, Model};

pub(super) struct Forwarding {
    links: Links,
    tables: IndexMap<Prefix, Table, FxBuildHasher>,
    trees: BTreeMap<Prefix, BTreeMap<RouterId, TreePlace>>,
    /// Killed, and not yet started again. What such a router logged while it died is passed over.
    dead: PerRouter<bool>,
}

impl Forwarding {
    pub fn new(model: Model) -> Forwarding {
        let dead = model.topology.per_router(false);
        let links = Links::new(model);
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
            for places in self.trees.values_mut() {
                places.remove(&router);
            }
            for table in self.tables.values_mut() {
                table.forget(router);
            }
        }
        for (link, loss_is_explained) in self.links.loss_is_explained.iter_mut_with_ids() {
            if !self.links.model.is_usable(link) {
                *loss_is_explained = true;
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
                    let loss_is_explained = &mut self.links.loss_is_explained[link];
                    if let LogEvent::AdjacencyUp { id, .. } = event {
                        self.links.held[link][side] = Some(id);
                        if self.links.agreed(router, port).is_some() {
                            self.links.loss_is_explained[link] = !self.links.model.is_usable(link);
                        }
                    } else if let LogEvent::AdjacencyDown { cause, .. } = event
                        && !*loss_is_explained
                    {
                        *loss_is_explained = true;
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
                    if announced {
                        anchors.insert(router);
                    } else {
                        anchors.remove(&router);
                    }
                    reanchored.push(index);
                }
                LogEvent::Route { prefix, route, .. } => {
                    let index = self.table(prefix);
                    changed.push(index);
                    let hops = |route: Route| {
                        if route.delivers() { Default::default() } else { route.next_hops }
                    };
                    self.tables[index].set_next_hops(router, route.map(hops));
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
        entry.or_insert_with(|| Table::new(&self.links.model.topology));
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
            .is_some_and(|cycle| cycle[0] == start)
    }

    /// Reports the episodes that have not ended, and frees the prefixes that are gone.
    pub fn report_open(&mut self, findings: &mut Findings) {
        self.tables.retain(|prefix, table| {
            table.report_open(prefix, findings);
            table.is_in_use()
        });
    }
}
