//! The hosts of a lab that is reached through agents, as its directory records them.

use std::fs;
use std::io::ErrorKind;
use std::net::Ipv4Addr;
use std::path::Path;

use anyhow::{Context, Result};
use icn_cluster::channel::Secret;
use icn_docker::Labels;
use icn_topology::RouterId;
use serde::{Deserialize, Serialize};

const FILE: &str = "hosts.json";
const DRAFT: &str = "hosts.json.new";

#[derive(Clone, Serialize, Deserialize)]
pub struct Fleet {
    /// As `DOCKER_HOST` gives it: the Swarm's manager, or else the lab's one engine.
    pub engine: String,
    pub charter: Charter,
    pub members: Vec<Member>,
    /// The number of each router's host.
    pub homes: Vec<usize>,
    /// A `down` has begun, and may have had to leave a host.
    pub is_ending: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Member {
    pub name: String,
    pub cores: usize,
    /// It may have containers that only its agent can remove.
    pub is_in_use: bool,
}

/// What an agent is given when it starts. In a Swarm it travels as a secret.
#[derive(Clone, Serialize, Deserialize)]
pub struct Charter {
    pub secret: Secret,
    /// The name of the agent's container.
    pub container: String,
    /// Of all the lab's containers.
    pub labels: Labels,
    pub image: Image,
    /// Those of the user's that an agent heeds, each as `NAME=value`.
    pub variables: Vec<String>,
    /// In the order of the hosts' numbers. There are none outside a Swarm.
    pub nodes: Vec<Node>,
    /// TCP for the agents, and UDP for VXLAN.
    pub port: u16,
    /// The number of the host that reads this.
    pub here: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Node {
    pub id: String,
    pub address: Ipv4Addr,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Image {
    /// Made from the contents, so a stale image is never run.
    pub tag: String,
    /// The image has no loader cache to say where the libraries are.
    pub library_path: String,
}

impl Image {
    /// What a container needs to start the binary.
    pub fn variable(&self) -> String {
        format!("LD_LIBRARY_PATH={}", self.library_path)
    }
}

impl Fleet {
    /// `None` for a lab whose containers the harness reaches itself.
    pub fn read(lab: &Path) -> Result<Option<Fleet>> {
        let path = lab.join(FILE);
        let read = || match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => anyhow::Ok(None),
            bytes => Ok(Some(serde_json::from_slice(&bytes?)?)),
        };
        read().with_context(|| format!("cannot read {}", path.display()))
    }

    pub fn write(&self, lab: &Path) -> Result<()> {
        fs::write(lab.join(DRAFT), serde_json::to_vec(self)?)
            .and_then(|()| fs::rename(lab.join(DRAFT), lab.join(FILE)))
            .with_context(|| format!("cannot write to {}", lab.display()))
    }

    pub fn routers_of(&self, host: usize) -> Vec<RouterId> {
        RouterId::all(self.homes.len())
            .filter(|router| self.homes[router.index()] == host)
            .collect()
    }

    pub fn is_swarm(&self) -> bool {
        !self.charter.nodes.is_empty()
    }
}
