//! A connection to a router's local socket, as any application makes.

use std::io::ErrorKind;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use icn_catalogue::adapter::Plane;
use icn_lab::Lab;
use icn_lab::runtime::AppSocket;
use icn_linux::now;
use icn_network::interrupt;
use icn_wire::app::{self, Answer, Envelope, Parameters};
use icn_wire::packet::{MAX_PACKET, Packet};
use icn_wire::{RouterName, Time};

/// How long a router may take over a command.
const COMMAND_TIMEOUT: Duration = Duration::from_secs(30);
/// A wait looks for Ctrl-C this often.
const INTERRUPT_CHECK_INTERVAL: Duration = Duration::from_millis(100);

pub struct Client {
    pub router: RouterName,
    is_foreign: bool,
    stream: AppSocket,
    input: Vec<u8>,
}

impl Client {
    pub fn connect(lab: &mut Lab, router: &str) -> Result<Client> {
        let id = lab.router(router)?;
        // This says why, if the router is stopped or paused.
        lab.network.status(&[id])?;
        let (router, protocol) =
            (lab.network.model().name(id).clone(), lab.network.model().protocol_of(id));
        ensure!(
            protocol.adapter().is_none_or(|adapter| adapter.plane == Plane::Ndn),
            "{protocol} routes IP, and takes no Interests; `harness routes` gives each prefix's address, \
             for a program under `harness exec`"
        );
        ensure!(
            !lab.network.model().is_ip(),
            "this lab is in the IP plane, where routers take no Interests; `harness routes` gives each prefix's \
             address, and a program under `harness exec` can send to it or join a group"
        );
        let stream = lab.network.driver.connect_as_application(id)?;
        Ok(Client { router, is_foreign: protocol.is_foreign(), stream, input: Vec::new() })
    }

    pub fn send(&mut self, element: &[u8]) -> Result<()> {
        let written = self.stream.write(element);
        written.with_context(|| format!("cannot write to router {}", self.router))
    }

    /// The next element, or `None` at the deadline.
    pub fn receive(&mut self, deadline: Time) -> Result<Option<Vec<u8>>> {
        use ErrorKind::{ConnectionReset, Interrupted, WouldBlock};
        loop {
            if let Some(length) = app::element_length(&self.input)? {
                return Ok(Some(self.input.drain(..length).collect()));
            }
            interrupt::check()?;
            let left = deadline.since(now());
            if left.is_zero() {
                return Ok(None);
            }
            match self
                .stream
                .read(left.min(INTERRUPT_CHECK_INTERVAL))
                .as_deref()
                .map_err(|error| (error.kind(), error))
            {
                Ok([]) | Err((ConnectionReset, _)) => {
                    bail!("router {} closed the connection", self.router)
                }
                Ok(bytes) => self.input.extend_from_slice(bytes),
                Err((WouldBlock | Interrupted, _)) => {}
                Err((_, error)) => bail!("cannot read from router {}: {error}", self.router),
            }
        }
    }

    /// From the last element that was sent to the last that was received, as the router's host saw them.
    pub fn round_trip(&self) -> Duration {
        self.stream.round_trip()
    }

    /// Gives an MGMP command. Nothing else may be on its way to this connection.
    pub fn command(
        &mut self,
        words: &[&str],
        parameters: &Parameters,
        content: Option<&[u8]>,
    ) -> Result<Answer> {
        ensure!(!self.is_foreign, "router {} is foreign, and has no multicast groups", self.router);
        let interest = parameters.command(&[&["mgmp"], words].concat(), content);
        if interest.len() > MAX_PACKET {
            bail!(
                "the message is {} bytes too long for a packet of 8,800 bytes",
                interest.len() - MAX_PACKET
            );
        }
        self.send(&interest)?;
        let element = self.receive(now() + COMMAND_TIMEOUT)?;
        let element = element.with_context(|| format!("router {} does not answer", self.router))?;
        match Packet::decode(Envelope::decode(&element)?.packet)? {
            Packet::Data(data) => Ok(Answer::decode(data.content)?),
            Packet::Interest(_) => bail!("router {} does not speak MGMP", self.router),
        }
    }

    /// Gives an MGMP command that must succeed.
    pub fn command_ok(&mut self, words: &[&str], parameters: &Parameters) -> Result<()> {
        let answer = self.command(words, parameters, None)?;
        self.accept(answer)
    }

    pub fn accept(&self, answer: Answer) -> Result<()> {
        match answer.code {
            Answer::OK => Ok(()),
            _ => bail!("router {}: {}", self.router, answer.text),
        }
    }
}

/// What came of a command that runs until it is done or Ctrl-C ends it. Both leave a result to print.
pub fn until_interrupted(work: impl FnOnce() -> Result<()>) -> Result<()> {
    interrupt::catch()?;
    work().or_else(|error| if error.is::<interrupt::Interrupted>() { Ok(()) } else { Err(error) })
}
