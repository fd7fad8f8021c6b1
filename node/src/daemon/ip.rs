//! A router's sockets in the IP plane, and what it does with the packets that the kernel leaves to it.

use std::io;
use std::os::fd::{AsFd, OwnedFd};

use icn_control::addresses::is_routed_group;
use icn_control::log::{LogBatch, LogEvent};
use icn_control::{IpSetup, Request, Response, RouterConfig};
use icn_linux::sys;
use icn_protocol::{Map, Port};
use icn_wire::Time;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use super::Drained;
use super::clock::RouterClock;
use super::frames::{FrameSocket, Plane};
use super::outside::Outside;
use crate::ip::host::HOST_PORT;
use crate::ip::packet::{Damaged, IpPacket};
use crate::ip::{Groups, Probes, reports};
use crate::{Io, Router};

pub(super) struct IpSockets {
    pub frames: FrameSocket,
    groups: Groups,
    probes: Probes,
    probes_news: AsyncFd<OwnedFd>,
}

impl IpSockets {
    pub fn open(setup: IpSetup, config: &RouterConfig) -> io::Result<IpSockets> {
        let probes = Probes::open(setup, config)?;
        let probes_news = sys::watch(probes.as_fd())?;
        Ok(IpSockets {
            frames: FrameSocket::open(Plane::Ip)?,
            groups: Groups::new(setup),
            probes,
            probes_news,
        })
    }

    /// Waits until there is something to read, which with `None` is never.
    pub async fn ready(sockets: Option<&IpSockets>) -> io::Result<()> {
        let Some(sockets) = sockets else { return std::future::pending().await };
        tokio::select! {
            ready = sockets.frames.ready() => ready,
            ready = sockets.probes_news.readable() => ready.map(drop),
        }
    }

    /// On the host's clock.
    pub fn deadline(&self, clock: &RouterClock) -> Time {
        self.groups.deadline().min(clock.network.host(self.probes.deadline()))
    }

    /// Serves what is about flows itself, and the rest by the router.
    pub fn request(&mut self, request: Request, router: &mut Router, now: Time) -> Response {
        match request {
            Request::StartFlow(flow) => self.probes.start_flow(*flow, now),
            Request::StopFlows => self.probes.stop_flows(),
            other => {
                let mut response = router.request(other, now);
                match &mut response {
                    Response::Local(local) => local.outstanding = self.probes.outstanding(),
                    Response::Quiet(quiet) => quiet.until = quiet.until.min(self.probes.deadline()),
                    _ => {}
                }
                return response;
            }
        }
        Response::Done
    }

    /// Takes one batch from each source, and does what is due. If it took `any`, the router needs a step.
    pub fn take_turn(
        &mut self,
        router: &mut Router,
        ports: &Map<u32, Port>,
        outside: &mut Outside,
    ) -> io::Result<Drained> {
        let frames =
            self.frames.drain_if_ready(|ifindex, frame, age| match ports.get(&ifindex) {
                Some(&port) => outside.clock.give(router, port, frame, age),
                None if ifindex == HOST_PORT => {
                    let packet = frame.get(libc::ETH_HLEN as usize..).unwrap_or_default();
                    if take_from_host(packet, &mut self.groups, router, outside).is_err() {
                        router.count_malformed();
                    }
                }
                None => {}
            })?;
        router.count_socket_drops(frames.drops);
        let has_more_probes = self.run_probes(outside)?;
        self.groups
            .attend(router, icn_linux::now())?
            .iter()
            .for_each(|query| outside.frames.send_to_host(query));
        Ok(Drained {
            any: frames.any || router.has_new_claims(),
            more: frames.more || has_more_probes,
            drops: 0,
        })
    }

    /// Gives `true` if there may be more to read.
    fn run_probes(&mut self, outside: &mut Outside) -> io::Result<bool> {
        let mut received = Ok(None);
        let _ = self.probes_news.try_io(Interest::READABLE, |_| {
            received = self.probes.receive(|| outside.clock.now());
            // This is what makes tokio wait for the next datagram.
            if matches!(received, Ok(Some(_))) {
                Ok(())
            } else {
                Err(io::ErrorKind::WouldBlock.into())
            }
        });
        let (received, time) = (received?, outside.clock.now());
        let mut log = |events: Vec<LogEvent>| {
            if !events.is_empty() {
                outside.log(LogBatch { time, events });
            }
        };
        let has_read = received.map(&mut log).is_some();
        self.probes.send(time, log)?;
        Ok(has_read)
    }
}

/// A packet that the kernel has routed to `host`: a report, or something that is to follow a tree.
fn take_from_host(
    bytes: &[u8],
    groups: &mut Groups,
    router: &mut Router,
    outside: &Outside,
) -> Result<(), Damaged> {
    let packet = IpPacket::decode(bytes)?;
    let (destination, now) = (packet.destination, outside.clock.now());
    if !destination.is_multicast() {
        let tree = outside.kernel.as_ref().and_then(|kernel| kernel.tree_for(destination));
        tree.inspect(|prefix| router.push_ip(prefix, packet.whole, packet.hop_limit, now));
    } else if let Some(news) = reports::decode(&packet) {
        for (group, standing) in news? {
            router.count_congestion(u64::from(!groups.hear(group, standing, icn_linux::now())));
        }
    } else if is_routed_group(destination) && packet.hop_limit > 1 {
        // A hop limit of 1 keeps a group's packet among the programs of this container.
        router.push_ip(&groups.prefix(destination), packet.whole, packet.hop_limit - 1, now);
    }
    Ok(())
}
