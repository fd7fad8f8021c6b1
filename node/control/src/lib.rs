//! All that passes between the harness and a router: the requests that it is sent, and the log that
//! it writes. A container carries them over a socket and in files, and the simulator in memory.

pub mod addresses;
mod clock;
mod directory;
pub mod framing;
mod ip;
pub mod log;
mod messages;
pub mod route_log;
pub mod traffic;

pub use clock::{Clock, SharedClock};
pub use directory::{DIRECTORY_FILE, Directory, DirectoryFile, NamedBlocks};
pub use ip::IpSetup;
pub use messages::{
    AdjacencyId, Impairment, Local, Neighbour, Place, PortConfig, PortStatus, Queue, Quiet,
    Request, Response, RouterConfig, Status, TreePlace,
};

/// In a router's directory: where the router takes [`Request`]s.
pub const CONTROL_SOCKET: &str = "control";
/// In a router's directory: how its program failed, if that is why the router has ended.
pub const FAULT_FILE: &str = "fault";
