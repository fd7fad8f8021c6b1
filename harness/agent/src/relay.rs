//! Carries the frames of an impaired link from its wire to the router, where the kernel has no
//! netem. It applies the same [`Impairer`] as our own router does.

use std::collections::BTreeMap;
use std::io::IoSliceMut;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use icn_control::log::{Counters, LogEvent};
use icn_control::{Impairment, PortConfig};
use icn_linux::{now, sys};
use icn_node::Impairer;
use icn_node::daemon::packet_socket;
use icn_wire::{MAX_FRAME, Time};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::eventfd::{EfdFlags, EventFd};
use nix::sys::socket::{
    ControlMessageOwned, LinkAddr, MsgFlags, recvmsg, sendto, setsockopt, sockopt,
};
use nix::sys::time::TimeSpec;

use crate::failure::in_background;
use crate::table::Table;
use crate::{Interfaces, lock};

/// The kernel grants as much of this as `net.core.rmem_max` allows, and uses only what is queued.
const BUFFER_BYTES: usize = 4 << 20;
/// The most frames that are read from one link before those that are due are sent.
const BATCH: usize = 32;
/// With room for a VLAN tag.
const LONGEST_FRAME: usize = MAX_FRAME + 4;
const ETHER_TYPE_AT: usize = 12;

pub struct Relay {
    /// By the index of the wire.
    links: Mutex<BTreeMap<u32, Relayed>>,
    /// Rung when they change.
    bell: EventFd,
    table: Arc<Mutex<Table>>,
}

struct Relayed {
    socket: Arc<OwnedFd>,
    port: u32,
    impairer: Impairer,
    /// `None` once the kernel carries the link again. The frames that are held still arrive.
    impairment: Option<Impairment>,
}

/// Whether a link with these settings needs the relay.
pub fn is_needed(config: &PortConfig) -> bool {
    config.impairment != Impairment::default() && !config.silenced
}

impl Relay {
    pub fn start(table: Arc<Mutex<Table>>) -> Result<Arc<Relay>> {
        let bell = EventFd::from_flags(EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC)?;
        let relay = Arc::new(Relay { links: Mutex::default(), bell, table });
        let running = Arc::clone(&relay);
        in_background(move || {
            loop {
                running.wait()?;
                running.carry().context("the relay failed")?;
            }
        })?;
        Ok(relay)
    }

    pub fn set_port(&self, config: &PortConfig, seed: u64) -> Result<()> {
        let mut links = lock(&self.links);
        let impairment = is_needed(config).then_some(config.impairment);
        match links.get_mut(&config.ifindex) {
            Some(_) if config.silenced => drop(links.remove(&config.ifindex)),
            Some(link) => link.impairment = impairment,
            None if impairment.is_some() => {
                let Interfaces { wire, port, .. } = Interfaces::of_wire(config.ifindex);
                let socket = Arc::new(listen(wire).context("cannot open the relay's socket")?);
                let impairer = Impairer::new(seed ^ u64::from(wire));
                links.insert(wire, Relayed { socket, port, impairer, impairment });
            }
            None => {}
        }
        Ok(self.bell.write(1).map(drop)?)
    }

    fn wait(&self) -> Result<()> {
        let links = lock(&self.links);
        let sockets: Vec<Arc<OwnedFd>> =
            links.values().map(|link| Arc::clone(&link.socket)).collect();
        let deadline = links.values().map(|link| link.impairer.deadline()).min();
        drop(links);
        let sources = sockets.iter().map(|socket| socket.as_fd()).chain([self.bell.as_fd()]);
        let mut watched: Vec<PollFd> =
            sources.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        let timeout = deadline.filter(|&time| time != Time::NEVER).map(|time| time.since(now()));
        match ppoll(&mut watched, timeout.map(TimeSpec::from), None) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(error) => return Err(error.into()),
        }
        if watched.last().is_some_and(|bell| bell.any() == Some(true)) {
            let _ = self.bell.read();
        }
        Ok(())
    }

    fn carry(&self) -> Result<()> {
        let mut links = lock(&self.links);
        let mut socket_drops = 0;
        for link in links.values_mut() {
            socket_drops += link.take_in()?;
            link.send_due()?;
        }
        links
            .retain(|_, link| link.impairment.is_some() || link.impairer.deadline() != Time::NEVER);
        if socket_drops == 0 {
            return Ok(());
        }
        let work = LogEvent::Work(Box::new(Counters { socket_drops, ..Counters::default() }));
        lock(&self.table).log(now(), vec![work])
    }
}

fn listen(wire: u32) -> Result<OwnedFd> {
    let socket = packet_socket()?;
    setsockopt(&socket, sockopt::RcvBuf, &BUFFER_BYTES)?;
    setsockopt(&socket, sockopt::SndBuf, &BUFFER_BYTES)?;
    setsockopt(&socket, sockopt::ReceiveTimestampns, &true)?;
    sys::listen_to_arrivals(socket.as_fd(), wire)?;
    Ok(socket)
}

impl Relayed {
    /// Gives the number of frames for which the socket had no room.
    fn take_in(&mut self) -> Result<u64> {
        let mut frame = [0; LONGEST_FRAME];
        for _ in 0..BATCH {
            match (self.receive(&mut frame), &self.impairment) {
                (Ok((length, arrived)), Some(impairment)) => {
                    self.impairer.admit(&frame[..length], impairment, arrived);
                }
                (Ok(_) | Err(Errno::EINTR), _) => {}
                (Err(Errno::EAGAIN | Errno::ENETDOWN), _) => return Ok(0),
                (Err(error), _) => return Err(error.into()),
            }
        }
        Ok(sys::take_packet_drops(self.socket.as_fd())?.into())
    }

    /// The length of the next frame, and when it reached the socket. Its delay counts from then.
    fn receive(&self, frame: &mut [u8]) -> nix::Result<(usize, Time)> {
        let (mut buffers, mut stamp) = ([IoSliceMut::new(frame)], nix::cmsg_space!(TimeSpec));
        let (socket, flags) = (self.socket.as_raw_fd(), MsgFlags::MSG_DONTWAIT);
        let message = recvmsg::<LinkAddr>(socket, &mut buffers, Some(&mut stamp), flags)?;
        let age = match message.cmsgs()?.next() {
            // The kernel stamps by the wall clock.
            Some(ControlMessageOwned::ScmTimestampns(stamp)) => {
                (SystemTime::UNIX_EPOCH + Duration::from(stamp)).elapsed().unwrap_or_default()
            }
            _ => Duration::ZERO,
        };
        Ok((message.bytes, Time::ZERO + now().since(Time::ZERO + age)))
    }

    fn send_due(&mut self) -> Result<()> {
        let time = now();
        while let Some((_, frame)) = self.impairer.release(time) {
            let ether_type = frame.get(ETHER_TYPE_AT..).and_then(|rest| rest.first_chunk());
            let address =
                sys::link_address(ether_type.map_or(0, |&two| u16::from_be_bytes(two)), self.port)?;
            // It is lost if the link has gone down.
            let _ = sendto(self.socket.as_raw_fd(), &frame, &address, MsgFlags::MSG_DONTWAIT);
        }
        Ok(())
    }
}
