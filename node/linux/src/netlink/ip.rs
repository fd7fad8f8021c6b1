//! The requests about IP addresses, neighbours and rules.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use netlink_packet_core::{
    NLM_F_ACK, NLM_F_CREATE, NLM_F_DUMP, NLM_F_EXCL, NLM_F_REPLACE, NlasIterator,
};

use super::request::{Request, link, nested, put};

/// From `linux/if_link.h`, `linux/ip.h` and `linux/fib_rules.h`.
const IFLA_INET_CONF: u16 = 1;
const DEVCONF_FORWARDING: u16 = 1;
const DEVCONF_SEND_REDIRECTS: u16 = 6;
const DEVCONF_RP_FILTER: u16 = 8;
const RULE_PRIORITY: u16 = 6;
const RULE_UNREACHABLE: u8 = 7;
const ADDRESS_HEADER: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    V4,
    V6,
}

impl Family {
    pub fn of(address: IpAddr) -> Family {
        if address.is_ipv4() { Family::V4 } else { Family::V6 }
    }

    pub(super) fn number(self) -> u8 {
        match self {
            Family::V4 => libc::AF_INET as u8,
            Family::V6 => libc::AF_INET6 as u8,
        }
    }

    /// The address of all zeros.
    pub fn unspecified(self) -> IpAddr {
        match self {
            Family::V4 => Ipv4Addr::UNSPECIFIED.into(),
            Family::V6 => Ipv6Addr::UNSPECIFIED.into(),
        }
    }
}

#[derive(Clone, Copy)]
pub enum IpChange {
    /// It can be used at once. One of IPv6 brings no route with it.
    AddAddress {
        ifindex: u32,
        address: IpAddr,
        length: u8,
    },
    RemoveAddress {
        ifindex: u32,
        address: IpAddr,
        length: u8,
    },
    /// For good, so that no ARP is needed, and the host's limit on neighbours is not reached.
    AddNeighbour {
        ifindex: u32,
        address: IpAddr,
        mac: [u8; 6],
    },
    /// What arrives on the interface is forwarded, whichever way leads back to its source.
    Forward {
        ifindex: u32,
    },
    /// Adds or removes a rule that makes every address but the local ones unreachable. It fails if
    /// that is already so.
    Halt {
        family: Family,
        halted: bool,
    },
}

impl IpChange {
    pub(super) fn request(&self) -> Request {
        let adding = NLM_F_CREATE | NLM_F_REPLACE;
        let (message_type, flags, payload) = match *self {
            IpChange::AddAddress { ifindex, address, length } => {
                let mut payload = address_message(ifindex, address, length);
                if address.is_ipv6() {
                    put(
                        &mut payload,
                        libc::IFA_FLAGS,
                        &(libc::IFA_F_NODAD | libc::IFA_F_NOPREFIXROUTE).to_ne_bytes(),
                    );
                }
                (libc::RTM_NEWADDR, adding, payload)
            }
            IpChange::RemoveAddress { ifindex, address, length } => {
                (libc::RTM_DELADDR, 0, address_message(ifindex, address, length))
            }
            IpChange::AddNeighbour { ifindex, address, mac } => {
                (libc::RTM_NEWNEIGH, adding, neighbour_message(ifindex, address, mac))
            }
            IpChange::Forward { ifindex } => (libc::RTM_SETLINK, 0, forwarding(ifindex)),
            IpChange::Halt { family, halted: true } => {
                (libc::RTM_NEWRULE, NLM_F_CREATE | NLM_F_EXCL, halt(family))
            }
            IpChange::Halt { family, halted: false } => (libc::RTM_DELRULE, 0, halt(family)),
        };
        Request { message_type, flags: flags | NLM_F_ACK, payload }
    }
}

pub(super) fn put_address(out: &mut Vec<u8>, kind: u16, address: IpAddr) {
    match address {
        IpAddr::V4(address) => put(out, kind, &address.octets()),
        IpAddr::V6(address) => put(out, kind, &address.octets()),
    }
}

pub(super) fn read_address(value: &[u8]) -> Option<IpAddr> {
    let v4 = <[u8; 4]>::try_from(value).map(IpAddr::from);
    v4.or_else(|_| <[u8; 16]>::try_from(value).map(IpAddr::from)).ok()
}

pub(super) fn get_all_addresses() -> Request {
    Request { message_type: libc::RTM_GETADDR, flags: NLM_F_DUMP, payload: vec![0; ADDRESS_HEADER] }
}

/// The address of a `struct ifaddrmsg`.
pub(super) fn decode_address(payload: &[u8]) -> Option<IpAddr> {
    let mut attributes = NlasIterator::new(payload.get(ADDRESS_HEADER..)?).flatten();
    read_address(attributes.find(|attribute| attribute.kind() == libc::IFA_ADDRESS)?.value())
}

/// A `struct ifaddrmsg`, and the address.
fn address_message(ifindex: u32, address: IpAddr, length: u8) -> Vec<u8> {
    let family = Family::of(address).number();
    let mut bytes = [[family, length, 0, libc::RT_SCOPE_UNIVERSE], ifindex.to_ne_bytes()].concat();
    put_address(&mut bytes, libc::IFA_LOCAL, address);
    put_address(&mut bytes, libc::IFA_ADDRESS, address);
    bytes
}

/// A `struct ndmsg`, and the two addresses.
fn neighbour_message(ifindex: u32, address: IpAddr, mac: [u8; 6]) -> Vec<u8> {
    let mut bytes = [[Family::of(address).number(), 0, 0, 0], ifindex.to_ne_bytes()].concat();
    bytes.extend(libc::NUD_PERMANENT.to_ne_bytes());
    let no_flags_or_type = [0, 0];
    bytes.extend(no_flags_or_type);
    put_address(&mut bytes, libc::NDA_DST, address);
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
    let of_ipv4 = nested(Family::V4.number().into(), &nested(IFLA_INET_CONF, &settings));
    put(&mut bytes, libc::IFLA_AF_SPEC, &of_ipv4);
    bytes
}

/// A `struct fib_rule_hdr`, to come just after the rule for local addresses.
fn halt(family: Family) -> Vec<u8> {
    let mut bytes = vec![family.number(), 0, 0, 0, 0, 0, 0, RULE_UNREACHABLE, 0, 0, 0, 0];
    put(&mut bytes, RULE_PRIORITY, &1_u32.to_ne_bytes());
    bytes
}
