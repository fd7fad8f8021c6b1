//! The [`Driver`] of a lab of real containers, whichever runtime made them.

mod dilation;
mod faults;
mod foreign;
mod ip;

use std::ffi::OsString;
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use icn_control::route_log::Reader;
use icn_control::{CONTROL_SOCKET, DirectoryFile, Request, Response, framing};
use icn_linux::netlink::{Change, Netlink};
use icn_network::{Driver, KernelTable, Log, Model, Wiring, interrupt};
use icn_topology::{LinkId, PerLink, PerRouter, RouterId};
use icn_wire::{Block, Prefix, Time};

use super::containers::{self, Containers};
use super::{Progress, interface_name, socket, wiring};
use crate::container::{Handle, Order, Process, ProcessStatus};
use dilation::Dilation;
use foreign::Foreign;

/// The bytes of route log that a lab may keep, and the least and most for one router.
const LAB_LOG: u64 = 1 << 30;
const LEAST_LOG: u64 = 4 << 20;
const MOST_LOG: u64 = 64 << 20;
const LONGEST_SLEEP: Duration = Duration::from_millis(50);

/// The bytes of route log that each router may keep, in a lab of so many.
pub fn log_budget(routers: usize) -> u64 {
    (LAB_LOG / routers.max(1) as u64).clamp(LEAST_LOG, MOST_LOG)
}

pub struct LabDriver {
    containers: Containers,
    wiring: Wiring,
    /// To each router's control socket, made on first use.
    connections: PerRouter<Option<UnixStream>>,
    /// In each container. They are kept so that fetching one is no part of a link event's time.
    netlinks: PerRouter<Option<Netlink>>,
    logs: PerRouter<Reader>,
    dilation: Dilation,
    foreign: Foreign,
    /// `None` unless the lab's prefixes stand for blocks of addresses.
    directory: Option<DirectoryFile>,
    /// When the routers' programs are next looked at. `None` in a lab that has none.
    next_look: Option<Instant>,
}

impl LabDriver {
    /// A driver that `consumes` the route logs frees their space as it reads them.
    pub fn new(directory: &Path, model: &Model, consumes: bool) -> LabDriver {
        let containers = Containers::new(directory, model.topology.routers.clone());
        LabDriver {
            wiring: model.wiring().clone(),
            connections: model.routers.map(|_| None),
            netlinks: model.routers.map(|_| None),
            logs: model
                .router_ids()
                .map(|id| Reader::new(containers.directory(id), consumes))
                .collect(),
            containers,
            dilation: Dilation::default(),
            foreign: Foreign::new(model),
            directory: crate::ip::has_blocks(model).then(|| DirectoryFile::new(directory)),
            next_look: directory.join(crate::programs::FOLDER).exists().then(Instant::now),
        }
    }

    pub fn wire(&mut self, progress: &mut dyn FnMut(Progress)) -> Result<()> {
        let sockets =
            wiring::wire(&self.containers, &self.wiring, &self.foreign.routers, progress)?;
        self.netlinks = sockets.into_iter().map(Some).collect();
        Ok(())
    }

    /// Makes a link that the model has, and the lab lacks.
    pub fn add_link(&self, link: LinkId) -> Result<()> {
        wiring::add_link(&self.containers, self.wiring.ends(link))
    }

    /// Gets ready to set a link's carrier.
    pub fn reach_link(&mut self, link: LinkId) -> Result<()> {
        let [near, far] = self.wiring.ends(link).map(|end| end.router);
        self.reach(near)?;
        if self.foreign.routers[far] {
            self.reach(far)?;
        }
        Ok(())
    }

    fn reach(&mut self, router: RouterId) -> Result<&Netlink> {
        Ok(match &mut self.netlinks[router] {
            Some(netlink) => netlink,
            vacant => vacant.insert(self.containers.open(router, Handle::Netlink)?.into()),
        })
    }

    /// Whether any of the containers still runs.
    pub fn is_alive(&self) -> bool {
        self.containers.any_answers()
    }

    /// What has truly become of each router, or `None` where its container is gone.
    pub fn processes(&self) -> Result<PerRouter<Option<ProcessStatus>>> {
        let answers = self.containers.try_order(&self.containers.all(), Order::Status)?;
        Ok(answers.into_iter().map(|answer| answer.map(|(status, _)| status)).collect())
    }

    /// Whether each link truly has a carrier, or `None` where it is gone with a container.
    pub fn carriers(&self) -> Result<PerLink<Option<bool>>> {
        wiring::carriers(&self.containers, &self.wiring)
    }

    /// The router's process as this host sees it, if it has one here.
    pub fn pid(&self, router: RouterId) -> Option<i32> {
        match &self.connections[router] {
            Some(stream) => socket::peer_pid(stream),
            None => socket::peer_pid(&self.connect(router).ok()?),
        }
    }

    /// The directory that the router shares with the host. The path of a socket in it may have a
    /// name of up to 12 bytes.
    pub fn router_dir(&self, router: RouterId) -> PathBuf {
        self.containers.directory(router)
    }

    /// A raw packet socket in the router's network namespace: unbound, with protocol 0.
    pub fn packet_socket(&self, router: RouterId) -> Result<OwnedFd> {
        self.containers.open(router, Handle::PacketSocket)
    }

    /// The variables by which a program at this router finds it.
    pub fn environment(&self, router: RouterId) -> Result<Vec<(&'static str, OsString)>> {
        let directory = std::path::absolute(self.router_dir(router))?;
        let mut transport = OsString::from("unix://");
        transport.push(directory.join(icn_wire::app::SOCKET));
        let mut all = vec![
            ("NDN_CLIENT_TRANSPORT", transport),
            ("ROUTER", self.containers.name(router).as_str().into()),
        ];
        if self.foreign.routers[router] {
            all.push(("ROUTER_DIR", directory.join(icn_agent::OWN_DIRECTORY).into()));
        }
        let names = ["ROUTER_ADDRESS", "ROUTER_ADDRESS6"].into_iter();
        all.extend(
            names
                .zip(self.addresses(router))
                .map(|(name, address)| (name, address.to_string().into())),
        );
        Ok(all)
    }

    /// Moves this process, which must have only one thread, into the router's network.
    pub fn enter_network(&self, router: RouterId) -> Result<()> {
        // This says why, if the container is gone.
        self.containers.order(&[router], Order::Status)?;
        containers::enter_network(self.containers.lab(), router)
    }

    /// The lab's directory.
    pub fn directory(&self) -> &Path {
        self.containers.lab()
    }

    fn connect(&self, router: RouterId) -> io::Result<UnixStream> {
        socket::connect(&self.router_dir(router).join(CONTROL_SOCKET))
    }

    fn send(&mut self, router: RouterId, request: &Request) -> Result<()> {
        let bytes = framing::encode(request)?;
        // A connection that was kept may be to a process that another command has since replaced.
        if self.connections[router].as_ref().is_some_and(|mut s| s.write_all(&bytes).is_ok()) {
            return Ok(());
        }
        let fresh = self.connect(router).and_then(|mut s| s.write_all(&bytes).map(|()| s));
        self.connections[router] = Some(fresh.map_err(|error| self.explain(router, error))?);
        Ok(())
    }

    fn receive(&self, router: RouterId) -> Result<Response> {
        let name = self.containers.name(router);
        let mut stream = self.connections[router].as_ref().context("no request was sent")?;
        let began = Instant::now();
        while !socket::becomes_readable(stream)? {
            interrupt::check()?;
            self.ensure_running(router)?;
            ensure!(began.elapsed() < socket::PATIENCE, "router {name} does not answer");
        }
        Response::read(&mut stream).map_err(|error| self.explain(router, error))
    }

    fn ensure_running(&self, router: RouterId) -> Result<()> {
        let answer = self.containers.try_order(&[router], Order::Status)?.pop().flatten();
        self.judge_status(router, answer.map(|(status, _)| status))
    }

    /// Fails with the cause if any router is not running.
    pub fn ensure_all_running(&self) -> Result<()> {
        let mut statuses = self.processes()?.into_iter_with_ids();
        statuses.try_for_each(|(router, status)| self.judge_status(router, status))
    }

    fn judge_status(&self, router: RouterId, status: Option<ProcessStatus>) -> Result<()> {
        let name = self.containers.name(router);
        match status.ok_or_else(|| self.containers.gone(router))?.process {
            Process::Running => Ok(()),
            Process::Paused => bail!("router {name} is paused"),
            Process::Absent => bail!("router {name} is stopped"),
            Process::Died(how) => match self.program_failure(router) {
                Some(failure) => Err(failure.into()),
                None => bail!("router {name} has died: it {how}"),
            },
        }
    }

    /// A process closes its sockets some time before its init learns of its end, so this waits for
    /// the init, unless a new process has taken the place.
    fn explain(&self, router: RouterId, error: io::Error) -> anyhow::Error {
        let began = Instant::now();
        while socket::is_gone(&error) && began.elapsed() < socket::PATIENCE {
            if let Err(cause) = self.ensure_running(router) {
                return cause;
            }
            std::thread::sleep(LONGEST_SLEEP);
            if self.connect(router).is_ok() {
                break;
            }
        }
        let name = self.containers.name(router);
        anyhow::Error::new(error).context(format!("cannot talk to router {name}"))
    }

    fn exchange(&mut self, requests: &[(RouterId, Request)]) -> Result<Vec<Response>> {
        requests.iter().try_for_each(|(router, request)| self.send(*router, request))?;
        requests.iter().map(|&(router, _)| self.receive(router)).collect()
    }
}

impl Driver for LabDriver {
    fn now(&self) -> Time {
        self.dilation.clock.lock().network(icn_linux::now())
    }

    fn dilation(&self) -> f64 {
        self.dilation.factor
    }

    fn wait_until(&mut self, time: Time) -> Result<()> {
        self.look_at_programs()?;
        self.pass_time(time)
    }

    fn request(&mut self, mut requests: Vec<(RouterId, Request)>) -> Result<Vec<Response>> {
        let mut relayed = Vec::new();
        for (router, request) in &mut requests {
            self.list_prefixes_of(request)?;
            relayed.push((*router, self.begin_request(*router, request)?));
        }
        // A response that was left unread would be taken for that of the next request.
        let responses = (self.exchange(&requests))
            .inspect_err(|_| self.connections.iter_mut().for_each(|stream| *stream = None))?;
        relayed.iter().try_for_each(|(router, wires)| self.stop_carrying(*router, wires))?;
        Ok(responses)
    }

    fn pace_start(&mut self, gap: Duration) -> Result<()> {
        self.wait_to_start(gap)
    }

    fn spawn(&mut self, routers: &[RouterId]) -> Result<()> {
        let log_budget = log_budget(self.logs.len());
        self.containers.order(routers, Order::Spawn { log_budget })?;
        // Connecting now keeps it out of the time of the cold start.
        for &router in routers {
            self.connections[router] = self.connect(router).ok();
        }
        self.dilation.routers.extend(routers);
        self.tell_clock(routers)
    }

    fn kill(&mut self, routers: &[RouterId]) -> Result<()> {
        // A container that is gone has nothing to cut off.
        routers.iter().for_each(|&router| drop(self.cut_off(router)));
        self.containers.try_order(routers, Order::Kill)?;
        self.forget_program_failures(routers);
        routers.iter().for_each(|&router| self.connections[router] = None);
        self.dilation.routers.retain(|router| !routers.contains(router));
        self.dilation.paused.retain(|router| !routers.contains(router));
        Ok(())
    }

    fn set_paused(&mut self, router: RouterId, paused: bool) -> Result<()> {
        let order = if paused { Order::Pause } else { Order::Resume };
        match paused {
            true => self.dilation.paused.insert(router),
            false => self.dilation.paused.remove(&router),
        };
        if paused {
            self.cut_off(router)?;
        }
        self.containers.order(&[router], order).map(drop)
    }

    fn set_carrier(&mut self, link: LinkId, carrier: bool) -> Result<()> {
        // Taking one end of a veth down takes the carrier from both.
        let ends @ [end, _] = self.wiring.ends(link);
        let change = Change::SetUp { ifindex: end.ifindex(), up: carrier };
        self.reach(end.router)?.apply(&[change]).with_context(|| {
            let interface = interface_name(end.port);
            format!("cannot set {interface} of router {}", self.containers.name(end.router))
        })?;
        ends.into_iter().try_for_each(|end| self.set_own_carrier(end, carrier))
    }

    fn take_log(&mut self) -> Result<Log> {
        let mut log = Log::default();
        for (router, reader) in self.logs.iter_mut_with_ids() {
            let part = reader.read(usize::MAX).with_context(|| {
                format!("cannot read the route log of router {}", self.containers.name(router))
            })?;
            log.overrun |= part.gap;
            log.batches.extend(part.batches.into_iter().map(|batch| (router, batch)));
        }
        Ok(log)
    }

    fn block(&mut self, prefix: &Prefix) -> Option<Block> {
        self.directory.as_mut()?.block(prefix).or(Block::of(prefix))
    }

    fn kernel_table(&mut self, router: RouterId) -> Result<KernelTable> {
        self.read_kernel(router)
    }
}
