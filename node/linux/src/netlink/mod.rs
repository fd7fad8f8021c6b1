//! Veths and their carriers, addresses, routes and traffic control, over a route netlink socket.
//!
//! A socket belongs to the network namespace where it was opened, whoever holds it later. A request
//! that names the kernel as its destination is judged by the sender's capabilities alone, so the
//! harness can wire a container through a socket from an init that has no right to do so.

mod change;
mod firewall;
mod ip;
mod request;
mod route;
mod route_watch;
mod traffic;

use std::io;
use std::net::IpAddr;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use netlink_packet_core::{NLM_F_ACK, NetlinkBuffer};
use nix::errno::Errno;
use nix::sys::socket::{
    AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType, bind, recv, sendto,
    socket,
};

pub use change::{Change, Interface, Tunnel};
pub use firewall::Firewall;
pub use ip::{Family, IpChange};
use request::Request;
pub use route::{KernelRoute, MOST_NEXT_HOPS, MOST_WEIGHT, NextHop, RouteChange, Way, gateway};
pub use route_watch::RouteWatch;
pub use traffic::{Netem, TrafficChange};

/// The same in every network namespace.
pub const LOOPBACK: u32 = 1;

/// Requests sent at once. Their replies must fit the socket's buffer.
const BATCH: usize = 32;
/// The kernel makes no reply about veths larger than this, or than the buffer last offered.
const DATAGRAM: usize = 8192;

pub struct Netlink(OwnedFd);

enum Reply {
    Link { ifindex: u32, carrier: bool },
    Outcome(Result<(), Errno>),
}

impl Netlink {
    pub fn open() -> io::Result<Netlink> {
        Netlink::of(SockProtocol::NetlinkRoute)
    }

    fn of(protocol: SockProtocol) -> io::Result<Netlink> {
        Ok(Netlink(socket(
            AddressFamily::Netlink,
            SockType::Raw,
            SockFlag::SOCK_CLOEXEC,
            protocol,
        )?))
    }

    pub fn apply(&self, changes: &[Change<'_>]) -> io::Result<()> {
        let replies = self.exchange(changes.iter().map(Change::request).collect())?;
        replies.into_iter().try_for_each(|reply| match reply {
            Reply::Outcome(outcome) => Ok(outcome?),
            Reply::Link { .. } => Ok(()),
        })
    }

    /// Tries every change, in order, and gives the place and the error of each that failed. The
    /// kernel says nothing of the others, which makes this the faster way to make many.
    pub fn try_each(&self, changes: &[Change<'_>]) -> io::Result<Vec<(usize, Errno)>> {
        let mut failures = Vec::new();
        for (first, batch) in (0..).step_by(BATCH).zip(changes.chunks(BATCH)) {
            let unanswered =
                |request: Request| Request { flags: request.flags & !NLM_F_ACK, ..request };
            self.send(batch.iter().map(Change::request).map(unanswered))?;
            let mut note = |message: NetlinkBuffer<&[u8]>| {
                if let Some(Reply::Outcome(Err(error))) =
                    Reply::decode(message.message_type(), message.payload())
                {
                    failures.push((first + message.sequence_number() as usize, error));
                }
            };
            loop {
                match self.receive_whole_messages(&mut note) {
                    Err(Errno::EAGAIN) => break,
                    outcome => outcome?,
                }
            }
        }
        Ok(failures)
    }

    /// Stops the kernel's forwarding, and all that local sockets send, or lets them go on. The routes stay.
    pub fn set_halted(&self, halted: bool) -> io::Result<()> {
        let changes =
            [Family::V4, Family::V6].map(|family| Change::Ip(IpChange::Halt { family, halted }));
        let is_harmless = |&(place, error): &(usize, Errno)| {
            let lacks_ipv6 = place == 1 && matches!(error, Errno::EAFNOSUPPORT | Errno::EOPNOTSUPP);
            lacks_ipv6 || matches!(error, Errno::EEXIST | Errno::ENOENT)
        };
        self.try_each(&changes)?
            .into_iter()
            .find(|failure| !is_harmless(failure))
            .map_or(Ok(()), |(_, error)| Err(error.into()))
    }

    /// Those of the main table, of IPv4 and of IPv6.
    pub fn routes(&self) -> io::Result<Vec<KernelRoute>> {
        self.list(route::get_all_routes(), libc::RTM_NEWROUTE, KernelRoute::decode)
    }

    /// Those of every interface.
    pub fn addresses(&self) -> io::Result<Vec<IpAddr>> {
        self.list(ip::get_all_addresses(), libc::RTM_NEWADDR, ip::decode_address)
    }

    fn list<T>(
        &self,
        request: Request,
        wanted: u16,
        decode: fn(&[u8]) -> Option<T>,
    ) -> io::Result<Vec<T>> {
        self.send([request])?;
        let (mut items, mut end) = (Vec::new(), None);
        while end.is_none() {
            self.receive_messages(|kind, payload| match kind == wanted {
                true => items.extend(decode(payload)),
                false => end = Some(Reply::decode(kind, payload)),
            })?;
        }
        match end.flatten() {
            Some(Reply::Outcome(Err(error))) => Err(error.into()),
            _ => Ok(items),
        }
    }

    /// Whether each interface has a carrier, or `None` if it does not exist.
    pub fn carriers(&self, ifindexes: &[u32]) -> io::Result<Vec<Option<bool>>> {
        let request = |&ifindex: &u32| Request::get_link(ifindex);
        let carrier = |reply| match reply {
            Reply::Link { carrier, .. } => Ok(Some(carrier)),
            Reply::Outcome(Ok(()) | Err(Errno::ENODEV)) => Ok(None),
            Reply::Outcome(Err(error)) => Err(error.into()),
        };
        self.exchange(ifindexes.iter().map(request).collect())?.into_iter().map(carrier).collect()
    }

    /// Each request must draw exactly one reply.
    fn exchange(&self, requests: Vec<Request>) -> io::Result<Vec<Reply>> {
        let mut replies = Vec::new();
        let mut requests = requests.into_iter();
        while requests.len() > 0 {
            let expected = replies.len() + requests.len().min(BATCH);
            self.send(requests.by_ref().take(BATCH))?;
            while replies.len() < expected {
                // The kernel has replied by the time that the send returns.
                self.receive(|reply| replies.push(reply))?;
            }
        }
        Ok(replies)
    }

    fn send(&self, requests: impl IntoIterator<Item = Request>) -> io::Result<()> {
        let mut bytes = Vec::new();
        for (sequence, request) in (0..).zip(requests) {
            request.encode(sequence, &mut bytes);
        }
        sendto(self.0.as_raw_fd(), &bytes, &NetlinkAddr::new(0, 0), MsgFlags::empty())?;
        Ok(())
    }

    fn receive(&self, mut take: impl FnMut(Reply)) -> Result<(), Errno> {
        self.receive_messages(|kind, payload| {
            Reply::decode(kind, payload).map(&mut take);
        })
    }

    /// Gives the type and the payload of each message in the next datagram.
    fn receive_messages(&self, mut take: impl FnMut(u16, &[u8])) -> Result<(), Errno> {
        self.receive_whole_messages(|message| take(message.message_type(), message.payload()))
    }

    fn receive_whole_messages(
        &self,
        mut take: impl FnMut(NetlinkBuffer<&[u8]>),
    ) -> Result<(), Errno> {
        let mut datagram = [0; DATAGRAM];
        let length = recv(self.0.as_raw_fd(), &mut datagram, MsgFlags::MSG_DONTWAIT)?;
        let mut rest = &datagram[..length];
        while let Ok(message) = NetlinkBuffer::new_checked(rest) {
            rest = rest.get((message.length() as usize).next_multiple_of(4)..).unwrap_or_default();
            take(message);
        }
        Ok(())
    }
}

impl Reply {
    /// Reads only the fixed header of a link: its many attributes are of no use here, and change
    /// from kernel to kernel.
    fn decode(kind: u16, payload: &[u8]) -> Option<Reply> {
        let word = |at: usize| Some(u32::from_ne_bytes(*payload.get(at..)?.first_chunk()?));
        if i32::from(kind) == libc::NLMSG_ERROR {
            let code = (word(0)? as i32).wrapping_neg();
            return Some(Reply::Outcome(if code == 0 {
                Ok(())
            } else {
                Err(Errno::from_raw(code))
            }));
        }
        let working = (libc::IFF_RUNNING | libc::IFF_LOWER_UP) as u32;
        let flags = word(8)?;
        let carrier = kind == libc::RTM_NEWLINK && flags & working == working;
        let is_link = matches!(kind, libc::RTM_NEWLINK | libc::RTM_DELLINK);
        is_link.then_some(Reply::Link { ifindex: word(4)?, carrier })
    }
}

impl AsFd for Netlink {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl From<OwnedFd> for Netlink {
    fn from(socket: OwnedFd) -> Netlink {
        Netlink(socket)
    }
}

impl From<Netlink> for OwnedFd {
    fn from(netlink: Netlink) -> OwnedFd {
        netlink.0
    }
}

/// Follows the carriers of every interface in this process's namespace.
pub struct CarrierWatch {
    netlink: Netlink,
    /// Nothing is known yet, or the kernel has had no room for some news.
    behind: bool,
}

impl CarrierWatch {
    pub fn open() -> io::Result<CarrierWatch> {
        let netlink = Netlink::open()?;
        bind(netlink.0.as_raw_fd(), &NetlinkAddr::new(0, libc::RTMGRP_LINK as u32))?;
        Ok(CarrierWatch { netlink, behind: true })
    }

    /// Gives all the news so far, in order, without waiting. It may repeat what is known.
    pub fn drain(&mut self, mut take: impl FnMut(u32, bool)) -> io::Result<()> {
        loop {
            let outcome = self.netlink.receive(|reply| {
                if let Reply::Link { ifindex, carrier } = reply {
                    take(ifindex, carrier);
                }
            });
            match outcome {
                Ok(()) | Err(Errno::EINTR) => {}
                Err(Errno::ENOBUFS) => self.behind = true,
                Err(Errno::EAGAIN) if self.behind => {
                    self.behind = false;
                    self.netlink.send([Request::get_all_links()])?;
                }
                Err(Errno::EAGAIN) => return Ok(()),
                Err(error) => return Err(error.into()),
            }
        }
    }
}

impl AsFd for CarrierWatch {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.netlink.0.as_fd()
    }
}
