//! The agent that makes, wires and drives one host's part of a lab for a manager that cannot do so itself.
//!
//! It runs in a privileged container of that host's engine, beside the routers' containers.

mod capture;
pub mod exercise;
mod launcher;
mod part;
mod serve;
mod streams;

use std::fs;
use std::io::{self, Read, Write};
use std::net::TcpListener;
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use icn_cluster::channel;
use icn_control::framing;
use icn_linux::sys;
use socket2::Socket;

use super::conversation::{AGENT_ENTRY, CHARTER, LAB, LAUNCHER_ENTRY, PIPE_ENTRY, Question};
use super::fleet::Charter;
use super::socket;
pub use launcher::start_agent;
use part::Part;

/// In the agent's directory, where there is no Swarm.
const SOCKET: &str = "agent";
/// Callers that have yet to prove that they have the secret, and how long each may be silent until then.
const MOST_STRANGERS: usize = 64;
const PROVING: Duration = Duration::from_secs(5);
/// Busy routers must not make their host seem to be lost.
const NICENESS: i32 = -10;
const PAUSE: Duration = Duration::from_millis(10);

/// Runs an agent, its launcher or a pipe to it, if the arguments of this process ask for one.
pub fn enter() -> Option<ExitCode> {
    let outcome = match std::env::args_os().nth(1)?.to_str()? {
        AGENT_ENTRY => listen(),
        LAUNCHER_ENTRY => launcher::run(),
        PIPE_ENTRY => pipe(),
        _ => return None,
    };
    Some(outcome.map_or_else(
        |error| {
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    ))
}

fn read_charter(file: &Path) -> Result<Charter> {
    let read = fs::File::open(file).and_then(|mut file| framing::read(&mut file));
    read.with_context(|| format!("cannot read {}", file.display()))
}

fn listen() -> Result<()> {
    let file = Path::new(LAB).join(CHARTER);
    let charter = read_charter(&file)?;
    fs::remove_file(file)?;
    sys::set_niceness(NICENESS);
    let node = charter.nodes.get(charter.here).map(|node| (node.address, charter.port));
    let listener: Socket = match node {
        Some(at @ (address, port)) => TcpListener::bind(at)
            .with_context(|| format!("cannot listen at {address}:{port}"))?
            .into(),
        None => UnixListener::bind(Path::new(LAB).join(SOCKET))?.into(),
    };
    let (part, strangers) =
        (Arc::new(Part::new(Path::new(LAB), charter)), Arc::new(AtomicUsize::new(0)));
    loop {
        let Ok((caller, _)) = listener.accept() else {
            thread::sleep(PAUSE);
            continue;
        };
        if strangers.load(Ordering::SeqCst) < MOST_STRANGERS
            && (node.is_none() || socket::keep_prompt(&caller).is_ok())
        {
            let (part, stranger) = (Arc::clone(&part), Stranger::new(&strangers));
            let _ = thread::Builder::new().spawn(move || admit(caller, &part, stranger));
        }
    }
}

/// Counts a caller for as long as it lives.
struct Stranger(Arc<AtomicUsize>);

impl Stranger {
    fn new(count: &Arc<AtomicUsize>) -> Stranger {
        count.fetch_add(1, Ordering::SeqCst);
        Stranger(Arc::clone(count))
    }
}

impl Drop for Stranger {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::SeqCst);
    }
}

/// A greeting can be replayed. Only the first question proves that the caller has the secret.
fn admit(caller: Socket, part: &Part, stranger: Stranger) -> io::Result<()> {
    caller.set_read_timeout(Some(PROVING))?;
    let (sender, mut receiver) =
        channel::answer(caller.try_clone()?, caller.try_clone()?, &part.charter.secret)?;
    let first: Question = receiver.receive()?;
    drop(stranger);
    caller.set_read_timeout(None)?;
    let outcome = serve::converse(part, first, sender, receiver);
    caller.shutdown(std::net::Shutdown::Both).and(outcome)
}

/// Joins the standard streams to the agent's socket, once that is there.
fn pipe() -> Result<()> {
    sys::set_niceness(NICENESS);
    let began = Instant::now();
    let agent = loop {
        match UnixStream::connect(Path::new(LAB).join(SOCKET)) {
            Err(_) if began.elapsed() < PROVING => thread::sleep(PAUSE),
            connected => break connected.context("the agent does not listen")?,
        }
    };
    let (towards, output) =
        (agent.try_clone()?, fs::File::from(io::stdout().as_fd().try_clone_to_owned()?));
    thread::spawn(move || {
        copy(io::stdin(), &towards).and(towards.shutdown(std::net::Shutdown::Both))
    });
    Ok(copy(&agent, output)?)
}

/// `io::copy` would splice, which can hold a pipe's lock while it waits.
fn copy(mut source: impl Read, mut sink: impl Write) -> io::Result<()> {
    let mut chunk = vec![0; 1 << 16];
    loop {
        match source.read(&mut chunk)? {
            0 => return Ok(()),
            length => sink.write_all(&chunk[..length])?,
        }
    }
}
