//! Why the router is an anchor or a subscriber: its configuration, its applications or its cache.

use icn_control::Local;
use icn_control::log::LogEvent;
use icn_protocol::{Map, Set};
use icn_wire::Time;

use crate::forward::{Claim, View};
use crate::routing::Engine;

/// The engine is told of a claim for as long as anyone holds it.
#[derive(Default)]
pub(super) struct Claims {
    configured: Set<Claim>,
    /// With the number of holders.
    made_here: Map<Claim, usize>,
}

impl Claims {
    /// What the forwarder is to go by.
    pub fn view<'a>(&'a self, engine: &'a Engine, now: Time) -> View<'a> {
        View { engine, configured: &self.configured, now }
    }

    pub fn configure(&mut self, claim: Claim, held: bool, engine: &mut Engine, now: Time) {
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

    fn tell(&self, claim: Claim, engine: &mut Engine, now: Time) {
        let held = self.configured.contains(&claim) || self.made_here.contains_key(&claim);
        match claim {
            Claim::Anchor(prefix) => engine.set_local(prefix, held, now),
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
