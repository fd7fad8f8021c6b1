//! Keeps the lab's list of prefixes ahead of what routers are told.

use std::net::IpAddr;

use anyhow::Result;
use icn_control::addresses::RouterAddresses;
use icn_control::{IpSetup, Request};
use icn_topology::RouterId;
use icn_wire::{Block, Prefix};

use super::LabDriver;
use crate::ip;
use crate::layout::router_directory;

impl LabDriver {
    /// Gives each prefix that is new its block, in a lab whose prefixes have blocks.
    pub fn list<'a>(
        &mut self,
        prefixes: impl IntoIterator<Item = &'a Prefix> + Clone,
    ) -> Result<()> {
        let Some(directory) = &mut self.directory else { return Ok(()) };
        ip::list(directory, prefixes)?;
        let mut hosts = self.hosts();
        let (count, Some(remote)) = (hosts.count(), hosts.remote_mut()) else { return Ok(()) };
        (0..count).try_for_each(|host| remote.send_prefixes(host))
    }

    /// The router's own, of IPv4 and then of IPv6. It has none outside the IP plane.
    pub fn addresses(&self, router: RouterId) -> Vec<IpAddr> {
        let Ok(Some(setup)) = IpSetup::of(&self.lab.join(router_directory(router))) else {
            return Vec::new();
        };
        let own = setup.addresses();
        [own.v4.into()].into_iter().chain(setup.has_ipv6.then_some(own.v6.into())).collect()
    }

    /// The prefix that a user means, who may have typed its block or the address that its anchors hold.
    pub fn prefix_meant(&mut self, typed: Prefix) -> Prefix {
        let Some((block, directory)) = Block::of(&typed).zip(self.directory.as_mut()) else {
            return typed;
        };
        let block =
            RouterAddresses::of_v6(block.network()).map_or(block, |own| Block::only(own.v4));
        directory.find(|all| all.prefix(all.routed_by(block)?).cloned()).unwrap_or(typed)
    }

    pub(super) fn list_prefixes_of(&mut self, request: &Request) -> Result<()> {
        match request {
            Request::Prepare(place) => self.list(&place.config.prefixes),
            Request::Configure(config) => {
                self.list(config.prefixes.iter().chain(&config.subscriptions))
            }
            Request::AddPrefix(prefix) | Request::Subscribe(prefix) => self.list([prefix]),
            Request::StartFlow(flow) => self.list(&flow.targets),
            _ => Ok(()),
        }
    }
}
