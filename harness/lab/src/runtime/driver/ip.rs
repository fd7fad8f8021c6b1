//! Keeps the lab's list of prefixes ahead of what routers are told, and reads their kernels.

use std::cmp::Reverse;
use std::net::IpAddr;

use anyhow::{Context, Result};
use icn_control::addresses::RouterAddresses;
use icn_control::{IpSetup, Request};
use icn_linux::netlink::Way;
use icn_network::{KernelRoute, KernelTable};
use icn_topology::RouterId;
use icn_wire::{Block, Prefix};

use super::LabDriver;
use crate::ip;

impl LabDriver {
    /// Gives each prefix that is new its block, in a lab whose prefixes have blocks.
    pub fn list<'a>(
        &mut self,
        prefixes: impl IntoIterator<Item = &'a Prefix> + Clone,
    ) -> Result<()> {
        self.directory.as_mut().map_or(Ok(()), |directory| ip::list(directory, prefixes))
    }

    /// The router's own, of IPv4 and then of IPv6. It has none outside the IP plane.
    pub fn addresses(&self, router: RouterId) -> Vec<IpAddr> {
        let Ok(Some(setup)) = IpSetup::of(&self.router_dir(router)) else { return Vec::new() };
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

    pub(super) fn read_kernel(&mut self, router: RouterId) -> Result<KernelTable> {
        let netlink = self.reach(router)?;
        let read = netlink.routes().and_then(|routes| Ok((routes, netlink.addresses()?)));
        let (mut routes, addresses) = read.with_context(|| {
            format!("cannot read the kernel's routes at router {}", self.containers.name(router))
        })?;
        // Of those to one block, the last is kept, and the kernel uses the first of the lowest metric.
        routes.reverse();
        routes.sort_by_key(|route| Reverse(route.metric));
        let unicast = routes.into_iter().filter(|route| !route.destination.is_group());
        let routes = unicast.map(|route| {
            let ifindexes =
                if matches!(route.way, Way::Via(_)) { route.ifindexes() } else { Vec::new() };
            (route.destination, KernelRoute { ifindexes, is_routers: route.is_ours })
        });
        Ok(KernelTable { routes: routes.collect(), addresses, has_ipv6: ip::host_has_ipv6() })
    }
}
