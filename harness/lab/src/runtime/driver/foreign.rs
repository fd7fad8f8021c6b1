//! What the driver does for foreign routers: all that needs more rights than their agents have.

use std::fs;
use std::num::NonZero;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use icn_agent::{Interfaces, PID_FILE};
use icn_control::{Impairment, PortConfig, Request};
use icn_linux::netlink::{Change, LOOPBACK};
use icn_linux::processes;
use icn_network::{Driver, End, Model};
use icn_topology::{PerRouter, RouterId};

use super::LabDriver;
use crate::shaping::{self, Shaper};

/// While the host has work waiting, a start is put off by up to this many gaps more.
const MOST_EXTRA_GAPS: u32 = 4;
const LOOK_INTERVAL: Duration = Duration::from_millis(2);

pub(super) struct Foreign {
    pub routers: PerRouter<bool>,
    /// Found when a link is first impaired.
    shaper: Option<Shaper>,
}

impl Foreign {
    pub fn new(model: &Model) -> Foreign {
        Foreign {
            routers: model.router_ids().map(|router| model.is_foreign(router)).collect(),
            shaper: None,
        }
    }
}

impl LabDriver {
    /// What has impaired the links of foreign routers, if this driver has impaired any.
    pub fn shaper(&self) -> Option<Shaper> {
        self.foreign.shaper
    }

    /// As [`LabDriver::pid`], but for a foreign router it gives the daemon that was started last.
    pub fn routing_pid(&self, router: RouterId) -> Option<i32> {
        let agent = self.pid(router)?;
        if !self.foreign.routers[router] {
            return Some(agent);
        }
        let inner =
            fs::read_to_string(self.router_dir(router).join(PID_FILE)).ok()?.parse().ok()?;
        processes::descendants(&[agent])
            .into_iter()
            .find(|&pid| processes::inner_pid(pid) == Some(inner))
    }

    /// Does the kernel's part of a request, and leaves in it what the agent is to do. Gives the wires
    /// that the kernel must cease to carry once the relay does. In this order no frame is lost.
    pub(super) fn begin_request(
        &mut self,
        router: RouterId,
        request: &mut Request,
    ) -> Result<Vec<u32>> {
        let ports = match request {
            _ if !self.foreign.routers[router] => return Ok(Vec::new()),
            Request::Configure(config) => &mut config.ports[..],
            Request::SetPort(_, port) => std::slice::from_mut(port),
            _ => return Ok(Vec::new()),
        };
        let mut relayed = Vec::new();
        for port in ports {
            let is_relayed =
                self.set_up_port(router, port).with_context(|| self.cannot_shape(router))?;
            relayed.extend(is_relayed.then_some(port.ifindex));
        }
        Ok(relayed)
    }

    fn set_up_port(&mut self, router: RouterId, port: &mut PortConfig) -> Result<bool> {
        let impairment =
            Some(port.impairment).filter(|set| *set != Impairment::default() && !port.silenced);
        if impairment.is_some() && self.foreign.shaper.is_none() {
            self.foreign.shaper = Some(shaping::find_shaper(self.reach(router)?, LOOPBACK));
        }
        let by_netem = impairment.filter(|_| self.foreign.shaper == Some(Shaper::Netem));
        let netlink = self.reach(router)?;
        shaping::set_netem(netlink, port.ifindex, by_netem.as_ref())?;
        if impairment.is_some() && by_netem.is_none() {
            return Ok(true);
        }
        port.impairment = Impairment::default();
        shaping::set_inward(netlink, port.ifindex, !port.silenced)?;
        Ok(false)
    }

    pub(super) fn stop_carrying(&mut self, router: RouterId, wires: &[u32]) -> Result<()> {
        for &wire in wires {
            let stopped = shaping::set_inward(self.reach(router)?, wire, false);
            stopped.with_context(|| self.cannot_shape(router))?;
        }
        Ok(())
    }

    /// The kernel would go on forwarding for a router that is paused or has been killed.
    pub(super) fn cut_off(&mut self, router: RouterId) -> Result<()> {
        let ends = self.wiring.ports(router).iter().filter(|_| self.foreign.routers[router]);
        self.stop_carrying(router, &ends.map(|end| end.ifindex()).collect::<Vec<_>>())
    }

    /// Takes the carrier from a foreign router's own interface, or gives it back.
    pub(super) fn set_own_carrier(&mut self, end: End, carrier: bool) -> Result<()> {
        if !self.foreign.routers[end.router] {
            return Ok(());
        }
        let change =
            Change::SetUp { ifindex: Interfaces::of_wire(end.ifindex()).port, up: carrier };
        self.reach(end.router)?.apply(&[change]).with_context(|| self.cannot_shape(end.router))
    }

    pub(super) fn wait_to_start(&mut self, gap_on_one_processor: Duration) -> Result<()> {
        let processors = std::thread::available_parallelism().map_or(1, NonZero::get);
        let gap = gap_on_one_processor / processors as u32;
        self.wait_until(self.now() + gap)?;
        let latest = Instant::now() + gap * MOST_EXTRA_GAPS;
        while Instant::now() < latest
            && processes::runnable().is_some_and(|count| count > processors)
        {
            self.wait_until(self.now() + LOOK_INTERVAL)?;
        }
        Ok(())
    }

    fn cannot_shape(&self, router: RouterId) -> String {
        format!("cannot set the interfaces of router {}", self.containers.name(router))
    }
}
