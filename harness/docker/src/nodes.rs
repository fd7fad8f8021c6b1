//! The members of a Swarm.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::json;

use crate::info::as_uname;
use crate::{Client, Labels};

const NANO_CPUS_IN_A_CORE: u64 = 1_000_000_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    pub id: String,
    /// Its host name.
    pub name: String,
    /// Unspecified for a node that has not yet reported to a manager.
    pub address: IpAddr,
    pub is_ready: bool,
    /// Whether it takes tasks, and is neither paused nor drained.
    pub is_active: bool,
    /// As `uname -m` gives it.
    pub architecture: String,
    pub os: String,
    pub cores: usize,
    /// Those that `docker node update` gave it.
    pub labels: Labels,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Listed {
    #[serde(rename = "ID")]
    id: String,
    spec: Spec,
    description: Description,
    status: Status,
    manager_status: Option<Status>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Spec {
    availability: String,
    labels: Option<Labels>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Description {
    hostname: String,
    platform: Platform,
    resources: Resources,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Platform {
    architecture: String,
    #[serde(rename = "OS")]
    os: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Resources {
    #[serde(rename = "NanoCPUs")]
    nano_cpus: u64,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Status {
    state: String,
    addr: String,
}

impl Client {
    /// Only a manager answers.
    pub fn nodes(&self) -> Result<Vec<Node>> {
        let listed = self.list::<Listed>("/nodes", json!({}), &[]);
        let listed = listed.context("Docker cannot list the Swarm's nodes")?;
        Ok(listed.into_iter().map(Node::from).collect())
    }
}

impl Listed {
    /// A manager can report 0.0.0.0 as its own address, but not as the one where it listens.
    fn address(&self) -> Option<IpAddr> {
        let reported = self.status.addr.parse::<IpAddr>().ok();
        let listening = || self.manager_status.as_ref()?.addr.parse::<SocketAddr>().ok();
        let usable = reported.filter(|ip| !ip.is_unspecified() && !ip.is_loopback());
        usable.or_else(|| Some(listening()?.ip())).or(reported)
    }
}

impl From<Listed> for Node {
    fn from(node: Listed) -> Node {
        Node {
            address: node.address().unwrap_or(Ipv4Addr::UNSPECIFIED.into()),
            id: node.id,
            name: node.description.hostname,
            is_ready: node.status.state == "ready",
            is_active: node.spec.availability == "active",
            architecture: as_uname(&node.description.platform.architecture),
            os: node.description.platform.os,
            cores: (node.description.resources.nano_cpus / NANO_CPUS_IN_A_CORE) as usize,
            labels: node.spec.labels.unwrap_or_default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_manager_that_reports_no_address_has_the_one_where_it_listens() {
        for (reported, right) in
            [("0.0.0.0", "192.0.2.1"), ("127.0.0.1", "192.0.2.1"), ("192.0.2.7", "192.0.2.7")]
        {
            let node =
                json!({"Status": {"Addr": reported}, "ManagerStatus": {"Addr": "192.0.2.1:2377"}});
            let node = Node::from(serde_json::from_value::<Listed>(node).unwrap());
            assert_eq!(node.address.to_string(), right);
        }
    }
}
