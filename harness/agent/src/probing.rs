//! An experiment's traffic beside a foreign router of the IP plane.

use std::os::fd::AsFd;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use icn_control::log::LogEvent;
use icn_control::traffic::Flow;
use icn_control::{IpSetup, RouterConfig};
use icn_linux::now;
use icn_node::Probes;
use icn_wire::Time;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::eventfd::{EfdFlags, EventFd};

use crate::failure::in_background;
use crate::lock;
use crate::table::Table;

pub struct Probing {
    probes: Mutex<Probes>,
    /// Rung when a flow begins.
    bell: EventFd,
    table: Arc<Mutex<Table>>,
}

impl Probing {
    /// Any router may be an anchor that must answer, so it runs from the start.
    pub fn start(
        setup: IpSetup,
        config: &RouterConfig,
        table: Arc<Mutex<Table>>,
    ) -> Result<Arc<Probing>> {
        let probes = Probes::open(setup, config).context("cannot open the sockets for traffic")?;
        let news = probes.as_fd().try_clone_to_owned()?;
        let bell = EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?;
        let probing = Arc::new(Probing { probes: Mutex::new(probes), bell, table });
        let shared = Arc::clone(&probing);
        in_background(move || {
            loop {
                let deadline = shared.take_turn()?;
                let wait = (deadline != Time::NEVER).then(|| deadline.since(now()).into());
                let mut sources = [news.as_fd(), shared.bell.as_fd()]
                    .map(|fd| PollFd::new(fd, PollFlags::POLLIN));
                match ppoll(&mut sources, wait, None) {
                    Ok(_) | Err(Errno::EINTR) => drop(shared.bell.read()),
                    Err(error) => return Err(error.into()),
                }
            }
        })?;
        Ok(probing)
    }

    pub fn start_flow(&self, flow: Flow) -> Result<()> {
        lock(&self.probes).start_flow(flow, now());
        Ok(self.bell.write(1).map(drop)?)
    }

    pub fn stop_flows(&self) {
        lock(&self.probes).stop_flows();
    }

    pub fn outstanding(&self) -> u64 {
        lock(&self.probes).outstanding()
    }

    /// Gives the time of the next.
    fn take_turn(&self) -> Result<Time> {
        let mut probes = lock(&self.probes);
        let received = probes.receive(now)?.unwrap_or_default();
        let (time, mut logged) = (now(), Ok(()));
        let mut log = |events: Vec<LogEvent>| {
            if logged.is_ok() && !events.is_empty() {
                logged = lock(&self.table).log(time, events);
            }
        };
        log(received);
        probes.send(time, log)?;
        logged.map(|()| probes.deadline())
    }
}
