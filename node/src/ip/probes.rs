//! An experiment's traffic in the IP plane. It is ordinary UDP, so our router and the agent of a
//! foreign one make it and measure it with the same code.

use std::io::{self, ErrorKind, IoSliceMut};
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::ops::Range;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::Path;

use icn_catalogue::shared::DATA_SIZE;
use icn_control::log::{Counters, LogEvent};
use icn_control::traffic::{Flow, Outcome, PROBE_PORT, Probe, TrafficEvent};
use icn_control::{DirectoryFile, IpSetup, RouterConfig};
use icn_linux::netlink::Family;
use icn_wire::{NackReason, Prefix, RouterName, Time};
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::socket::{
    AddressFamily, ControlMessageOwned, MsgFlags, SockFlag, SockType, SockaddrStorage, bind,
    recvmsg, setsockopt, socket, sockopt,
};

use super::expiry::Expiry;
use super::host;
use crate::{Due, Flows};

/// Requests leave from this many ports in turn, so that they are as many flows to the kernel.
const FLOWS: usize = 64;
/// They are drawn from the seed, so that a run meets the same flows again. The kernel gives out higher ones.
const PORTS: Range<u16> = 16_384..32_768;
/// Linux's default, so that a loop ends a request as it would any program's packet.
const HOP_LIMIT: u8 = 64;
const GROUP_HOP_LIMIT: u8 = u8::MAX;
/// The most datagrams that one turn reads from a socket.
const BATCH: usize = 64;
const BUFFER_BYTES: usize = 4 << 20;
/// Only the start of a datagram says anything. A group's name is the longest part.
const LONGEST_PROBE: usize = 2048;
/// Stands for the socket of [`Expiry`], as its place does for any other.
const EXPIRY: u64 = u64::MAX;

pub struct Probes {
    setup: IpSetup,
    name: RouterName,
    reply_size: usize,
    directory: DirectoryFile,
    flows: Flows,
    /// One at [`PROBE_PORT`] for each family, and then those from which it has sent.
    sockets: Vec<UdpSocket>,
    /// For each, how many datagrams it has had no room for.
    overflows: Vec<u32>,
    random: fastrand::Rng,
    /// For IPv4 and for IPv6: the places in `sockets` of the latter, and how many requests have left.
    senders: [(Vec<usize>, usize); 2],
    expiry: Expiry,
    ready: Epoll,
    last_pushed: u64,
}

impl Probes {
    pub fn open(setup: IpSetup, config: &RouterConfig) -> io::Result<Probes> {
        let mut probes = Probes {
            setup,
            name: config.name.clone(),
            reply_size: config.options.count(&DATA_SIZE) as usize,
            directory: DirectoryFile::new(Path::new(".")),
            flows: Flows::default(),
            sockets: Vec::new(),
            overflows: Vec::new(),
            random: fastrand::Rng::with_seed(config.seed),
            senders: Default::default(),
            expiry: Expiry::open()?,
            ready: Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?,
            last_pushed: 0,
        };
        probes.ready.add(&probes.expiry, EpollEvent::new(EpollFlags::EPOLLIN, EXPIRY))?;
        for family in host::families(setup) {
            match probes.add_socket((family.unspecified(), PROBE_PORT).into()) {
                Err(error) if error.kind() == ErrorKind::AddrInUse => {
                    tracing::warn!(
                        "a program has the UDP port {PROBE_PORT}, so this router answers no probe"
                    );
                }
                added => drop(added?),
            }
        }
        Ok(probes)
    }

    fn add_socket(&mut self, address: SocketAddr) -> io::Result<usize> {
        let family = if address.is_ipv4() { AddressFamily::Inet } else { AddressFamily::Inet6 };
        let socket = socket(
            family,
            SockType::Datagram,
            SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK,
            None,
        )?;
        setsockopt(&socket, sockopt::RcvBuf, &BUFFER_BYTES)?;
        setsockopt(&socket, sockopt::RxqOvfl, &1)?;
        if address.is_ipv4() {
            setsockopt(&socket, sockopt::Ipv4Ttl, &HOP_LIMIT.into())?;
            setsockopt(&socket, sockopt::IpMulticastTtl, &GROUP_HOP_LIMIT)?;
            setsockopt(&socket, sockopt::Ipv4RecvTtl, &true)?;
        } else {
            setsockopt(&socket, sockopt::Ipv6V6Only, &true)?;
            setsockopt(&socket, sockopt::Ipv6Ttl, &HOP_LIMIT.into())?;
            setsockopt(&socket, sockopt::Ipv6MulticastHops, &GROUP_HOP_LIMIT.into())?;
            setsockopt(&socket, sockopt::Ipv6RecvHopLimit, &true)?;
        }
        bind(socket.as_raw_fd(), &SockaddrStorage::from(address))?;
        self.ready.add(&socket, EpollEvent::new(EpollFlags::EPOLLIN, self.sockets.len() as u64))?;
        self.sockets.push(socket.into());
        self.overflows.push(0);
        Ok(self.sockets.len() - 1)
    }

    pub fn start_flow(&mut self, flow: Flow, now: Time) {
        self.flows.start(flow, now);
    }

    pub fn stop_flows(&mut self) {
        self.flows.stop();
    }

    pub fn outstanding(&self) -> u64 {
        self.flows.outstanding()
    }

    /// When [`Probes::send`] is next needed.
    pub fn deadline(&self) -> Time {
        self.flows.deadline()
    }

    /// Sends all that is due. `log` is told of each packet before it leaves.
    pub fn send(&mut self, now: Time, mut log: impl FnMut(Vec<LogEvent>)) -> io::Result<()> {
        let (mut events, mut due) =
            (Vec::from_iter(std::iter::from_fn(|| self.flows.time_out(now))), Vec::new());
        while let Some(next) = self.flows.next_due(now) {
            let (event, prefix, probe) = match next {
                Due::Fetch { id, prefix, .. } => (
                    TrafficEvent::Asked { id, prefix: prefix.clone() },
                    prefix,
                    Probe::Request { id },
                ),
                Due::Push { group, .. } => {
                    // The clock keeps the numbers of a restarted router apart from those of the last.
                    self.last_pushed = now.as_nanos().max(self.last_pushed + 1);
                    let (source, sequence) = (self.name.clone(), self.last_pushed);
                    let probe = Probe::Pushed { group: group.clone(), source, sequence };
                    (TrafficEvent::Pushed { group: group.clone(), sequence }, group, probe)
                }
            };
            events.push(event);
            due.push((prefix, probe));
        }
        log(as_logged(events));
        let mut refusals = Vec::new();
        for (prefix, probe) in due {
            if let (false, Probe::Request { id }) = (self.send_one(&prefix, &probe)?, probe) {
                refusals.extend(self.flows.finish_with(
                    id,
                    |_| Outcome::Nack(NackReason::NoRoute),
                    now,
                ));
            }
        }
        log(as_logged(refusals));
        Ok(())
    }

    /// Gives `false` if there is no route. A packet that the kernel has no room for is lost as on a link.
    fn send_one(&mut self, prefix: &Prefix, probe: &Probe) -> io::Result<bool> {
        let Some(block) = self.directory.block(prefix) else { return Ok(false) };
        let destination = block.first_host();
        let sender = self.next_sender(destination)?;
        let sent = self.sockets[sender].send_to(&probe.encode(0), (destination, PROBE_PORT));
        Ok(!sent.is_err_and(|error| {
            matches!(error.kind(), ErrorKind::NetworkUnreachable | ErrorKind::HostUnreachable)
        }))
    }

    fn next_sender(&mut self, destination: IpAddr) -> io::Result<usize> {
        let of_family = usize::from(Family::of(destination) == Family::V6);
        let turn = self.senders[of_family].1 % FLOWS;
        if turn == self.senders[of_family].0.len() {
            let source = self.setup.addresses().toward(destination);
            let port = self.random.u16(PORTS);
            let new = match self.add_socket((source, port).into()) {
                Err(error) if error.kind() == ErrorKind::AddrInUse => {
                    return self.next_sender(destination);
                }
                added => added?,
            };
            self.senders[of_family].0.push(new);
        }
        self.senders[of_family].1 += 1;
        Ok(self.senders[of_family].0[turn])
    }

    /// Reads a bounded share of what has come, and answers it. Gives `None` if nothing had.
    pub fn receive(&mut self, now: impl Fn() -> Time) -> io::Result<Option<Vec<LogEvent>>> {
        let mut ready = [EpollEvent::empty(); FLOWS];
        let count = self.ready.wait(&mut ready, EpollTimeout::ZERO)?;
        let (mut events, mut counters, mut buffer) =
            (Vec::new(), Counters::default(), [0; LONGEST_PROBE]);
        for token in ready[..count].iter().map(EpollEvent::data) {
            if token == EXPIRY {
                self.expiry.count(&mut counters)?;
                continue;
            }
            for _ in 0..BATCH {
                let Some(arrival) = read(&self.sockets[token as usize], &mut buffer) else { break };
                let before =
                    std::mem::replace(&mut self.overflows[token as usize], arrival.overflows);
                counters.socket_drops += u64::from(arrival.overflows.wrapping_sub(before));
                let probe = Probe::decode(&buffer[..arrival.length.min(LONGEST_PROBE)]);
                events.extend(
                    probe.and_then(|probe| self.take(probe, &arrival, token as usize, now())),
                );
            }
        }
        let mut events = as_logged(events);
        events
            .extend((counters != Counters::default()).then(|| LogEvent::Work(Box::new(counters))));
        Ok((count > 0).then_some(events))
    }

    fn take(
        &mut self,
        probe: Probe,
        arrival: &Arrival,
        socket: usize,
        now: Time,
    ) -> Option<TrafficEvent> {
        match probe {
            Probe::Request { id } => {
                // The routers between the two have each taken one from its hop limit.
                let is_own = arrival.from.ip() == self.setup.addresses().toward(arrival.from.ip());
                let links =
                    if is_own { 0 } else { HOP_LIMIT.saturating_sub(arrival.hop_limit) + 1 };
                let reply = Probe::Reply { id, anchor: self.name.clone(), links };
                let _ = self.sockets[socket].send_to(&reply.encode(self.reply_size), arrival.from);
                None
            }
            Probe::Reply { id, anchor, links } => {
                let bytes = arrival.length as u64;
                self.flows.finish_with(
                    id,
                    |round_trip| Outcome::Reply { round_trip, anchor, links, bytes },
                    now,
                )
            }
            Probe::Pushed { group, source, sequence } => {
                Some(TrafficEvent::Received { group, source, sequence })
            }
        }
    }
}

/// It is readable when [`Probes::receive`] has something to read.
impl AsFd for Probes {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.ready.0.as_fd()
    }
}

fn as_logged(events: Vec<TrafficEvent>) -> Vec<LogEvent> {
    events.into_iter().map(|event| LogEvent::Traffic(Box::new(event))).collect()
}

struct Arrival {
    from: SocketAddr,
    hop_limit: u8,
    /// The datagrams that its socket has had no room for so far.
    overflows: u32,
    /// Of the whole datagram, even if the buffer was shorter.
    length: usize,
}

fn read(socket: &UdpSocket, buffer: &mut [u8]) -> Option<Arrival> {
    let (mut parts, mut space) = ([IoSliceMut::new(buffer)], nix::cmsg_space!(libc::c_int, u32));
    let message = recvmsg::<SockaddrStorage>(
        socket.as_raw_fd(),
        &mut parts,
        Some(&mut space),
        MsgFlags::MSG_TRUNC,
    )
    .ok()?;
    let (mut hop_limit, mut overflows) = (0, 0);
    for control in message.cmsgs().ok()? {
        match control {
            ControlMessageOwned::Ipv4Ttl(limit) | ControlMessageOwned::Ipv6HopLimit(limit) => {
                hop_limit = limit as u8
            }
            ControlMessageOwned::RxqOvfl(count) => overflows = count,
            _ => {}
        }
    }
    let address = message.address?;
    let from = address
        .as_sockaddr_in()
        .map(|&v4| v4.into())
        .or(address.as_sockaddr_in6().map(|&v6| v6.into()))?;
    Some(Arrival { from, hop_limit, overflows, length: message.bytes })
}
