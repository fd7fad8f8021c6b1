//! Follows the kernel's main table of IPv4 routes.

use std::collections::BTreeMap;
use std::io;
use std::net::Ipv4Addr;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};

use netlink_packet_core::NlasIterator;
use nix::errno::Errno;
use nix::sys::socket::{NetlinkAddr, bind, setsockopt, sockopt};

use super::{Netlink, ip};

const ROUTE_HEADER: usize = 12;
const NEXT_HOP_HEADER: usize = 8;
const NEXT_HOP_IS_DEAD: u8 = 1;
/// The bit of `RTNLGRP_NEXTHOP` among a socket's groups.
const NEXT_HOP_GROUP: u32 = 1 << 31;
/// The kernel grants as much of this as `net.core.rmem_max` allows, and uses only what is queued.
const BUFFER_BYTES: usize = 4 << 20;

/// An address, and the length of its prefix.
pub type Destination = (Ipv4Addr, u8);
/// By destination and metric: the interfaces of each route's next hops.
type Table = BTreeMap<(Destination, u32), Vec<u32>>;

pub struct RouteWatch {
    news: Netlink,
    questions: Netlink,
    table: Table,
}

impl RouteWatch {
    pub fn open() -> io::Result<RouteWatch> {
        let news = Netlink::open()?;
        setsockopt(&news.0, sockopt::RcvBuf, &BUFFER_BYTES)?;
        let groups = libc::RTMGRP_IPV4_ROUTE | libc::RTMGRP_IPV4_IFADDR | libc::RTMGRP_LINK;
        bind(news.0.as_raw_fd(), &NetlinkAddr::new(0, groups as u32 | NEXT_HOP_GROUP))?;
        Ok(RouteWatch { news, questions: Netlink::open()?, table: Table::new() })
    }

    /// The interfaces by which the kernel forwards to a destination. A route that discards has
    /// none, and `None` is no route.
    pub fn next_hops(&self, destination: Destination) -> Option<&[u32]> {
        let mut routes = self.table.range((destination, 0)..=(destination, u32::MAX));
        routes.next().map(|(_, hops)| hops.as_slice())
    }

    /// Takes in the news so far, without waiting. Gives the destinations that may have changed.
    pub fn drain(&mut self) -> io::Result<Vec<Destination>> {
        let (mut changed, mut is_unsure) = (Vec::new(), false);
        loop {
            let outcome = self.news.receive_messages(|kind, payload| match kind {
                libc::RTM_NEWROUTE | libc::RTM_DELROUTE => {
                    let Some((key, hops)) = decode(payload) else { return };
                    changed.push(key.0);
                    if kind == libc::RTM_NEWROUTE {
                        self.table.insert(key, hops);
                    } else {
                        self.table.remove(&key);
                    }
                }
                // Routes go with a link, an address or a next-hop object, and the kernel says nothing.
                _ => is_unsure = true,
            });
            match outcome {
                Ok(()) | Err(Errno::EINTR) => {}
                Err(Errno::ENOBUFS) => is_unsure = true,
                Err(Errno::EAGAIN) => break,
                Err(error) => return Err(error.into()),
            }
        }
        if is_unsure {
            changed.extend(self.read_again()?);
        }
        Ok(changed)
    }

    /// Asks for the whole table. Gives every destination that it has or had.
    pub fn read_again(&mut self) -> io::Result<Vec<Destination>> {
        let old = std::mem::take(&mut self.table);
        self.questions.send([ip::get_all_routes()])?;
        let mut is_done = false;
        while !is_done {
            self.questions.receive_messages(|kind, payload| match kind {
                libc::RTM_NEWROUTE => {
                    // Of two routes with one metric, the kernel uses the first.
                    if let Some((key, hops)) = decode(payload) {
                        self.table.entry(key).or_insert(hops);
                    }
                }
                _ => is_done = true,
            })?;
        }
        Ok(old.keys().chain(self.table.keys()).map(|&(destination, _)| destination).collect())
    }
}

impl AsFd for RouteWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.news.0.as_fd()
    }
}

/// `None` unless it is a route of the main table.
fn decode(payload: &[u8]) -> Option<((Destination, u32), Vec<u32>)> {
    let (header, attributes) = payload.split_first_chunk::<ROUTE_HEADER>()?;
    let [family, length, _, _, table, _, _, route_type, ..] = *header;
    if (family, table) != (libc::AF_INET as u8, libc::RT_TABLE_MAIN) {
        return None;
    }
    let (mut address, mut metric, mut hops) = (Ipv4Addr::UNSPECIFIED, 0, Vec::new());
    for attribute in NlasIterator::new(attributes).flatten() {
        let value = attribute.value();
        match attribute.kind() {
            libc::RTA_DST => address = Ipv4Addr::from(*value.first_chunk::<4>()?),
            libc::RTA_PRIORITY => metric = word(value)?,
            libc::RTA_OIF => hops.push(word(value)?),
            libc::RTA_MULTIPATH => hops = living_hops(value)?,
            _ => {}
        }
    }
    if route_type != libc::RTN_UNICAST {
        hops.clear();
    }
    Some((((address, length), metric), hops))
}

/// From a list of `struct rtnexthop`.
fn living_hops(mut list: &[u8]) -> Option<Vec<u32>> {
    let mut hops = Vec::new();
    while let Some(&[low, high, flags, _, ref ifindex @ ..]) = list.first_chunk::<NEXT_HOP_HEADER>()
    {
        if flags & NEXT_HOP_IS_DEAD == 0 {
            hops.push(word(ifindex)?);
        }
        let length = usize::from(u16::from_ne_bytes([low, high])).max(NEXT_HOP_HEADER);
        list = list.get(length.next_multiple_of(4)..).unwrap_or_default();
    }
    Some(hops)
}

fn word(bytes: &[u8]) -> Option<u32> {
    Some(u32::from_ne_bytes(*bytes.first_chunk()?))
}
