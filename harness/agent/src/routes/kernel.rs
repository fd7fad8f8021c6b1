//! The routes of an IP router, as the kernel reports each change.

use std::os::fd::AsFd;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result};
use icn_adapter::addresses::{Block, prefix_number};
use icn_control::PortConfig;
use icn_linux::netlink::{Change, Destination, IpChange, Netlink, RouteWatch};
use icn_linux::now;
use icn_linux::processes::time_kept_waiting;
use icn_program::CONTAINER_DIRECTORY;
use icn_protocol::Port;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use crate::failure::in_background;
use crate::table::{Hop, Seen, Table};
use crate::{Interfaces, Prefixes, lock};

pub struct KernelRoutes {
    /// By port.
    ifindexes: Vec<u32>,
    state: Mutex<State>,
    table: Arc<Mutex<Table>>,
}

struct State {
    watch: RouteWatch,
    prefixes: Prefixes,
}

impl KernelRoutes {
    pub fn start(ports: &[PortConfig], table: Arc<Mutex<Table>>) -> Result<Arc<KernelRoutes>> {
        let watch = RouteWatch::open().context("cannot watch the kernel's routes")?;
        let news = watch.as_fd().try_clone_to_owned()?;
        let routes = Arc::new(KernelRoutes {
            ifindexes: ports.iter().map(|port| Interfaces::of_wire(port.ifindex).own).collect(),
            state: Mutex::new(State {
                watch,
                prefixes: Prefixes::new(Path::new(CONTAINER_DIRECTORY)),
            }),
            table,
        });
        routes.clear()?;
        let followed = Arc::clone(&routes);
        in_background(move || {
            loop {
                // The kernel gives its news no time, so a wait for the processor makes it late.
                let waited = time_kept_waiting().unwrap_or_default();
                match poll(&mut [PollFd::new(news.as_fd(), PollFlags::POLLIN)], PollTimeout::NONE) {
                    Ok(_) | Err(Errno::EINTR) => {}
                    Err(error) => return Err(error.into()),
                }
                let late = time_kept_waiting().unwrap_or_default().saturating_sub(waited);
                followed.take_in(late, RouteWatch::drain)?;
            }
        })?;
        Ok(routes)
    }

    pub fn read_again(&self) -> Result<()> {
        self.take_in(Duration::ZERO, RouteWatch::read_again)
    }

    /// A daemon that is killed leaves its routes in the kernel. A router that crashes has none.
    pub fn clear(&self) -> Result<()> {
        let (netlink, mut state) = (Netlink::open()?, lock(&self.state));
        for (destination, length) in state.watch.read_again()? {
            if prefix_number(destination, length).is_some() {
                // It may be listed twice.
                let _ = netlink.apply(&[Change::Ip(IpChange::RemoveRoute { destination, length })]);
            }
        }
        drop(state);
        self.read_again()
    }

    fn take_in(
        &self,
        late: Duration,
        read: fn(&mut RouteWatch) -> std::io::Result<Vec<Destination>>,
    ) -> Result<()> {
        let began = now();
        let State { watch, prefixes } = &mut *lock(&self.state);
        let changed = read(watch).context("cannot read the kernel's routes")?;
        let time = now();
        let mut changes = Vec::new();
        for number in
            changed.into_iter().filter_map(|(address, length)| prefix_number(address, length))
        {
            changes.extend(
                prefixes.prefix(number).map(|prefix| (prefix.clone(), self.hops(watch, number))),
            );
        }
        lock(&self.table).set_hops(changes, Seen { time, resolution: late + time.since(began) })
    }

    /// By the longest match for the address that anchors hold.
    fn hops(&self, watch: &RouteWatch, number: usize) -> Vec<Hop> {
        let mut matches = Block::of_prefix(number).destinations().into_iter();
        let ifindexes = matches.find_map(|route| watch.next_hops(route)).unwrap_or_default();
        let used = (0..).zip(&self.ifindexes).filter(|(_, own)| ifindexes.contains(own));
        used.map(|(port, _): (Port, _)| Hop { port, cost: None }).collect()
    }
}
