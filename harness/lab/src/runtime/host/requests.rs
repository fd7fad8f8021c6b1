//! Passes requests to routers, over their control sockets.

use std::io::{self, Write};
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use icn_control::{CONTROL_SOCKET, PortConfig, Request, Response, framing};
use icn_network::interrupt;
use icn_topology::RouterId;

use super::Host;
use crate::runtime::socket;

const PAUSE: Duration = Duration::from_millis(50);

impl Host {
    /// Sends every request before it waits for any response.
    pub(super) fn request(
        &mut self,
        mut requests: Vec<(RouterId, Request)>,
    ) -> Result<Vec<Response>> {
        let mut relayed = Vec::new();
        for (router, request) in &mut requests {
            let ports = ports_of(request);
            self.mark_cut(*router, ports);
            relayed.push((*router, self.set_up_ports(*router, ports)?));
        }
        // A response that was left unread would be taken for that of the next request.
        let responses = (self.exchange(&requests))
            .inspect_err(|_| self.connections.iter_mut().for_each(|stream| *stream = None))?;
        relayed.iter().try_for_each(|(router, wires)| self.stop_carrying(*router, wires))?;
        Ok(responses)
    }

    fn mark_cut(&self, router: RouterId, ports: &mut [PortConfig]) {
        for end in self.wiring.ports(router).iter().filter(|end| self.layout.is_cut(end.link)) {
            ports.iter_mut().for_each(|port| port.crosses_hosts |= port.ifindex == end.ifindex());
        }
    }

    fn exchange(&mut self, requests: &[(RouterId, Request)]) -> Result<Vec<Response>> {
        requests.iter().try_for_each(|(router, request)| self.send(*router, request))?;
        requests.iter().map(|&(router, _)| self.receive(router)).collect()
    }

    pub(super) fn connect(&self, router: RouterId) -> io::Result<UnixStream> {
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

    /// A process closes its sockets some time before its init learns of its end, so this waits for
    /// the init, unless a new process has taken the place.
    fn explain(&self, router: RouterId, error: io::Error) -> anyhow::Error {
        let began = Instant::now();
        while socket::is_gone(&error) && began.elapsed() < socket::PATIENCE {
            if let Err(cause) = self.ensure_running(router) {
                return cause;
            }
            std::thread::sleep(PAUSE);
            if self.connect(router).is_ok() {
                break;
            }
        }
        let name = self.containers.name(router);
        anyhow::Error::new(error).context(format!("cannot talk to router {name}"))
    }
}

fn ports_of(request: &mut Request) -> &mut [PortConfig] {
    match request {
        Request::Configure(config) => &mut config.ports,
        Request::SetPort(_, port) => std::slice::from_mut(port),
        _ => &mut [],
    }
}
