//! What a host must know of a lab to wire and drive its part of it.

use icn_network::{Model, Wiring};
use icn_topology::{LinkId, PerLink, PerRouter, RouterId};
use icn_wire::RouterName;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Layout {
    pub names: PerRouter<RouterName>,
    pub ends: PerLink<[RouterId; 2]>,
    pub is_foreign: PerRouter<bool>,
    /// The number of each router's host.
    pub homes: PerRouter<usize>,
}

impl Layout {
    /// With no `homes`, every router is on host 0.
    pub fn new(model: &Model, homes: &[usize]) -> Layout {
        Layout {
            names: model.topology.routers.clone(),
            ends: model.topology.links.map(|link| link.ends),
            is_foreign: model.router_ids().map(|router| model.is_foreign(router)).collect(),
            homes: model
                .router_ids()
                .map(|id| homes.get(id.index()).copied().unwrap_or(0))
                .collect(),
        }
    }

    /// Whether its parts agree, as they must before any other method is called.
    pub fn is_whole(&self) -> bool {
        let is_link = |&[a, b]: &[RouterId; 2]| a != b && self.names.has_id(a.max(b));
        [self.is_foreign.len(), self.homes.len()] == [self.names.len(); 2]
            && self.ends.iter().all(is_link)
    }

    pub fn wiring(&self) -> Wiring {
        Wiring::of(self.names.len(), &self.ends)
    }

    pub fn routers_of(&self, host: usize) -> Vec<RouterId> {
        self.homes.ids().filter(|&router| self.homes[router] == host).collect()
    }

    /// One host, or two if the link is cut.
    pub fn hosts_of(&self, link: LinkId) -> Vec<usize> {
        let mut hosts = self.ends[link].map(|router| self.homes[router]).to_vec();
        hosts.dedup();
        hosts
    }

    pub fn is_cut(&self, link: LinkId) -> bool {
        let [a, b] = self.ends[link];
        self.homes[a] != self.homes[b]
    }
}
