//! Tells the kernel of adjacencies, of which it knows nothing itself.
//!
//! Each adjacency has a pair of Ethernet addresses of its own. The kernel forwards only what is sent to
//! its interface's address, so it drops a packet of any other adjacency, as the NDN forwarder does.

use std::io;
use std::os::fd::AsFd;

use icn_control::{Impairment, PortConfig};
use icn_linux::netlink::{Change, Family, IpChange, Netlink, gateway};
use icn_linux::sys;
use icn_protocol::Port;
use icn_wire::Cost;

use crate::Router;
use crate::link::AdjacencyAddresses;

/// A link, as routes need to know it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Exit {
    pub ifindex: u32,
    pub cost: Cost,
    pub rate: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct PortState {
    exit: Exit,
    adjacency: Option<AdjacencyAddresses>,
    /// The interface's. On an impaired link it is not the adjacency's, so every packet is left to the router.
    mac: [u8; 6],
}

impl PortState {
    fn new(config: &PortConfig, adjacency: Option<AdjacencyAddresses>) -> PortState {
        let is_bare = !config.silenced && config.impairment == Impairment::default();
        PortState {
            exit: Exit { ifindex: config.ifindex, cost: config.cost, rate: config.outward_rate },
            adjacency,
            mac: adjacency.filter(|_| is_bare).map_or(config.mac, |addresses| addresses.own),
        }
    }
}

/// An adjacency that has ended is closed before the routes change, and a new one is opened after.
#[derive(Default)]
pub struct PortChanges {
    pub before_routes: Vec<Change<'static>>,
    pub after_routes: Vec<Change<'static>>,
}

#[derive(Default)]
pub struct Ports(Vec<PortState>);

impl Ports {
    /// `None` if the port has no adjacency.
    pub fn exit(&self, port: Port) -> Option<&Exit> {
        let state = self.0.get(usize::from(port))?;
        state.adjacency.map(|_| &state.exit)
    }

    /// Gives `None` if all the ports are as they were.
    pub fn follow(
        &mut self,
        router: &Router,
        families: &[Family],
        netlink: &Netlink,
    ) -> io::Result<Option<PortChanges>> {
        let mut changes: Option<PortChanges> = None;
        for (port, (config, adjacency)) in router.ports().enumerate() {
            if port == self.0.len() {
                prepare(config, netlink)?;
                self.0.push(PortState::new(config, None));
            }
            let new = PortState::new(config, adjacency);
            let old = std::mem::replace(&mut self.0[port], new);
            if old == new {
                continue;
            }
            let (changes, ifindex) = (changes.get_or_insert_default(), config.ifindex);
            if old.adjacency.is_some() && old.adjacency != adjacency {
                changes.before_routes.push(Change::SetMac { ifindex, mac: config.mac });
            }
            if let Some(AdjacencyAddresses { neighbour: mac, .. }) = adjacency
                && (old.adjacency, old.mac) != (adjacency, new.mac)
            {
                changes.after_routes.push(Change::SetMac { ifindex, mac: new.mac });
                let neighbour = |&family: &Family| IpChange::AddNeighbour {
                    ifindex,
                    address: gateway(family),
                    mac,
                };
                changes.after_routes.extend(families.iter().map(neighbour).map(Change::Ip));
            }
        }
        Ok(changes)
    }
}

/// A link that has gone with its neighbour's container needs nothing.
fn prepare(&PortConfig { ifindex, mac, .. }: &PortConfig, netlink: &Netlink) -> io::Result<()> {
    let Ok(name) = nix::net::if_::if_indextoname(ifindex) else { return Ok(()) };
    netlink.apply(&[Change::NoArp { ifindex }, Change::SetMac { ifindex, mac }])?;
    sys::turn_off_checksum_offload(netlink.as_fd(), &name.to_string_lossy())
}
