//! The links, routers or prefixes that a `for-each` goes over.

use anyhow::{Result, ensure};
use icn_network::Model;
use icn_topology::{LinkId, RouterId};
use icn_wire::Prefix;
use serde::{Deserialize, Serialize};

use super::seed::Seed;
use super::splits::{Splits, narrowed};
use crate::results::Items;
use crate::spec::ForEach;

/// What `each` stands for.
#[derive(Clone)]
pub enum Item {
    Link(LinkId),
    Router(RouterId),
    Prefix(Prefix),
}

/// What a row says of its round.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Round {
    /// From 1.
    pub number: usize,
    pub items: Items,
    pub item: Vec<String>,
}

impl Item {
    pub fn names(&self, model: &Model) -> Vec<String> {
        match self {
            Item::Link(link) => {
                model.topology.links[*link].ends.map(|end| model.name(end).to_string()).to_vec()
            }
            Item::Router(router) => vec![model.name(*router).to_string()],
            Item::Prefix(prefix) => vec![prefix.to_string()],
        }
    }
}

/// In a random order, so that what changes in the course of a trial favours no part of the map.
pub fn items(spec: &ForEach, model: &Model, seed: Seed) -> Result<Vec<Item>> {
    let most = spec.sample.unwrap_or(usize::MAX);
    let splits = Splits::new(model, spec.split);
    let (items, wanted): (Vec<Item>, _) = match spec.items {
        Items::Links => {
            let links = seed.order(model.link_ids().filter(|&link| model.is_usable(link)));
            let suited = links.into_iter().filter(|&link| splits.allows_link(link));
            (suited.take(most).map(Item::Link).collect(), "working link")
        }
        Items::Routers => {
            let routers = seed.order(model.running());
            let suited = routers.into_iter().filter(|&router| splits.allows_router(router));
            (suited.take(most).map(Item::Router).collect(), "running router")
        }
        Items::Prefixes => {
            let mut prefixes: Vec<&Prefix> = model.plain_prefixes().collect();
            prefixes.sort_by_cached_key(|prefix| {
                seed.derive_from(prefix.to_string().as_bytes()).value()
            });
            (prefixes.into_iter().take(most).cloned().map(Item::Prefix).collect(), "prefix")
        }
    };
    ensure!(!items.is_empty(), "there is no {wanted}{}", narrowed(spec.split));
    Ok(items)
}
