//! The kernel's routes: the requests that write them, and what it says of them.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use icn_wire::Block;
use netlink_packet_core::{NLM_F_ACK, NLM_F_CREATE, NLM_F_DUMP, NLM_F_REPLACE, NlasIterator};

use super::ip::{Family, put_address, read_address};
use super::request::{Request, put};

const ROUTE_HEADER: usize = 12;
const NEXT_HOP_HEADER: usize = 8;
/// From `linux/rtnetlink.h`.
const NEXT_HOP_IS_DEAD: u8 = 1;
const NEXT_HOP_IS_ON_LINK: u8 = 4;
/// Marks the routes that our router writes. `ip route` shows it as `proto 201`.
const OUR_PROTOCOL: u8 = 201;
/// The most next hops of one route, so that any reader's buffer can hold it.
pub const MOST_NEXT_HOPS: usize = 64;
pub const MOST_WEIGHT: u16 = 256;

/// What a route calls the router at the far end of any link. No interface has this address: a
/// permanent neighbour entry says where to send.
pub fn gateway(family: Family) -> IpAddr {
    match family {
        Family::V4 => Ipv4Addr::new(169, 254, 0, 1).into(),
        Family::V6 => Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0, 0, 1).into(),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NextHop {
    pub ifindex: u32,
    /// From 1 to [`MOST_WEIGHT`].
    pub weight: u16,
}

/// What a route does with a packet.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Way {
    /// It goes to the neighbour on one of these interfaces, chosen by its flow.
    Via(Vec<NextHop>),
    /// It leaves by this interface, for no neighbour in particular.
    Out(u32),
    /// It is dropped.
    Unreachable,
}

/// A route of the main table, as the kernel has it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KernelRoute {
    pub destination: Block,
    /// Of two routes to one destination, the lower is used.
    pub metric: u32,
    pub way: Way,
    pub is_ours: bool,
}

pub enum RouteChange {
    /// In place of any with the same metric. Local sockets that use it send from `source`.
    Set { destination: Block, metric: u32, way: Way, source: IpAddr },
    /// A metric of 0 stands for any.
    Remove { destination: Block, metric: u32 },
}

impl RouteChange {
    pub(super) fn request(&self) -> Request {
        match *self {
            RouteChange::Set { destination, metric, ref way, source } => {
                let (scope, kind) = match way {
                    Way::Via(_) => (libc::RT_SCOPE_UNIVERSE, libc::RTN_UNICAST),
                    Way::Out(_) => (libc::RT_SCOPE_LINK, libc::RTN_UNICAST),
                    Way::Unreachable => (libc::RT_SCOPE_UNIVERSE, libc::RTN_UNREACHABLE),
                };
                let mut payload = message(destination, metric, [OUR_PROTOCOL, scope, kind]);
                match way {
                    Way::Via(hops) => {
                        put(&mut payload, libc::RTA_MULTIPATH, &next_hops(hops, Family::of(source)))
                    }
                    Way::Out(ifindex) => put(&mut payload, libc::RTA_OIF, &ifindex.to_ne_bytes()),
                    Way::Unreachable => {}
                }
                if *way != Way::Unreachable {
                    put_address(&mut payload, libc::RTA_PREFSRC, source);
                }
                let flags = NLM_F_ACK | NLM_F_CREATE | NLM_F_REPLACE;
                Request { message_type: libc::RTM_NEWROUTE, flags, payload }
            }
            RouteChange::Remove { destination, metric } => {
                let payload = message(destination, metric, [0, libc::RT_SCOPE_NOWHERE, 0]);
                Request { message_type: libc::RTM_DELROUTE, flags: NLM_F_ACK, payload }
            }
        }
    }
}

/// A `struct rtmsg`, the destination and the metric. IPv6 keeps its routes to groups in the local table.
fn message(destination: Block, metric: u32, [protocol, scope, kind]: [u8; 3]) -> Vec<u8> {
    let family = Family::of(destination.network());
    let is_local = family == Family::V6 && destination.is_group();
    let table = if is_local { libc::RT_TABLE_LOCAL } else { libc::RT_TABLE_MAIN };
    let mut bytes = Vec::with_capacity(128);
    bytes.extend([
        family.number(),
        destination.length(),
        0,
        0,
        table,
        protocol,
        scope,
        kind,
        0,
        0,
        0,
        0,
    ]);
    put_address(&mut bytes, libc::RTA_DST, destination.network());
    put(&mut bytes, libc::RTA_PRIORITY, &metric.to_ne_bytes());
    bytes
}

/// A list of `struct rtnexthop`, each with its gateway.
fn next_hops(hops: &[NextHop], family: Family) -> Vec<u8> {
    let mut address = Vec::new();
    put_address(&mut address, libc::RTA_GATEWAY, gateway(family));
    let flags = if family == Family::V4 { NEXT_HOP_IS_ON_LINK } else { 0 };
    let mut bytes = Vec::new();
    for hop in hops {
        bytes.extend(((NEXT_HOP_HEADER + address.len()) as u16).to_ne_bytes());
        bytes.extend([flags, (hop.weight - 1) as u8]);
        bytes.extend(hop.ifindex.to_ne_bytes());
        bytes.extend(&address);
    }
    bytes
}

pub(super) fn get_all_routes() -> Request {
    Request { message_type: libc::RTM_GETROUTE, flags: NLM_F_DUMP, payload: vec![0; ROUTE_HEADER] }
}

impl KernelRoute {
    /// `None` unless it is a route of IP's main table.
    pub(super) fn decode(payload: &[u8]) -> Option<KernelRoute> {
        let (header, attributes) = payload.split_first_chunk::<ROUTE_HEADER>()?;
        let [family, length, _, _, table, protocol, _, kind, ..] = *header;
        let family = [Family::V4, Family::V6].into_iter().find(|known| known.number() == family)?;
        if table != libc::RT_TABLE_MAIN {
            return None;
        }
        let (mut address, mut metric) = (family.unspecified(), 0);
        let (mut ifindex, mut has_gateway, mut hops) = (None, false, Vec::new());
        for attribute in NlasIterator::new(attributes).flatten() {
            let value = attribute.value();
            match attribute.kind() {
                libc::RTA_DST => address = read_address(value)?,
                libc::RTA_PRIORITY => metric = word(value)?,
                libc::RTA_OIF => ifindex = word(value),
                libc::RTA_GATEWAY | libc::RTA_VIA => has_gateway = true,
                libc::RTA_MULTIPATH => hops = living_hops(value)?,
                _ => {}
            }
        }
        let way = match ifindex {
            _ if kind != libc::RTN_UNICAST => Way::Unreachable,
            Some(ifindex) if has_gateway => Way::Via(vec![NextHop { ifindex, weight: 1 }]),
            Some(ifindex) => Way::Out(ifindex),
            None => Way::Via(hops),
        };
        let destination = Block::around(address, length);
        Some(KernelRoute { destination, metric, way, is_ours: protocol == OUR_PROTOCOL })
    }

    /// The interfaces by which it forwards.
    pub fn ifindexes(&self) -> Vec<u32> {
        match &self.way {
            Way::Via(hops) => hops.iter().map(|hop| hop.ifindex).collect(),
            Way::Out(ifindex) => vec![*ifindex],
            Way::Unreachable => Vec::new(),
        }
    }
}

/// From a list of `struct rtnexthop`.
fn living_hops(mut list: &[u8]) -> Option<Vec<NextHop>> {
    let mut hops = Vec::new();
    while let Some(&[low, high, flags, extra_weight, ref ifindex @ ..]) =
        list.first_chunk::<NEXT_HOP_HEADER>()
    {
        if flags & NEXT_HOP_IS_DEAD == 0 {
            hops.push(NextHop { ifindex: word(ifindex)?, weight: u16::from(extra_weight) + 1 });
        }
        let length = usize::from(u16::from_ne_bytes([low, high])).max(NEXT_HOP_HEADER);
        list = list.get(length.next_multiple_of(4)..).unwrap_or_default();
    }
    Some(hops)
}

fn word(bytes: &[u8]) -> Option<u32> {
    Some(u32::from_ne_bytes(*bytes.first_chunk()?))
}
