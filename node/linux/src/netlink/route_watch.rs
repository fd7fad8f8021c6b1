//! Follows the kernel's main table of IPv4 routes.

use std::collections::BTreeMap;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};

use icn_wire::Block;
use nix::errno::Errno;
use nix::sys::socket::{NetlinkAddr, bind, setsockopt, sockopt};

use super::{KernelRoute, Netlink};

/// The bit of `RTNLGRP_NEXTHOP` among a socket's groups.
const NEXT_HOP_GROUP: u32 = 1 << 31;
/// The kernel grants as much of this as `net.core.rmem_max` allows, and uses only what is queued.
const BUFFER_BYTES: usize = 4 << 20;

/// By destination and metric: the interfaces of each route's next hops.
type Table = BTreeMap<(Block, u32), Vec<u32>>;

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
    pub fn next_hops(&self, destination: Block) -> Option<&[u32]> {
        let mut routes = self.table.range((destination, 0)..=(destination, u32::MAX));
        routes.next().map(|(_, hops)| hops.as_slice())
    }

    /// Takes in the news so far, without waiting. Gives the destinations that may have changed.
    pub fn drain(&mut self) -> io::Result<Vec<Block>> {
        let (mut changed, mut is_unsure) = (Vec::new(), false);
        loop {
            let outcome = self.news.receive_messages(|kind, payload| match kind {
                libc::RTM_NEWROUTE | libc::RTM_DELROUTE => {
                    let Some(route) = KernelRoute::decode(payload) else { return };
                    let (key, hops) = ((route.destination, route.metric), route.ifindexes());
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
    pub fn read_again(&mut self) -> io::Result<Vec<Block>> {
        let old = std::mem::take(&mut self.table);
        for route in
            self.questions.routes()?.iter().filter(|route| route.destination.network().is_ipv4())
        {
            // Of two routes with one metric, the kernel uses the first.
            self.table.entry((route.destination, route.metric)).or_insert(route.ifindexes());
        }
        Ok(old.keys().chain(self.table.keys()).map(|&(destination, _)| destination).collect())
    }
}

impl AsFd for RouteWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.news.0.as_fd()
    }
}
