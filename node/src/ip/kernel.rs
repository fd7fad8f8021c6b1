//! Writes into the kernel all that a step of the router has changed.

use std::io;
use std::net::IpAddr;
use std::path::Path;

use icn_control::addresses::RouterAddresses;
use icn_control::log::LogEvent;
use icn_control::{IpSetup, NamedBlocks, RouterConfig};
use icn_linux::netlink::{Netlink, Way};
use icn_protocol::host::Group;
use icn_wire::{Block, Prefix};

use super::host;
use super::ports::Ports;
use super::routes::{Duty, Routes};
use super::sharing::Sharing;
use crate::Router;

pub struct Kernel {
    setup: IpSetup,
    netlink: Netlink,
    directory: NamedBlocks,
    sharing: Sharing,
    ports: Ports,
    routes: Routes,
}

impl Kernel {
    /// The container has no route after this, and is no longer halted.
    pub fn open(setup: IpSetup) -> io::Result<Kernel> {
        let netlink = Netlink::open()?;
        let routes = Routes::new(setup.addresses(), &netlink)?;
        host::make(&netlink, setup)?;
        netlink.set_halted(false)?;
        let directory = NamedBlocks::new(Path::new("."));
        Ok(Kernel {
            setup,
            netlink,
            directory,
            sharing: Sharing::default(),
            ports: Ports::default(),
            routes,
        })
    }

    pub fn configure(&mut self, config: &RouterConfig) {
        self.sharing = Sharing::new(config.protocol, &config.protocol.resolve(&config.options));
    }

    /// The prefix by whose tree a packet for this address leaves here.
    pub fn tree_for(&self, address: IpAddr) -> Option<&Prefix> {
        self.routes.tree_for(address)
    }

    /// `events` are those of the step, which has not yet told its neighbours anything.
    pub fn install(&mut self, events: &[LogEvent], router: &Router) -> io::Result<()> {
        for event in events {
            if let LogEvent::Route { prefix, .. } = event {
                self.note_change(prefix);
            }
        }
        let of_ports = self.ports.follow(router, host::families(self.setup), &self.netlink)?;
        if let Some(changes) = &of_ports {
            self.routes.note_change_of_all();
            self.netlink.try_each(&changes.before_routes)?;
        }
        self.routes
            .write(|prefix| duty(prefix, router, &self.ports, self.sharing), &self.netlink)?;
        if let Some(changes) = &of_ports {
            self.netlink.try_each(&changes.after_routes)?;
        }
        Ok(())
    }

    /// To be called after each step. Once the neighbours have heard that a block is gone, none sends its
    /// packets here, and the blocks around it may take them.
    pub fn tidy(&mut self, is_busy: impl FnOnce() -> bool) -> io::Result<()> {
        match self.routes.has_withdrawn() && !is_busy() {
            true => self.routes.lift_backstops(&self.netlink),
            false => Ok(()),
        }
    }

    fn note_change(&mut self, prefix: &Prefix) {
        match RouterAddresses::of(prefix) {
            Some(addresses) if addresses == self.setup.addresses() => {}
            Some(addresses) => {
                for family in host::families(self.setup) {
                    self.routes
                        .note_change(Block::only(addresses.toward(family.unspecified())), prefix);
                }
            }
            None => {
                let block = self.directory.block(prefix);
                block
                    .filter(|block| !block.is_group())
                    .inspect(|&block| self.routes.note_change(block, prefix));
            }
        }
    }
}

fn duty(prefix: &Prefix, router: &Router, ports: &Ports, sharing: Sharing) -> Option<Duty> {
    let route = router.routing().route(prefix.as_wire())?;
    if route.delivers() && router.routing().is_anchor(prefix) {
        return Some(if Group::has_tree(prefix) { Duty::AnchorOnTree } else { Duty::Anchor });
    }
    let live =
        route.next_hops.iter().filter(|_| !route.delivers()).filter_map(|&port| ports.exit(port));
    let hops = sharing.weigh(live);
    Some(Duty::Forward(if hops.is_empty() { Way::Unreachable } else { Way::Via(hops) }))
}
