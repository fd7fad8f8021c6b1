//! A checked topology, whatever file it came from.

use std::collections::{BTreeMap, BTreeSet};

use icn_control::Impairment;
use icn_protocol::{Options, ProtocolName};
use icn_wire::{Cost, Prefix, RouterName};
use serde::{Deserialize, Serialize};

/// A router's position in [`Topology::routers`].
pub type RouterId = usize;
/// A link's position in [`Topology::links`].
pub type LinkId = usize;
/// The anchors of each prefix. No set is empty.
pub type Placement = BTreeMap<Prefix, BTreeSet<RouterId>>;

/// Names are distinct. No link joins a router to itself, and no two join the same pair.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Topology {
    pub name: String,
    pub protocol: Option<ProtocolName>,
    pub settings: Settings,
    pub routers: Vec<RouterName>,
    pub links: Vec<Link>,
    /// The prefixes that the file places by hand.
    pub prefixes: Option<Placement>,
    pub workload: Option<Workload>,
    /// (longitude, latitude) in degrees, for the routers whose place is known.
    pub coordinates: BTreeMap<RouterId, (f64, f64)>,
    /// (x, y) on a drawing, in any unit, for maps that are not geographic.
    #[serde(default)]
    pub positions: BTreeMap<RouterId, (f64, f64)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    pub ends: [RouterId; 2],
    pub cost: Cost,
    /// Applies in each direction.
    pub impairment: Impairment,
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

impl Link {
    pub fn new(a: RouterId, b: RouterId) -> Link {
        Link { ends: [a, b], cost: Cost::ONE, impairment: Impairment::default() }
    }
}

impl Topology {
    pub fn router(&self, name: &str) -> Option<RouterId> {
        self.routers.iter().position(|router| router.as_str() == name)
    }

    pub fn link(&self, a: RouterId, b: RouterId) -> Option<LinkId> {
        self.links.iter().position(|link| link.ends == [a, b] || link.ends == [b, a])
    }
}
