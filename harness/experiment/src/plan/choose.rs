//! Turns `random`, `hub`, `last` and names into routers, links and prefixes.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use anyhow::{Context, Result, bail, ensure};
use icn_network::{Event, LinkState, Model};
use icn_protocol::host::Role;
use icn_topology::{Link, LinkId, RouterId};
use icn_wire::Prefix;

use super::members::Members;
use super::partition;
use super::rounds::Item;
use super::seed::Seed;
use super::splits::{Splits, narrowed};
use crate::spec::{AnchorChoice, LinkChoice, PrefixChoice, RouterChoice};

pub const NO_GROUP: &str = "this needs a group; add a `multicast` section";

/// The network as the steps so far have left it, and what they chose.
pub struct Chooser {
    pub model: Model,
    /// The routers that anchored a prefix at the cold start.
    anchors: BTreeSet<RouterId>,
    /// Every prefix that the network has had, but for the groups that it began with.
    prefixes: BTreeSet<Prefix>,
    links_chosen: Vec<LinkId>,
    routers_chosen: Vec<RouterId>,
    pairs_chosen: Vec<(RouterId, Prefix)>,
    /// Links that a flap has not finished with.
    pub flapping: BTreeSet<LinkId>,
    pub members: Option<Members>,
    /// That of the present round of a `for-each`.
    pub each: Option<Item>,
    /// A step has chosen `each` since this was last cleared.
    pub took_each: bool,
}

impl Chooser {
    pub fn new(model: Model, members: Option<Members>) -> Chooser {
        Chooser {
            anchors: model.placed_by_user().flat_map(|(_, anchors)| anchors).copied().collect(),
            prefixes: model.plain_prefixes().cloned().collect(),
            model,
            links_chosen: Vec::new(),
            routers_chosen: Vec::new(),
            pairs_chosen: Vec::new(),
            flapping: BTreeSet::new(),
            members,
            each: None,
            took_each: false,
        }
    }

    fn named_router(&self, name: &str) -> Result<RouterId> {
        Ok(self.model.topology.find_router(name)?)
    }

    /// `suits` tells which links the step can be done to; `wanted` describes them, as "failed link".
    pub fn links(
        &mut self,
        choice: &LinkChoice,
        seed: Seed,
        wanted: &str,
        suits: impl Fn(&Model, LinkId) -> bool,
    ) -> Result<Vec<LinkId>> {
        let model = &self.model;
        let is_free = |link: &LinkId| suits(model, *link) && !self.flapping.contains(link);
        let free = model.link_ids().filter(is_free);
        let link = match *choice {
            LinkChoice::All => {
                let links: Vec<LinkId> = free.collect();
                return (!links.is_empty())
                    .then_some(links)
                    .context(format!("there is no {wanted}"));
            }
            LinkChoice::Between(ref a, ref b) => model.topology.find_link(a, b)?,
            LinkChoice::Each => {
                let Some(Item::Link(link)) = self.each else { bail!(misplaced_each("links")) };
                self.took_each = true;
                link
            }
            LinkChoice::Last => {
                let link = self.links_chosen.iter().copied().rfind(|&link| suits(model, link));
                link.with_context(|| format!("`last` needs a {wanted} that an earlier step chose"))?
            }
            LinkChoice::Random { split } => {
                let splits = Splits::new(model, split);
                let link = seed.order(free).into_iter().find(|&link| splits.allows_link(link));
                link.with_context(|| format!("there is no {wanted}{}", narrowed(split)))?
            }
        };
        self.links_chosen.push(link);
        Ok(vec![link])
    }

    pub fn router(
        &mut self,
        choice: &RouterChoice,
        seed: Seed,
        wanted: &str,
        suits: impl Fn(&Model, RouterId) -> bool,
    ) -> Result<RouterId> {
        let model = &self.model;
        let suitable = model.router_ids().filter(|&router| suits(model, router));
        let first = |routers: Vec<RouterId>| {
            let splits = Splits::new(model, choice.split);
            let found = routers.into_iter().find(|&router| splits.allows_router(router));
            found.with_context(|| format!("there is no {wanted}{}", narrowed(choice.split)))
        };
        let router =
            match (model.topology.router(&choice.word), choice.word.to_lowercase().as_str()) {
                (_, "each") if matches!(self.each, Some(Item::Router(_))) => self.each_router()?,
                (Some(router), _) => router,
                (None, "each") => self.each_router()?,
                (None, "random") => first(seed.order(suitable))?,
                (None, "anchor") => {
                    let is_anchor = |router: &RouterId| {
                        model.placed_by_user().any(|(_, anchors)| anchors.contains(router))
                    };
                    let anchors = seed.order(suitable.filter(is_anchor));
                    ensure!(!anchors.is_empty(), "there is no {wanted} that anchors a prefix");
                    first(anchors)?
                }
                (None, "hub") => {
                    let mut routers: Vec<RouterId> = suitable.collect();
                    routers
                        .sort_by_key(|&r| (Reverse(model.wiring().ports(r).len()), model.name(r)));
                    first(routers)?
                }
                (None, "root") => self.members.as_ref().context(NO_GROUP)?.root(model)?,
                (None, "last") => {
                    let router = self.routers_chosen.iter().copied().rfind(|&r| suits(model, r));
                    router.with_context(|| {
                        format!("`last` needs a {wanted} that an earlier step chose")
                    })?
                }
                (None, _) => self.named_router(&choice.word)?,
            };
        self.routers_chosen.push(router);
        Ok(router)
    }

    /// A link between two routers that have none. `last` then stands for it.
    pub fn new_link(&mut self, [one, other]: &[RouterChoice; 2], seed: Seed) -> Result<Link> {
        // The end that is named is known first, so that a random one can be fitted to it.
        let is_swapped = self.model.topology.router(&one.word).is_none();
        let (first, second) = if is_swapped { (other, one) } else { (one, other) };
        let a = self.router(first, seed, "running router", Model::is_running)?;
        let is_apart =
            |model: &Model, b| model.is_running(b) && a != b && model.topology.link(a, b).is_none();
        let b =
            self.router(second, seed.derive(1), "running router without such a link", is_apart)?;
        self.links_chosen.push(LinkId::new(self.model.links.len()));
        let defaults = self.model.topology.defaults;
        Ok(if is_swapped { defaults.link(b, a) } else { defaults.link(a, b) })
    }

    /// Those of the router that is about to be added. `last` then stands for it, and for the last of them.
    pub fn links_of_new_router(
        &mut self,
        neighbours: &[RouterChoice],
        seed: Seed,
    ) -> Result<Vec<Link>> {
        let new = RouterId::new(self.model.routers.len());
        let mut links: Vec<Link> = Vec::new();
        for choice in neighbours {
            let is_free = |model: &Model, router| {
                model.is_running(router) && links.iter().all(|link| link.ends[1] != router)
            };
            let neighbour = self.router(choice, seed, "running router", is_free)?;
            self.links_chosen.push(LinkId::new(self.model.links.len() + links.len()));
            links.push(self.model.topology.defaults.link(new, neighbour));
        }
        self.routers_chosen.push(new);
        Ok(links)
    }

    fn each_router(&mut self) -> Result<RouterId> {
        let Some(Item::Router(router)) = self.each else { bail!(misplaced_each("routers")) };
        self.took_each = true;
        Ok(router)
    }

    /// The router that joins or leaves the group, and the events that follow.
    pub fn membership(
        &mut self,
        choice: &RouterChoice,
        role: Role,
        joins: bool,
        seed: Seed,
    ) -> Result<(RouterId, Vec<Event>)> {
        let mut members = self.members.clone().context(NO_GROUP)?;
        let suits = |model: &Model, router| {
            model.is_running(router) && members.with_role(role).contains(&router) != joins
        };
        let wanted = if joins {
            "running router that lacks that role"
        } else {
            "running router in that role"
        };
        let router = self.router(choice, seed, wanted, suits)?;
        let events = members.change(router, role, joins)?;
        self.members = Some(members);
        Ok((router, events))
    }

    /// One side of a partition, and the working links that leave it.
    pub fn cut(&self, side: Option<&[String]>, seed: Seed) -> Result<(usize, Vec<LinkId>)> {
        let side: BTreeSet<RouterId> = match side {
            Some(names) => {
                names.iter().map(|name| self.named_router(name)).collect::<Result<_>>()?
            }
            None => {
                partition::random_side(&self.model, &mut fastrand::Rng::with_seed(seed.value()))
                    .context("no two routers are connected, so there is nothing to partition")?
            }
        };
        // A link to a stopped router is cut too, or starting that router would heal the partition.
        let crosses = |&link: &LinkId| {
            let [a, b] = self.model.topology.links[link].ends.map(|end| side.contains(&end));
            a != b && self.model.links[link] == LinkState::Up
        };
        let links: Vec<LinkId> = self.model.link_ids().filter(crosses).collect();
        if links.is_empty() {
            bail!("no working link joins these routers to the rest");
        }
        Ok((side.len(), links))
    }

    /// The addition, or else the deletion, of one replica.
    pub fn replica(&mut self, choice: &AnchorChoice, add: bool, seed: Seed) -> Result<Event> {
        let (router, prefix) = match choice {
            AnchorChoice::Pair(router, prefix) => self.pair(router.as_ref(), prefix, add, seed)?,
            AnchorChoice::Last => {
                let mut pairs = self.pairs_chosen.iter();
                let verb = if add { "deleted" } else { "added" };
                (pairs.rfind(|(router, prefix)| self.model.is_anchor(*router, prefix) != add))
                    .with_context(|| format!("`last` needs a prefix that an earlier step {verb}"))?
                    .clone()
            }
        };
        self.pairs_chosen.push((router, prefix.clone()));
        Ok(self.change(router, prefix, add))
    }

    /// A deletion or an addition, by turns, which `last` does not see.
    pub fn churn(&mut self, number: u32, seed: Seed) -> Result<Event> {
        let seed = seed.derive(number.into());
        let has_replica = self
            .model
            .placed_by_user()
            .flat_map(|(_, anchors)| anchors)
            .any(|&r| self.model.is_running(r));
        let add = number % 2 == 1 || !has_replica;
        let (router, prefix) = self.pair(None, &PrefixChoice::Random, add, seed)?;
        Ok(self.change(router, prefix, add))
    }

    fn change(&mut self, router: RouterId, prefix: Prefix, add: bool) -> Event {
        self.prefixes.insert(prefix.clone());
        if add { Event::AddPrefix(router, prefix) } else { Event::DeletePrefix(router, prefix) }
    }

    fn pair(
        &mut self,
        router: Option<&RouterChoice>,
        prefix: &PrefixChoice,
        add: bool,
        seed: Seed,
    ) -> Result<(RouterId, Prefix)> {
        let is_random = |choice: &&RouterChoice| {
            choice.is("random") && self.model.topology.router(&choice.word).is_none()
        };
        let routers = match router.filter(|choice| !is_random(choice)) {
            Some(choice) => vec![self.router(choice, seed, "running router", Model::is_running)?],
            // With no anchors at all, any router may become the first.
            None if add && !self.anchors.is_empty() => {
                seed.order(self.model.running().filter(|router| self.anchors.contains(router)))
            }
            None => seed.order(self.model.running()),
        };
        self.took_each |= matches!(prefix, PrefixChoice::Each);
        let suited = |prefix: &Prefix| {
            let mut routers = routers.iter().copied();
            Some((routers.find(|&r| self.model.is_anchor(r, prefix) != add)?, prefix.clone()))
        };
        let found = match prefix {
            PrefixChoice::Named(prefix) if routers.len() == 1 => Some((routers[0], prefix.clone())),
            PrefixChoice::Named(prefix) => suited(prefix),
            PrefixChoice::Each => match &self.each {
                Some(Item::Prefix(prefix)) => suited(prefix),
                _ => bail!(misplaced_each("prefixes")),
            },
            PrefixChoice::New => suited(&self.new_prefix()?),
            PrefixChoice::Random => {
                let count = self.prefixes.len().max(1) as u64;
                let skipped = (seed.derive_from(b"prefix").value() % count) as usize;
                let mut prefixes = self.prefixes.iter().skip(skipped).chain(&self.prefixes);
                match prefixes.find_map(suited) {
                    None if add => suited(&self.new_prefix()?),
                    found => found,
                }
            }
        };
        found.context(match add {
            true => "there is no running anchor that lacks the prefix",
            false => "no running router that the step allows anchors such a prefix",
        })
    }

    fn new_prefix(&self) -> Result<Prefix> {
        for number in 1.. {
            let prefix: Prefix = format!("/new/{number}").parse()?;
            if !self.prefixes.contains(&prefix) {
                return Ok(prefix);
            }
        }
        bail!("there is no unused prefix")
    }
}

fn misplaced_each(items: &str) -> String {
    format!("this `each` has a meaning only in the steps of a `for-each` over {items}")
}
