//! The routes of an IP router, as the kernel reports each change.

use std::os::fd::AsFd;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result};
use icn_control::{Directory, DirectoryFile, PortConfig};
use icn_linux::netlink::{Change, Netlink, RouteChange, RouteWatch};
use icn_linux::now;
use icn_linux::processes::time_kept_waiting;
use icn_protocol::Port;
use icn_wire::Block;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use crate::failure::in_background;
use crate::table::{Hop, Seen, Table};
use crate::{Interfaces, lab_prefixes, lock};

pub struct KernelRoutes {
    /// By port.
    ifindexes: Vec<u32>,
    state: Mutex<State>,
    table: Arc<Mutex<Table>>,
}

struct State {
    watch: RouteWatch,
    prefixes: DirectoryFile,
}

impl KernelRoutes {
    pub fn start(ports: &[PortConfig], table: Arc<Mutex<Table>>) -> Result<Arc<KernelRoutes>> {
        let watch = RouteWatch::open().context("cannot watch the kernel's routes")?;
        let news = watch.as_fd().try_clone_to_owned()?;
        let routes = Arc::new(KernelRoutes {
            ifindexes: ports.iter().map(|port| Interfaces::of_wire(port.ifindex).own).collect(),
            state: Mutex::new(State { watch, prefixes: lab_prefixes() }),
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
        let routed = state.watch.read_again()?;
        let prefixes = state.prefixes.catch_up()?;
        let of_the_lab = routed.into_iter().filter(|&route| prefixes.routed_by(route).is_some());
        let removals = of_the_lab
            .map(|destination| Change::Route(RouteChange::Remove { destination, metric: 0 }));
        // One may be listed twice.
        netlink.try_each(&Vec::from_iter(removals))?;
        drop(state);
        self.read_again()
    }

    fn take_in(
        &self,
        late: Duration,
        read: fn(&mut RouteWatch) -> std::io::Result<Vec<Block>>,
    ) -> Result<()> {
        let began = now();
        let State { watch, prefixes } = &mut *lock(&self.state);
        let changed = read(watch).context("cannot read the kernel's routes")?;
        let time = now();
        let prefixes = prefixes.catch_up().context("cannot read the lab's prefixes")?;
        let blocks = changed.into_iter().filter_map(|route| prefixes.routed_by(route));
        let changes = blocks.filter_map(|block| {
            Some((prefixes.prefix(block)?.clone(), self.hops(watch, prefixes, block)))
        });
        lock(&self.table).set_hops(changes, Seen { time, resolution: late + time.since(began) })
    }

    /// By the longest match for the address that anchors hold, among the routes that stand for this block.
    fn hops(&self, watch: &RouteWatch, prefixes: &Directory, block: Block) -> Vec<Hop> {
        let around = (block.length()..=u32::BITS as u8)
            .rev()
            .map(|length| Block::around(block.first_host(), length));
        let mut matches = around.filter(|&route| prefixes.routed_by(route) == Some(block));
        let ifindexes = matches.find_map(|route| watch.next_hops(route)).unwrap_or_default();
        let used = (0..).zip(&self.ifindexes).filter(|(_, own)| ifindexes.contains(own));
        used.map(|(port, _): (Port, _)| Hop { port, cost: None }).collect()
    }
}
