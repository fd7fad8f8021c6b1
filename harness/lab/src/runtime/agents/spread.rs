//! Which of a Swarm's nodes a lab uses, and which routers each of them gets.

use std::net::{IpAddr, Ipv4Addr};

use anyhow::{Context, Result, bail, ensure};
use icn_docker::Node;
use icn_topology::{PerRouter, Topology};
use serde::{Deserialize, Serialize};

/// Every two hosts have a tunnel to test the way between them.
const MOST_HOSTS: usize = 256;

/// The options of `--runtime swarm`.
#[derive(Clone, Debug, Default, PartialEq, Eq, clap::Args, Serialize, Deserialize)]
pub struct Spread {
    /// Use only these nodes of the Swarm [default: all that are ready and active]
    #[arg(long, value_name = "NODE,...", value_delimiter = ',')]
    pub hosts: Vec<String>,
    /// Put a router on this node; may be repeated
    #[arg(long = "pin", value_name = "ROUTER=NODE")]
    pub pins: Vec<String>,
    /// Push the image to this repository for the nodes to pull [default: copy it over ssh]
    #[arg(long, value_name = "REPOSITORY")]
    pub registry: Option<String>,
}

impl Spread {
    pub fn check_wanted(&self, is_for_swarm: bool) -> Result<()> {
        ensure!(
            is_for_swarm || *self == Spread::default(),
            "--hosts, --pin and --registry go with --runtime swarm"
        );
        Ok(())
    }

    /// In the order of their names.
    pub(super) fn choose(&self, mut nodes: Vec<Node>, architecture: &str) -> Result<Vec<Node>> {
        let obstacle = |node: &Node| match node {
            Node { is_ready: false, .. } => Some("is down".to_owned()),
            Node { is_active: false, .. } => Some("is drained or paused".to_owned()),
            _ if node.os == "linux" && node.architecture == architecture => None,
            _ => Some(format!(
                "runs {} on {}, and this binary is for linux on {architecture}",
                node.os, node.architecture
            )),
        };
        // A node that has left and joined again is listed twice.
        nodes.sort_by_key(|node| (node.name.clone(), obstacle(node).is_some()));
        for wanted in &self.hosts {
            let node = &nodes[find(&nodes, wanted).context("--hosts")?];
            obstacle(node).map_or(Ok(()), |obstacle| bail!("--hosts: {wanted} {obstacle}"))?;
        }
        nodes.retain(|node| {
            obstacle(node).is_none() && (self.hosts.is_empty() || self.hosts.contains(&node.name))
        });
        ensure!(!nodes.is_empty(), "none of its nodes is ready and active; see `docker node ls`");
        ensure!(
            nodes.len() <= MOST_HOSTS,
            "a lab may have {MOST_HOSTS} hosts; choose some with --hosts"
        );
        if let Some([node, _]) = nodes.windows(2).find(|pair| pair[0].name == pair[1].name) {
            bail!("two of its nodes are named {}; give each host a name of its own", node.name);
        }
        Ok(nodes)
    }

    /// The number of each router's host among `nodes`.
    pub(super) fn homes(&self, topology: &Topology, nodes: &[Node]) -> Result<Vec<usize>> {
        let cores: Vec<usize> = nodes.iter().map(|node| node.cores).collect();
        Ok(icn_cluster::split(&topology.neighbours(), &cores, &self.pinned(topology, nodes)?)
            .into_iter()
            .collect())
    }

    pub(super) fn pinned(
        &self,
        topology: &Topology,
        nodes: &[Node],
    ) -> Result<PerRouter<Option<usize>>> {
        let mut pins = topology.per_router(None);
        for pin in &self.pins {
            let mut read = || {
                // A router's name may hold an `=`, and a host's may not.
                let (router, node) = pin.rsplit_once('=').context("write ROUTER=NODE")?;
                let (router, node) = (topology.find_router(router)?, find(nodes, node)?);
                ensure!(
                    pins[router].replace(node).is_none_or(|other| other == node),
                    "it is pinned to two hosts"
                );
                Ok(())
            };
            read().with_context(|| format!("--pin {pin}"))?;
        }
        Ok(pins)
    }
}

fn find(nodes: &[Node], name: &str) -> Result<usize> {
    let names: Vec<&str> = nodes.iter().map(|node| node.name.as_str()).collect();
    names
        .iter()
        .position(|&known| known == name)
        .with_context(|| icn_input::unknown("host", name, &names))
}

pub(super) fn address_of(node: &Node) -> Result<Ipv4Addr> {
    match node.address {
        IpAddr::V4(address) => Ok(address),
        IpAddr::V6(address) => bail!(
            "host {} joined the Swarm at {address}, and a lab needs IPv4 between its hosts",
            node.name
        ),
    }
}
