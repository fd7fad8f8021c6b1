//! Reads the routes of a container's kernel.

use std::cmp::Reverse;

use anyhow::{Context, Result};
use icn_linux::netlink::Way;
use icn_network::{KernelRoute, KernelTable};
use icn_topology::RouterId;

use super::Host;
use crate::ip;

impl Host {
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
