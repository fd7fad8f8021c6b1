//! Routing to all anchors of a prefix: the tree that spans them (the MIDST), and ICM's
//! subscriptions. The rules are in `docs/multicast.md`.
//!
//! The routing protocol elects the root and finds the way to it. This module joins and leaves.

mod group;

pub use group::{Group, GroupError, Role};

use crate::control::{Port, TreePlace};
use crate::log::LogEvent;
use crate::routing::Context;
use crate::wire::Entry;
use crate::{Map, Prefix, Set};

/// Entries from this kind up serve trees, and mean the same under every protocol. The first three
/// are a distance-vector protocol's own kinds, sent by the instance that elects the root.
pub(crate) const FIRST_KIND: u8 = 16;
pub(crate) const MESSAGES: &[&str] = &[
    "root-update",
    "root-query",
    "root-reply",
    "root-notice",
    "join",
    "leave",
    "join-response",
    "subscribe",
    "unsubscribe",
];
pub(crate) const ROOT_NOTICE: u8 = 19;
pub(crate) const JOIN: u8 = 20;
const LEAVE: u8 = 21;
const JOIN_RESPONSE: u8 = 22;
const SUBSCRIBE: u8 = 23;
const UNSUBSCRIBE: u8 = 24;

#[derive(Default)]
struct Branch {
    /// What carries data.
    place: TreePlace,
    logged: TreePlace,
    /// The neighbour that was last sent a join. It is the parent once any response needed has come.
    joined: Option<Port>,
    /// Neighbours whose join is not yet answered.
    asking: Vec<Port>,
}

/// This router's part in every tree.
pub(crate) struct Trees {
    /// Whether a join takes effect only with its response, as in the papers.
    responses: bool,
    branches: Map<Prefix, Branch>,
    /// The groups that have a receiver here which is not an anchor.
    subscribed: Set<Prefix>,
}

fn send(kind: u8, to: Option<Port>, prefix: &Prefix, cx: &mut Context) {
    if let Some(port) = to {
        cx.send(port, &Entry { prefix: Some(prefix.clone()), ..Entry::new(kind) });
    }
}

fn set_listed(ports: &mut Vec<Port>, port: Port, listed: bool) {
    match (ports.binary_search(&port), listed) {
        (Err(place), true) => ports.insert(place, port),
        (Ok(place), false) => _ = ports.remove(place),
        _ => {}
    }
}

impl Trees {
    pub fn new(responses: bool) -> Trees {
        Trees { responses, branches: Map::default(), subscribed: Set::default() }
    }

    pub fn place(&self, prefix: &Prefix) -> Option<&TreePlace> {
        self.branches.get(prefix).map(|branch| &branch.place)
    }

    pub fn places(&self) -> Vec<(Prefix, TreePlace)> {
        self.branches
            .iter()
            .map(|(prefix, branch)| (prefix.clone(), branch.place.clone()))
            .collect()
    }

    pub fn is_subscribed(&self, prefix: &Prefix) -> bool {
        self.subscribed.contains(prefix)
    }

    pub fn set_subscribed(&mut self, prefix: Prefix, subscribed: bool, cx: &mut Context) {
        match subscribed {
            true => self.subscribed.insert(prefix.clone()),
            false => self.subscribed.swap_remove(&prefix),
        };
        cx.touched.insert(prefix);
    }

    pub fn receive(&mut self, port: Port, entry: Entry, cx: &mut Context) {
        let prefix = entry.prefix.filter(|prefix| Group::of(prefix).is_some());
        let Some(prefix) = prefix.filter(|_| entry.kind <= UNSUBSCRIBE) else {
            return cx.reject();
        };
        let Branch { place, joined, asking, .. } = self.branches.entry(prefix.clone()).or_default();
        match entry.kind {
            JOIN | LEAVE => {
                set_listed(asking, port, entry.kind == JOIN);
                set_listed(&mut place.children, port, false);
            }
            JOIN_RESPONSE if *joined == Some(port) => place.parent = *joined,
            JOIN_RESPONSE => {}
            kind => set_listed(&mut place.subscribers, port, kind == SUBSCRIBE),
        }
        cx.touched.insert(prefix);
    }

    pub fn forget_neighbour(&mut self, port: Port, cx: &mut Context) {
        for (prefix, Branch { place, joined, asking, .. }) in &mut self.branches {
            for ports in [&mut place.children, &mut place.subscribers, asking] {
                set_listed(ports, port, false);
            }
            for held in [&mut place.parent, &mut place.upstream, joined] {
                held.take_if(|held| *held == port);
            }
            cx.touched.insert(prefix.clone());
        }
    }

    /// Follows the routes after an input. A leave goes ahead of the root election's messages and a
    /// join after them, which keeps the links that both ends agree on free of cycles.
    pub fn follow(&mut self, cx: &mut Context) {
        let touched = std::mem::take(&mut cx.touched);
        for prefix in &touched {
            let branch = self.branches.entry(prefix.clone()).or_default();
            if branch.wanted_parent(prefix, cx) != branch.joined {
                send(LEAVE, branch.joined.take(), prefix, cx);
                branch.place.parent = None;
            }
        }
        cx.release_held();
        for prefix in touched {
            let subscribed = self.subscribed.contains(&prefix);
            let branch = &mut self.branches[&prefix];
            branch.join(&prefix, self.responses, cx);
            branch.subscribe(&prefix, subscribed, cx);
            if branch.place != branch.logged {
                branch.logged = branch.place.clone();
                cx.log(LogEvent::Tree {
                    prefix: prefix.clone(),
                    place: Box::new(branch.place.clone()),
                });
            }
            if branch.place == TreePlace::default() && branch.asking.is_empty() && !subscribed {
                self.branches.swap_remove(&prefix);
            }
        }
    }
}

impl Branch {
    fn is_member(&self, prefix: &Prefix, cx: &Context) -> bool {
        cx.is_anchor(prefix) || !self.place.children.is_empty()
    }

    fn wanted_parent(&self, prefix: &Prefix, cx: &Context) -> Option<Port> {
        let needed = self.is_member(prefix, cx) || !self.asking.is_empty();
        cx.live_hop(cx.root(prefix)?).filter(|_| needed)
    }

    fn join(&mut self, prefix: &Prefix, responses: bool, cx: &mut Context) {
        if self.joined.is_none() {
            self.joined = self.wanted_parent(prefix, cx);
            send(JOIN, self.joined, prefix, cx);
        }
        if !responses {
            self.place.parent = self.joined;
        }
        let root = cx.root(prefix).map(|route| route.anchor.clone());
        if !responses || self.place.parent.is_some() || root.as_ref() == Some(&cx.name) {
            for port in std::mem::take(&mut self.asking) {
                set_listed(&mut self.place.children, port, true);
                send(JOIN_RESPONSE, responses.then_some(port), prefix, cx);
            }
        }
        self.place.root = root.filter(|_| self.is_member(prefix, cx));
    }

    /// A subscription ends at the first router that gets the group's packets anyway.
    fn subscribe(&mut self, prefix: &Prefix, subscribed: bool, cx: &mut Context) {
        let needed = subscribed || !self.place.subscribers.is_empty();
        let nearest = cx.route(prefix.as_wire()).and_then(|route| cx.live_hop(route));
        let wanted = nearest.filter(|_| needed && !self.is_member(prefix, cx));
        if wanted != self.place.upstream {
            send(UNSUBSCRIBE, self.place.upstream, prefix, cx);
            send(SUBSCRIBE, wanted, prefix, cx);
            self.place.upstream = wanted;
        }
    }
}
