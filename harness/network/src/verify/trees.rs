//! Holds each tree, and each group's subscriptions, against the oracle.

use std::collections::{BTreeMap, BTreeSet};

use icn_catalogue::TreeRule;
use icn_control::TreePlace;
use icn_protocol::Port;
use icn_protocol::host::Group;
use icn_topology::{PerRouter, RouterId};
use icn_wire::Prefix;

use super::oracle::{Hop, Oracle, UNREACHABLE};
use super::{Fault, Problem, Verdict};
use crate::Model;

/// What the routers reported: for each group, those that have a part in it.
pub type Places = BTreeMap<Prefix, BTreeMap<RouterId, TreePlace>>;

/// The two kinds of link that routers hold for a group.
#[derive(Clone, Copy)]
enum Chain {
    Tree,
    Subscriptions,
}

impl Chain {
    /// The link that a router holds toward the root or the sources.
    fn up(self, place: &TreePlace) -> Option<Port> {
        match self {
            Chain::Tree => place.parent,
            Chain::Subscriptions => place.upstream,
        }
    }

    /// The links that it holds away from them.
    fn down(self, place: &TreePlace) -> &[Port] {
        match self {
            Chain::Tree => &place.children,
            Chain::Subscriptions => &place.subscribers,
        }
    }
}

pub fn check(model: &Model, mut places: Places, verdict: &mut Verdict) {
    let wanted = model.placement.keys().chain(model.receivers.keys());
    for prefix in wanted.filter(|prefix| Group::of(prefix).is_some()) {
        places.entry(prefix.clone()).or_default();
    }
    if places.is_empty() {
        return;
    }
    let oracle = Oracle::new(model);
    for (prefix, places) in &places {
        let mut group = GroupCheck { model, oracle: &oracle, prefix, places, verdict };
        let reached = group.check_trees();
        group.check_subscriptions(&reached);
    }
}

struct GroupCheck<'a> {
    model: &'a Model,
    oracle: &'a Oracle,
    prefix: &'a Prefix,
    places: &'a BTreeMap<RouterId, TreePlace>,
    verdict: &'a mut Verdict,
}

impl GroupCheck<'_> {
    fn report(&mut self, router: RouterId, detail: String) {
        let (router, prefix) = (self.model.name(router).clone(), Some(self.prefix.clone()));
        self.verdict.add(Fault::Tree, |fault| Problem { fault, router, prefix, detail });
    }

    fn running(&self, routers: Option<&BTreeSet<RouterId>>) -> Vec<RouterId> {
        routers.into_iter().flatten().copied().filter(|&r| self.model.is_running(r)).collect()
    }

    /// The chain's next hop, if the link works and both ends hold it.
    fn step(&self, chain: Chain, router: RouterId) -> Option<Hop> {
        let port = chain.up(self.places.get(&router)?)?;
        let far_end = self.model.wiring().peer(router, port)?;
        let agreed = chain.down(self.places.get(&far_end.router)?).contains(&far_end.port);
        self.oracle.ports[router][usize::from(port)].filter(|_| agreed)
    }

    /// The routers from `start` to the end of its chain, or to where it comes round.
    fn follow(&self, chain: Chain, start: RouterId) -> Vec<RouterId> {
        let mut path = vec![start];
        while let Some(Hop { neighbour: next, .. }) = self.step(chain, path[path.len() - 1])
            && !path.contains(&next)
        {
            path.push(next);
        }
        path
    }

    /// Reports every link of the chain that is not on one of `paths`.
    fn check_no_others(&mut self, chain: Chain, paths: &[Vec<RouterId>], what: &str) {
        let used: BTreeSet<&[RouterId]> = paths.iter().flat_map(|path| path.windows(2)).collect();
        for (&router, place) in self.places {
            let (up, down) = (chain.up(place), chain.down(place));
            let peer = |port: Port| self.model.wiring().peer(router, port).map(|end| end.router);
            let upward = up.and_then(peer).map(|next| (next, [router, next]));
            let downward =
                down.iter().filter_map(|&port| peer(port)).map(|next| (next, [next, router]));
            let unused =
                upward.into_iter().chain(downward).find(|(_, link)| !used.contains(&link[..]));
            if let Some((next, _)) = unused {
                self.report(router, format!("the link to {} is {what}", self.model.name(next)));
            }
        }
    }

    /// Gives, for each router, whether it can reach an anchor.
    fn check_trees(&mut self) -> PerRouter<bool> {
        let model = self.model;
        let mut anchors = self.running(model.placement.get(self.prefix));
        anchors.sort_by_key(|&anchor| model.name(anchor));
        let mut reached = model.topology.per_router(false);
        let mut paths = Vec::new();
        for &root in &anchors {
            if reached[root] {
                continue;
            }
            let distances = self.oracle.distances(root, None);
            for (is_reached, &distance) in reached.iter_mut().zip(&distances) {
                *is_reached |= distance != UNREACHABLE;
            }
            if Group::has_tree(self.prefix) {
                for &anchor in anchors.iter().filter(|&&anchor| distances[anchor] != UNREACHABLE) {
                    paths.push(self.check_branch(anchor, root, distances[anchor]));
                }
            }
        }
        self.check_no_others(Chain::Tree, &paths, "a dead branch of the tree, or closes a cycle");
        reached
    }

    fn check_branch(&mut self, anchor: RouterId, root: RouterId, shortest: u64) -> Vec<RouterId> {
        let name = |router: RouterId| self.model.name(router);
        let path = self.follow(Chain::Tree, anchor);
        let (end, links) = (path[path.len() - 1], &path[..path.len() - 1]);
        let length: u64 =
            links.iter().filter_map(|&r| self.step(Chain::Tree, r)).map(|hop| hop.cost).sum();
        let names_root =
            |r: &RouterId| self.places.get(r).and_then(|p| p.root.as_ref()) == Some(name(root));
        let detail = if end != root {
            format!(
                "the tree fails to span: this anchor's branch ends at {}, not at the root, {}",
                name(end),
                name(root)
            )
        } else if let Some(&stray) = path.iter().find(|router| !names_root(router)) {
            format!(
                "{} is on its branch, and does not take {} for the root",
                name(stray),
                name(root)
            )
        } else if length != shortest && self.model.tree_rule() == TreeRule::Shortest {
            format!("its branch has length {length}, but the root is at distance {shortest}")
        } else {
            return path;
        };
        self.report(anchor, detail);
        path
    }

    fn check_subscriptions(&mut self, reached: &PerRouter<bool>) {
        let is_member = |router: RouterId| {
            self.model.is_anchor(router, self.prefix)
                || self.places.get(&router).is_some_and(|place| !place.children.is_empty())
        };
        let (mut paths, mut unserved) = (Vec::new(), Vec::new());
        for receiver in self.running(self.model.receivers.get(self.prefix)) {
            let mut path = self.follow(Chain::Subscriptions, receiver);
            match path.iter().position(|&router| is_member(router)) {
                Some(member) => path.truncate(member + 1),
                None if reached[receiver] => unserved.push((receiver, path[path.len() - 1])),
                None => path.clear(),
            }
            paths.push(path);
        }
        for (receiver, end) in unserved {
            self.report(
                receiver,
                format!("its subscription ends at {}, off the tree", self.model.name(end)),
            );
        }
        self.check_no_others(Chain::Subscriptions, &paths, "a subscription that no receiver needs");
    }
}
