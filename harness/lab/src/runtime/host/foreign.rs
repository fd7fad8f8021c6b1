//! What is done for foreign routers: all that needs more rights than their agents have.

use std::fs;
use std::num::NonZero;

use anyhow::{Context, Result};
use icn_agent::{Interfaces, PID_FILE};
use icn_control::{Impairment, PortConfig};
use icn_linux::netlink::{Change, LOOPBACK};
use icn_linux::processes;
use icn_network::End;
use icn_topology::RouterId;

use super::Host;
use crate::shaping::{self, Shaper};

impl Host {
    pub(super) fn shaper(&mut self) -> Result<Option<Shaper>> {
        Ok(self.shaper)
    }

    pub(super) fn routing_pid(&mut self, router: RouterId) -> Result<Option<i32>> {
        let daemon = |agent: i32, written: String| {
            let inner = written.parse().ok()?;
            processes::descendants(&[agent])
                .into_iter()
                .find(|&pid| processes::inner_pid(pid) == Some(inner))
        };
        Ok(match self.pid(router)? {
            Some(agent) if self.layout.is_foreign[router] => {
                fs::read_to_string(self.router_dir(router).join(PID_FILE))
                    .ok()
                    .and_then(|pid| daemon(agent, pid))
            }
            ours => ours,
        })
    }

    /// The number of processors, and whether work is waiting for one.
    pub(super) fn crowding(&mut self) -> Result<(usize, bool)> {
        let processors = std::thread::available_parallelism().map_or(1, NonZero::get);
        Ok((processors, processes::runnable().is_some_and(|count| count > processors)))
    }

    /// Does the kernel's part of a request, and leaves in its ports what the agent is to do. Gives the
    /// wires that the kernel must cease to carry once the relay does. In this order no frame is lost.
    pub(super) fn set_up_ports(
        &mut self,
        router: RouterId,
        ports: &mut [PortConfig],
    ) -> Result<Vec<u32>> {
        let (mut relayed, is_foreign) = (Vec::new(), self.layout.is_foreign[router]);
        for port in ports.iter_mut().filter(|_| is_foreign) {
            let is_relayed =
                self.set_up_port(router, port).with_context(|| self.cannot_shape(router))?;
            relayed.extend(is_relayed.then_some(port.ifindex));
        }
        Ok(relayed)
    }

    fn set_up_port(&mut self, router: RouterId, port: &mut PortConfig) -> Result<bool> {
        let impairment =
            Some(port.impairment).filter(|set| *set != Impairment::default() && !port.silenced);
        if impairment.is_some() && self.shaper.is_none() {
            self.shaper = Some(shaping::find_shaper(self.reach(router)?, LOOPBACK));
        }
        let by_netem = impairment.filter(|_| self.shaper == Some(Shaper::Netem));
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
        let ends = self.wiring.ports(router).iter().filter(|_| self.layout.is_foreign[router]);
        self.stop_carrying(router, &ends.map(|end| end.ifindex()).collect::<Vec<_>>())
    }

    /// Takes the carrier from a foreign router's own interface, or gives it back.
    pub(super) fn set_own_carrier(&mut self, end: End, carrier: bool) -> Result<()> {
        if !self.layout.is_foreign[end.router] {
            return Ok(());
        }
        let change =
            Change::SetUp { ifindex: Interfaces::of_wire(end.ifindex()).port, up: carrier };
        self.reach(end.router)?.apply(&[change]).with_context(|| self.cannot_shape(end.router))
    }

    fn cannot_shape(&self, router: RouterId) -> String {
        format!("cannot set the interfaces of router {}", self.containers.name(router))
    }
}
