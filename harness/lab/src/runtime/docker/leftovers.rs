//! What an engine has kept of labs, as it does when a reboot empties the state directory.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result};
use icn_docker::{Address, Client};

use super::engine;
use super::labels::{LAB, Maker};
use crate::runtime::{Site, socket};

const MAKERS: [Maker; 2] = [Maker::Harness, Maker::Agents];

pub struct Leftovers {
    client: Client,
    is_manager: bool,
}

impl Leftovers {
    /// `None` if there is no engine that this user could have made a lab on.
    pub fn ask() -> Result<Option<Leftovers>> {
        let address = match engine::address() {
            Ok(Address::Unix(path)) if socket::connect(&path).is_err() => return Ok(None),
            Ok(address) => address,
            Err(_) => return Ok(None),
        };
        let client = engine::connect(&address)?;
        let swarm = client.info().context("the engine failed")?.swarm;
        Ok(Some(Leftovers { client, is_manager: swarm.is_some_and(|node| node.is_manager) }))
    }

    /// The names of the labs of this user and state directory that have containers or a service.
    pub fn labs(&self, state: &Path) -> Result<BTreeSet<String>> {
        let mut found = Vec::new();
        for maker in MAKERS {
            found.extend(self.client.labels_of_all(&maker.owner_labels(state))?);
        }
        if self.is_manager {
            let services = self.client.services(&Maker::Agents.owner_labels(state))?;
            found.extend(services.into_iter().map(|(_, labels)| labels));
        }
        Ok(found.into_iter().filter_map(|mut labels| labels.remove(LAB)).collect())
    }

    /// Each task of a service clears its node as it ends.
    pub fn remove(&self, site: &Site<'_>) -> Result<()> {
        if self.is_manager {
            let services = self.client.services(&Maker::Agents.lab_labels(site))?;
            services.iter().try_for_each(|(name, _)| self.client.remove_service(name))?;
        }
        MAKERS.iter().try_for_each(|maker| self.client.remove_all(&maker.lab_labels(site)))
    }
}
