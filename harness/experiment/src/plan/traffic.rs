//! Chooses consumers and a group's members, and plans what they send.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use icn_control::traffic::{Action, Flow, Objects, Pick};
use icn_network::{Event, Model};
use icn_protocol::{Group, Role};
use icn_topology::RouterId;
use icn_wire::{Prefix, Reach};
use serde::{Deserialize, Serialize};

use super::seed::Seed;
use crate::spec::{Mode, Multicast, Routers, Traffic};

/// Traffic begins this long before a phase's first event, so that some is in flight by then.
pub const LEAD: Duration = Duration::from_millis(100);
/// In one phase. Each packet is logged, and held in memory until the phase ends.
const MAX_PACKETS: u64 = 2_000_000;

/// The same flow at each of some routers, with its seed varied.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Flows {
    pub routers: Vec<RouterId>,
    pub flow: Flow,
}

impl Flows {
    fn new(
        routers: Vec<RouterId>,
        targets: Vec<Prefix>,
        action: Action,
        pace: (Duration, u64),
        seed: Seed,
    ) -> Flows {
        let (pick, interval, count) = (Pick::InTurn, pace.0, Some(pace.1));
        Flows {
            routers,
            flow: Flow { targets, pick, action, interval, count, seed: seed.value() >> 32 },
        }
    }

    pub fn each(&self) -> impl Iterator<Item = (RouterId, Flow)> + '_ {
        let seed =
            |router: RouterId| Seed::new(self.flow.seed).derive(router.index() as u64).value();
        self.routers
            .iter()
            .map(move |&router| (router, Flow { seed: seed(router), ..self.flow.clone() }))
    }

    /// From its start until all is sent.
    pub fn length(&self) -> Duration {
        self.flow.interval.mul_f64(self.flow.count.unwrap_or_default() as f64)
    }
}

pub fn check_size<'a>(all: impl Iterator<Item = &'a Flows>) -> Result<()> {
    let packets = |flows: &Flows| {
        flows.flow.count.unwrap_or_default().saturating_mul(flows.routers.len() as u64)
    };
    let total = all.map(packets).fold(0, u64::saturating_add);
    ensure!(total <= MAX_PACKETS, "its traffic is {total} packets, and the limit is {MAX_PACKETS}");
    Ok(())
}

/// The same seed gives a larger choice that holds the smaller.
pub fn choose(routers: &Routers, model: &Model, seed: Seed) -> Result<Vec<RouterId>> {
    let all = model.routers.len();
    let count = match routers {
        Routers::Named(names) => {
            let named = names.iter().map(|name| Ok(model.topology.find_router(name)?));
            return Ok(named.collect::<Result<BTreeSet<RouterId>>>()?.into_iter().collect());
        }
        Routers::Count(count) => *count,
        Routers::Share(share) => (share * all as f64).round() as usize,
    };
    ensure!((1..=all).contains(&count), "that makes {count} routers, and there are {all}");
    Ok(seed.order(model.router_ids())[..count].to_vec())
}

/// The prefixes that can be fetched, the most popular first.
fn ranked(model: &Model, seed: Seed) -> Result<Vec<Prefix>> {
    let mut prefixes: Vec<Prefix> =
        model.placement.keys().filter(|p| Group::of(p).is_none()).cloned().collect();
    ensure!(!prefixes.is_empty(), "there is no prefix to fetch");
    prefixes.sort_by_cached_key(|prefix| seed.derive_from(prefix.as_wire()).value());
    Ok(prefixes)
}

/// (interval, count) for sending from [`LEAD`] before a phase until `end`.
fn pace(interval: Duration, end: Duration) -> (Duration, u64) {
    (interval, (LEAD + end).div_duration_f64(interval).round().max(1.0) as u64)
}

/// The consumers of a `traffic` section, and what they ask for. They are the same in every step.
pub struct Consumers<'a> {
    pub spec: &'a Traffic,
    routers: Vec<RouterId>,
    targets: Vec<Prefix>,
}

impl<'a> Consumers<'a> {
    pub fn new(spec: &'a Traffic, model: &Model, seed: Seed) -> Result<Consumers<'a>> {
        Ok(Consumers {
            spec,
            routers: choose(&spec.consumers, model, seed)?,
            targets: ranked(model, seed)?,
        })
    }

    pub fn flows(&self, end: Duration, seed: Seed) -> Flows {
        let Traffic { interval, exponent, objects, lifetime, .. } = *self.spec;
        let action = Action::Fetch { objects, lifetime };
        let mut flows = Flows::new(
            self.routers.clone(),
            self.targets.clone(),
            action,
            pace(interval, end),
            seed,
        );
        flows.flow.pick = Pick::Zipf(exponent);
        flows
    }
}

/// Each consumer asks once for each of its own random choice of prefixes.
pub fn fetches(
    consumers: &[RouterId],
    prefixes: usize,
    interval: Duration,
    model: &Model,
    seed: Seed,
) -> Result<Vec<Flows>> {
    let action = Action::Fetch { objects: Objects::Exact, lifetime: crate::file::LIFETIME };
    let flows = |&router: &RouterId| {
        let mut targets = ranked(model, seed.derive(router.index() as u64))?;
        ensure!(prefixes <= targets.len(), "there are only {} prefixes to fetch", targets.len());
        targets.truncate(prefixes);
        Ok(Flows::new(vec![router], targets, action, (interval, prefixes as u64), seed))
    };
    consumers.iter().map(flows).collect()
}

pub fn pushes(
    source: RouterId,
    group: Prefix,
    reach: Reach,
    pace: (Duration, u64),
    seed: Seed,
) -> Flows {
    Flows::new(vec![source], vec![group], Action::Push(reach), pace, seed)
}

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

    /// (router, group, whether as an anchor) for all that the members ask of their routers.
    fn claims(&self) -> Result<BTreeSet<(RouterId, Prefix, bool)>> {
        let mut claims = BTreeSet::new();
        for &source in self.sources.iter().filter(|_| self.mode != Mode::Rim) {
            claims.insert((source, self.group(source)?, true));
        }
        // Where all sources share one group, any id gives its name.
        let shared = BTreeSet::from([RouterId::new(0)]);
        for &source in if self.mode == Mode::PerSource { &self.sources } else { &shared } {
            let group = self.group(source)?;
            claims
                .extend(self.receivers.iter().map(|&r| (r, group.clone(), self.mode == Mode::Rim)));
        }
        Ok(claims)
    }

    /// The events by which they all join.
    pub fn joins(&self) -> Result<Vec<Event>> {
        Ok(self.claims()?.iter().map(|claim| event(claim, true)).collect())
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
        Ok(before.symmetric_difference(&self.claims()?).map(|claim| event(claim, joins)).collect())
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
            Ok(pushes(source, self.group(source)?, Reach::All, pace(interval, end), seed))
        };
        self.sources.intersection(&later.sources).map(flows).collect()
    }
}

fn event(claim: &(RouterId, Prefix, bool), made: bool) -> Event {
    let event = match (claim.2, made) {
        (true, true) => Event::AddPrefix,
        (true, false) => Event::DeletePrefix,
        (false, true) => Event::Subscribe,
        (false, false) => Event::Unsubscribe,
    };
    event(claim.0, claim.1.clone())
}
