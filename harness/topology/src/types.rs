//! A checked topology, whatever file it came from.

use std::collections::{BTreeMap, BTreeSet};

use icn_catalogue::{Plane, ProtocolName};
use icn_protocol::Options;
use icn_wire::{Prefix, RouterName};
use serde::{Deserialize, Serialize};

use crate::{HyperbolicPoint, Link, LinkDefaults, LinkId, PerLink, PerRouter, RouterId};

/// The anchors of each prefix. No set is empty.
pub type Placement = BTreeMap<Prefix, BTreeSet<RouterId>>;

/// Names are distinct. No link joins a router to itself, and no two join the same pair.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Topology {
    pub name: String,
    pub protocol: Option<ProtocolName>,
    #[serde(default)]
    pub plane: Plane,
    pub settings: Settings,
    pub routers: PerRouter<RouterName>,
    pub links: PerLink<Link>,
    /// They are in `links` already, and are kept for links that are added.
    #[serde(default)]
    pub defaults: LinkDefaults,
    /// The prefixes that the file places by hand.
    pub prefixes: Option<Placement>,
    pub workload: Option<Workload>,
    /// (longitude, latitude) in degrees, for the routers whose place is known.
    pub coordinates: BTreeMap<RouterId, (f64, f64)>,
    /// (x, y) on a drawing, in any unit, for maps that are not geographic.
    #[serde(default)]
    pub positions: BTreeMap<RouterId, (f64, f64)>,
    #[serde(default)]
    pub hyperbolic: BTreeMap<RouterId, HyperbolicPoint>,
    #[serde(default)]
    pub mixed: Option<Mixed>,
}

/// The foreign forwarders of a mixed lab.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mixed {
    /// One that takes static routes.
    pub adapter: ProtocolName,
    /// They take no part in routing.
    pub routers: BTreeSet<RouterId>,
    pub routes: Vec<StaticRoute>,
}

/// `at` and `via` are neighbours, and at least one of them is foreign.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StaticRoute {
    pub at: RouterId,
    pub prefix: Prefix,
    pub via: RouterId,
}

/// A random placement: each of `prefixes` at `replicas` of `anchors` routers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Workload {
    pub anchors: usize,
    pub prefixes: usize,
    pub replicas: usize,
    pub seed: u64,
}

/// The `timers` and `options` of a topology or an experiment file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// What every protocol shares: the timers, and the options of `forwarding`.
    pub timers: Options,
    pub options: BTreeMap<ProtocolName, Options>,
}

impl Settings {
    /// What was set for a router that runs this protocol.
    pub fn for_protocol(&self, protocol: ProtocolName) -> Options {
        let mut options = self.timers.clone();
        options.0.extend(self.options.get(&protocol).cloned().unwrap_or_default().0);
        options
    }
}

impl Topology {
    #[inline]
    pub fn router_ids(&self) -> impl Iterator<Item = RouterId> + Clone + use<> {
        self.routers.ids()
    }

    #[inline]
    pub fn link_ids(&self) -> impl Iterator<Item = LinkId> + Clone + use<> {
        self.links.ids()
    }

    /// A table that has this value for every router.
    pub fn per_router<T: Clone>(&self, value: T) -> PerRouter<T> {
        vec![value; self.routers.len()].into()
    }

    /// A table that has this value for every link.
    pub fn per_link<T: Clone>(&self, value: T) -> PerLink<T> {
        vec![value; self.links.len()].into()
    }

    pub fn router(&self, name: &str) -> Option<RouterId> {
        self.routers.position(|router| router.as_str() == name)
    }

    pub fn link(&self, a: RouterId, b: RouterId) -> Option<LinkId> {
        self.links.position(|link| link.ends == [a, b] || link.ends == [b, a])
    }
}
