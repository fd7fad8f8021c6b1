//! Why the router is an anchor or a subscriber: its configuration, its applications or its cache.

use icn_control::Local;
use icn_control::log::LogEvent;
use icn_protocol::host::Group;
use icn_protocol::{Map, Set};
use icn_wire::{Prefix, Time};

use crate::forward::{Claim, View};
use crate::routing::Engine;

/// The engine is told of a claim for as long as anyone holds it.
pub(super) struct Claims {
    configured: Set<Claim>,
    /// With the number of holders.
    made_here: Map<Claim, usize>,
    /// Whether the protocol builds trees.
    has_trees: bool,
    /// The tree that is claimed for each prefix that is anchored and multicast.
    trees: Map<Prefix, Prefix>,
    /// Prefixes that have been anchored or given up since their trees were last looked at.
    changed: Vec<Prefix>,
    has_new_groups: bool,
}

impl Claims {
    pub fn new(has_trees: bool) -> Claims {
        let (configured, made_here, trees, changed) = Default::default();
        Claims { configured, made_here, has_trees, trees, changed, has_new_groups: false }
    }

    /// No Interest is forwarded, so no strategy needs a tree.
    pub fn do_without_strategies(&mut self) {
        self.has_trees = false;
    }

    /// The groups that it is configured to receive, if they may have changed since the last call.
    pub fn take_groups(&mut self) -> Option<Vec<Prefix>> {
        std::mem::take(&mut self.has_new_groups)
            .then(|| self.configured.iter().filter_map(received_group).cloned().collect())
    }

    /// Joins and leaves the trees that multicast needs, for the prefixes that have changed or for `all`.
    pub fn follow_strategies(
        &mut self,
        all: bool,
        tree_for: impl Fn(&Prefix) -> Option<Prefix>,
        engine: &mut Engine,
        now: Time,
    ) {
        let mut prefixes = std::mem::take(&mut self.changed);
        if all {
            prefixes.extend(engine.state().anchored().cloned());
        }
        for prefix in prefixes {
            let wanted =
                tree_for(&prefix).filter(|_| self.has_trees && engine.state().is_anchor(&prefix));
            match wanted {
                Some(tree) if self.trees.insert(prefix.clone(), tree.clone()).is_none() => {
                    self.count(Claim::Anchor(tree), true, engine, now);
                }
                Some(_) => {}
                None => {
                    if let Some(tree) = self.trees.swap_remove(&prefix) {
                        self.count(Claim::Anchor(tree), false, engine, now);
                    }
                }
            }
        }
    }

    /// What the forwarder is to go by.
    pub fn view<'a>(&'a self, engine: &'a Engine, now: Time) -> View<'a> {
        View { engine, configured: &self.configured, now }
    }

    pub fn configure(&mut self, claim: Claim, held: bool, engine: &mut Engine, now: Time) {
        self.has_new_groups |= received_group(&claim).is_some();
        match held {
            true => self.configured.insert(claim.clone()),
            false => self.configured.swap_remove(&claim),
        };
        self.tell(claim, engine, now);
    }

    pub fn configure_all(&mut self, wanted: Set<Claim>, engine: &mut Engine, now: Time) {
        for claim in self.configured.difference(&wanted).cloned().collect::<Vec<Claim>>() {
            self.configure(claim, false, engine, now);
        }
        for claim in wanted {
            self.configure(claim, true, engine, now);
        }
    }

    /// Counts one more holder, or one fewer.
    pub fn count(&mut self, claim: Claim, held: bool, engine: &mut Engine, now: Time) {
        let holders = self.made_here.entry(claim.clone()).or_default();
        *holders = if held { *holders + 1 } else { holders.saturating_sub(1) };
        if *holders > usize::from(held) {
            return;
        }
        if !held {
            self.made_here.swap_remove(&claim);
        }
        engine.log(match claim.clone() {
            Claim::Anchor(prefix) => LogEvent::Announced { prefix, announced: held },
            Claim::Subscriber(group) => LogEvent::Subscribed { group, subscribed: held },
        });
        self.tell(claim, engine, now);
    }

    fn tell(&mut self, claim: Claim, engine: &mut Engine, now: Time) {
        let held = self.configured.contains(&claim) || self.made_here.contains_key(&claim);
        match claim {
            Claim::Anchor(prefix) => {
                self.changed.push(prefix.clone());
                engine.set_local(prefix, held, now);
            }
            Claim::Subscriber(group) => engine.set_subscribed(group, held),
        }
    }

    pub fn list(&self, local: &mut Local) {
        for claim in self.made_here.keys() {
            match claim.clone() {
                Claim::Anchor(prefix) => local.announced.push(prefix),
                Claim::Subscriber(group) => local.subscribed.push(group),
            }
        }
    }
}

fn received_group(claim: &Claim) -> Option<&Prefix> {
    match claim {
        Claim::Anchor(prefix) => (Group::of(prefix) == Some(Group::Rim)).then_some(prefix),
        Claim::Subscriber(group) => Some(group),
    }
}
