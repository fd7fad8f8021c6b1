//! Chooses a group's members, and plans how they join, leave and send.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use icn_network::{Event, Model};
use icn_protocol::host::Role;
use icn_topology::RouterId;
use icn_wire::{Prefix, Reach};

use super::seed::Seed;
use super::traffic::{Flows, Pace, choose, pushes};
use crate::spec::{Mode, Multicast, Routers};

/// The group of a `multicast` section, in one mode.
#[derive(Clone)]
pub struct Members {
    mode: Mode,
    sources: BTreeSet<RouterId>,
    receivers: BTreeSet<RouterId>,
}

impl Members {
    /// Of random members, the least-named both sends and receives, so it is the root in every mode.
    pub fn new(spec: &Multicast, mode: Mode, model: &Model, seed: Seed) -> Result<Members> {
        let mut sources = choose(&spec.sources, model, seed)?;
        let mut receivers = choose(&spec.receivers, model, seed.derive(1))?;
        let least =
            sources.iter().chain(&receivers).copied().min_by_key(|&router| model.name(router));
        for (chosen, how) in [(&mut sources, &spec.sources), (&mut receivers, &spec.receivers)] {
            if let Some(least) =
                least.filter(|least| !chosen.contains(least) && !matches!(how, Routers::Named(_)))
            {
                chosen[0] = least;
            }
        }
        Ok(Members {
            mode,
            sources: sources.into_iter().collect(),
            receivers: receivers.into_iter().collect(),
        })
    }

    pub fn with_role(&self, role: Role) -> &BTreeSet<RouterId> {
        if role == Role::Source { &self.sources } else { &self.receivers }
    }

    /// The group that this source sends to.
    pub fn group(&self, source: RouterId) -> Result<Prefix> {
        Ok(match self.mode {
            Mode::PerSource => format!("/icm/ssm/g/{source}").parse()?,
            mode => format!("/icm/{}/g", mode.word()).parse()?,
        })
    }

    /// The least-named running anchor.
    pub fn root(&self, model: &Model) -> Result<RouterId> {
        let anchors = if self.mode == Mode::Rim { &self.receivers } else { &self.sources };
        let running = anchors.iter().copied().filter(|&router| model.is_running(router));
        running.min_by_key(|&router| model.name(router)).context("the group has no running anchor")
    }

    /// All that the members ask of their routers.
    fn claims(&self) -> Result<BTreeSet<Claim>> {
        let mut claims = BTreeSet::new();
        for &source in self.sources.iter().filter(|_| self.mode != Mode::Rim) {
            claims.insert(Claim { router: source, group: self.group(source)?, as_anchor: true });
        }
        // Where all sources share one group, any id gives its name.
        let shared = BTreeSet::from([RouterId::new(0)]);
        for &source in if self.mode == Mode::PerSource { &self.sources } else { &shared } {
            let group = self.group(source)?;
            let as_anchor = self.mode == Mode::Rim;
            for &router in &self.receivers {
                claims.insert(Claim { router, group: group.clone(), as_anchor });
            }
        }
        Ok(claims)
    }

    /// The events by which they all join.
    pub fn joins(&self) -> Result<Vec<Event>> {
        Ok(self.claims()?.iter().map(|claim| claim.event(true)).collect())
    }

    /// Lets one member join or leave, and gives the events. A source of a RIM group needs none.
    pub fn change(&mut self, router: RouterId, role: Role, joins: bool) -> Result<Vec<Event>> {
        let before = self.claims()?;
        let members = if role == Role::Source { &mut self.sources } else { &mut self.receivers };
        let changed = if joins { members.insert(router) } else { members.remove(&router) };
        ensure!(
            changed,
            "that router {} that role",
            if joins { "already has" } else { "does not have" }
        );
        Ok(before.symmetric_difference(&self.claims()?).map(|claim| claim.event(joins)).collect())
    }

    /// What is sent by those that are sources both here and `later`.
    pub fn flows(
        &self,
        later: &Members,
        interval: Duration,
        end: Duration,
        seed: Seed,
    ) -> Result<Vec<Flows>> {
        let flows = |&source: &RouterId| {
            Ok(pushes(source, self.group(source)?, Reach::All, Pace::until(end, interval), seed))
        };
        self.sources.intersection(&later.sources).map(flows).collect()
    }
}

/// What a member asks of its router. Events are planned in the order of these fields.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Claim {
    router: RouterId,
    group: Prefix,
    /// Or else as a subscriber.
    as_anchor: bool,
}

impl Claim {
    /// The event that makes the claim, or else that gives it up.
    fn event(&self, is_made: bool) -> Event {
        let (router, group) = (self.router, self.group.clone());
        match (self.as_anchor, is_made) {
            (true, true) => Event::AddPrefix(router, group),
            (true, false) => Event::DeletePrefix(router, group),
            (false, true) => Event::Subscribe(router, group),
            (false, false) => Event::Unsubscribe(router, group),
        }
    }
}
