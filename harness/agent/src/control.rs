//! The control socket. Each connection has a thread, so a long step holds up no question.

use std::fs;
use std::io::{self, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::sync::{Arc, OnceLock};

use anyhow::{Result, anyhow};
use icn_catalogue::programs;
use icn_control::{CONTROL_SOCKET, Request, Response, framing};
use icn_node::daemon::forget_fault;

use crate::Installation;
use crate::agent::Agent;
use crate::failure::{fail_itself, in_background};

pub struct Service {
    listener: UnixListener,
    shared: Arc<Shared>,
}

struct Shared {
    installation: Installation,
    log_budget: u64,
    /// Set by the first request.
    agent: OnceLock<Agent>,
}

impl Service {
    /// Opens the socket, in the current directory.
    pub fn open(log_budget: u64) -> Result<Service> {
        forget_fault();
        let installation = Installation::read()?;
        // Requests name the protocol.
        programs::adopt(installation.program.clone()).map_err(|problem| anyhow!(problem))?;
        let _ = fs::remove_file(CONTROL_SOCKET);
        let shared = Arc::new(Shared { installation, log_budget, agent: OnceLock::new() });
        Ok(Service { listener: UnixListener::bind(CONTROL_SOCKET)?, shared })
    }

    pub fn run(self) -> ! {
        loop {
            let shared = Arc::clone(&self.shared);
            let accepted = self.listener.accept().map_err(anyhow::Error::from);
            let begun =
                accepted.and_then(|(stream, _)| in_background(move || shared.converse(stream)));
            if let Err(error) = begun {
                fail_itself(&error);
            }
        }
    }
}

impl Shared {
    /// Ends when the caller hangs up.
    fn converse(&self, mut stream: UnixStream) -> Result<()> {
        while let Ok(request) = framing::read(&mut stream) {
            let is_large = matches!(request, Request::Routes);
            let _: io::Result<()> = stream.write_all(&framing::encode(&self.serve(request)?)?);
            if is_large {
                icn_linux::sys::release_free_memory();
            }
        }
        Ok(())
    }

    fn serve(&self, request: Request) -> Result<Response> {
        match (self.agent.get(), request) {
            (Some(agent), request) => agent.serve(request),
            (None, Request::Prepare(place)) => {
                let agent = Agent::prepare(&self.installation, &place, self.log_budget)?;
                self.agent.get_or_init(|| agent);
                Ok(Response::Done)
            }
            (None, _) => Ok(Response::Refused("it has not been configured".to_owned())),
        }
    }
}
