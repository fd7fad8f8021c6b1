//! The requests about IPv4 addresses, neighbours and routes.

use std::net::Ipv4Addr;

use netlink_packet_core::{NLM_F_ACK, NLM_F_CREATE, NLM_F_DUMP, NLM_F_REPLACE};

use super::request::{Request, link, nested, put};

const INET: u8 = libc::AF_INET as u8;
/// From `linux/if_link.h` and `linux/ip.h`.
const IFLA_INET_CONF: u16 = 1;
const DEVCONF_FORWARDING: u16 = 1;
const DEVCONF_SEND_REDIRECTS: u16 = 6;
const DEVCONF_RP_FILTER: u16 = 8;

#[derive(Clone, Copy)]
pub enum IpChange {
    AddAddress {
        ifindex: u32,
        address: Ipv4Addr,
        length: u8,
    },
    RemoveAddress {
        ifindex: u32,
        address: Ipv4Addr,
        length: u8,
    },
    /// For good, so that no ARP is needed, and the host's limit on neighbours is not reached.
    AddNeighbour {
        ifindex: u32,
        address: Ipv4Addr,
        mac: [u8; 6],
    },
    /// What arrives on the interface is forwarded, whichever way leads back to its source.
    Forward {
        ifindex: u32,
    },
    /// From the main table.
    RemoveRoute {
        destination: Ipv4Addr,
        length: u8,
    },
}

impl IpChange {
    pub(super) fn request(&self) -> Request {
        let adding = NLM_F_ACK | NLM_F_CREATE | NLM_F_REPLACE;
        let (message_type, flags, payload) = match *self {
            IpChange::AddAddress { ifindex, address, length } => {
                (libc::RTM_NEWADDR, adding, address_message(ifindex, address, length))
            }
            IpChange::RemoveAddress { ifindex, address, length } => {
                (libc::RTM_DELADDR, NLM_F_ACK, address_message(ifindex, address, length))
            }
            IpChange::AddNeighbour { ifindex, address, mac } => {
                (libc::RTM_NEWNEIGH, adding, neighbour_message(ifindex, address, mac))
            }
            IpChange::Forward { ifindex } => (libc::RTM_SETLINK, NLM_F_ACK, forwarding(ifindex)),
            IpChange::RemoveRoute { destination, length } => {
                let mut payload =
                    route_message(length, libc::RT_TABLE_MAIN, libc::RT_SCOPE_NOWHERE);
                put(&mut payload, libc::RTA_DST, &destination.octets());
                (libc::RTM_DELROUTE, NLM_F_ACK, payload)
            }
        };
        Request { message_type, flags, payload }
    }
}

pub(super) fn get_all_routes() -> Request {
    Request { message_type: libc::RTM_GETROUTE, flags: NLM_F_DUMP, payload: route_message(0, 0, 0) }
}

/// A `struct rtmsg` that matches a route of any type, from any source.
fn route_message(length: u8, table: u8, scope: u8) -> Vec<u8> {
    vec![INET, length, 0, 0, table, 0, scope, 0, 0, 0, 0, 0]
}

/// A `struct ifaddrmsg`, and the address.
fn address_message(ifindex: u32, address: Ipv4Addr, length: u8) -> Vec<u8> {
    let mut bytes = [[INET, length, 0, libc::RT_SCOPE_UNIVERSE], ifindex.to_ne_bytes()].concat();
    put(&mut bytes, libc::IFA_LOCAL, &address.octets());
    put(&mut bytes, libc::IFA_ADDRESS, &address.octets());
    bytes
}

/// A `struct ndmsg`, and the two addresses.
fn neighbour_message(ifindex: u32, address: Ipv4Addr, mac: [u8; 6]) -> Vec<u8> {
    let mut bytes = [[INET, 0, 0, 0], ifindex.to_ne_bytes()].concat();
    bytes.extend(libc::NUD_PERMANENT.to_ne_bytes());
    let no_flags_or_type = [0, 0];
    bytes.extend(no_flags_or_type);
    put(&mut bytes, libc::NDA_DST, &address.octets());
    put(&mut bytes, libc::NDA_LLADDR, &mac);
    bytes
}

fn forwarding(ifindex: u32) -> Vec<u8> {
    let mut settings = Vec::new();
    for (setting, value) in
        [(DEVCONF_FORWARDING, 1), (DEVCONF_SEND_REDIRECTS, 0), (DEVCONF_RP_FILTER, 0)]
    {
        put(&mut settings, setting, &u32::to_ne_bytes(value));
    }
    let mut bytes = link(ifindex, None);
    put(&mut bytes, libc::IFLA_AF_SPEC, &nested(INET.into(), &nested(IFLA_INET_CONF, &settings)));
    bytes
}
