//! What the manager and a host's agent say to each other.
//!
//! The manager asks, and the agent answers with a [`Reply`]. After the answer to [`Question::Connect`] or
//! [`Question::Run`], both send only [`Piece`]s.

use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use icn_capture::Post;
use icn_cluster::channel::Sender;
use icn_network::ProgramFailed;
use icn_topology::RouterId;
use icn_wire::Time;
use serde::{Deserialize, Serialize};
use socket2::Socket;

use super::host::calls::AnyCall;
use super::layout::Layout;
use super::shipment::Shipment;

/// An agent that is at work says so this often.
pub const HEARTBEAT: Duration = Duration::from_millis(200);

/// The first arguments that make the binary an agent, the task of a Swarm that starts one, a pipe to
/// one in the same container, and the process that an agent starts for a [`Program`].
pub const AGENT_ENTRY: &str = "__agent";
pub const LAUNCHER_ENTRY: &str = "__launcher";
pub const PIPE_ENTRY: &str = "__pipe";
pub const PROGRAM_ENTRY: &str = "__program";
/// The variable in which Swarm tells a launcher its node's id.
pub const NODE_VARIABLE: &str = "HARNESS_NODE";

/// In an agent's container: its part of the lab's directory, the host's files, and the engine's socket.
pub const LAB: &str = "/lab";
pub const HOST_ROOT: &str = "/host";
pub const ENGINE: &str = "/engine.sock";
/// In that directory, until the agent has read it.
pub const CHARTER: &str = "charter";

/// The comments give the type of each answer, where there is one.
#[derive(Serialize, Deserialize)]
pub enum Question {
    /// [`Greeting`].
    Greet,
    Ping,
    Install(Shipment),
    /// The lab's list of prefixes, from this byte on.
    Prefixes {
        from: u64,
        bytes: Vec<u8>,
    },
    /// Begins to make the containers of these routers.
    Create(Vec<RouterId>),
    /// `Option<usize>`: how many have been made, or `None` once all have.
    Progress,
    /// The set of [`Probe`](super::underlay::Probe)s that have come since it was last asked.
    Probe,
    /// Removes the routers' containers.
    Remove,
    /// It comes before any of the questions below.
    Attach {
        layout: Layout,
        consumes: bool,
    },
    /// As the call declares.
    Call(AnyCall),
    Listen(Vec<Post>),
    /// Some of the captured frames, and whether more are waiting.
    Frames,
    /// As `Source::take_drops`.
    Drops,
    /// Connects to the router as an application does.
    Connect(RouterId),
    Run(Program),
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Working,
    /// The times are the host's. Unless it failed, the answer follows as a record of its own.
    Done {
        heard: Time,
        answered: Time,
        failure: Option<Failure>,
    },
}

#[derive(Serialize, Deserialize)]
pub enum Failure {
    Program(ProgramFailed),
    Other(String),
}

#[derive(Default, Serialize, Deserialize)]
pub struct Greeting {
    /// It is false before [`Question::Install`], and so after the agent has been started again.
    pub has_lab: bool,
    pub clock: String,
    /// Where a [`Program`] finds the agent's directory.
    pub directory: PathBuf,
}

/// The same for two processes that read one clock: the boot, and the offsets of a time namespace.
pub fn clock_identity() -> String {
    let files = ["/proc/sys/kernel/random/boot_id", "/proc/self/timens_offsets"];
    files.map(|file| fs::read_to_string(file).unwrap_or_default()).concat()
}

/// A program to run in a router's network, among the files of that router's host.
#[derive(Serialize, Deserialize)]
pub struct Program {
    pub router: RouterId,
    pub command: Vec<OsString>,
    pub environment: Vec<(OsString, OsString)>,
    pub directory: OsString,
    pub user: u32,
    pub group: u32,
    /// It is an experiment's application, which ends with all that it started when its input closes.
    pub is_kept: bool,
}

#[derive(Serialize, Deserialize)]
pub enum Piece {
    /// For the socket or the program.
    Input(Vec<u8>),
    EndOfInput,
    Signal(i32),
    /// The host's time just before it wrote the last input to a socket.
    Written(Time),
    /// With the host's time at which it was read.
    Output(Time, Vec<u8>),
    Errors(Vec<u8>),
    /// The program's status, as a shell gives it.
    Exit(u8),
}

/// For a connection on which several threads send.
#[derive(Clone)]
pub struct SharedSender(Arc<Mutex<Sender<Socket>>>);

impl SharedSender {
    pub fn new(sender: Sender<Socket>) -> SharedSender {
        SharedSender(Arc::new(Mutex::new(sender)))
    }

    pub fn lock(&self) -> MutexGuard<'_, Sender<Socket>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
