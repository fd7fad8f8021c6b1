//! A foreign router, as its adapter file describes it. `docs/adapters.md` explains each key.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use crate::plane::Plane;

/// A text with places such as `{{ router.name }}`.
pub type Template = String;
/// A program and its arguments. No shell reads them.
pub type CommandLine = Vec<Template>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Adapter {
    /// The text of its file.
    pub source: String,
    pub plane: Plane,
    pub programs: Vec<String>,
    /// Folders in which to look for them, after PATH.
    pub path: Vec<PathBuf>,
    /// The Docker image that has the programs. Without one they are the host's.
    pub image: Option<String>,
    /// As in `NET_ADMIN`.
    pub capabilities: Vec<String>,
    /// By option. A duration is in nanoseconds.
    pub bounds: BTreeMap<String, Bounds>,
    /// The highest cost that a link can have.
    pub max_cost: Option<u32>,
    /// By path, from the router's own directory or from the root.
    pub files: BTreeMap<String, Template>,
    /// Folders outside its directory that the router must be able to write to.
    pub folders: Vec<String>,
    pub environment: BTreeMap<String, Template>,
    /// Comes before the cold start.
    pub prepare: Vec<Step>,
    pub control: Control,
    pub routes: RouteSource,
    pub packets: Vec<PacketRule>,
    /// The longest that the router may take to act on a change of a link or of a neighbour.
    pub notice: Template,
    /// Routes that have not changed for this long are taken to be final.
    pub settle: Template,
    /// The period of a timer that begins at the router's start, and on which it acts.
    pub tick: Template,
    /// The time between two routers' starts, on a host with one processor.
    pub start_gap: Duration,
}

/// The values that a count or a duration can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bounds {
    pub least: u64,
    pub most: u64,
    /// The value is a multiple of this, and templates get the multiplier.
    pub unit: u64,
}

/// Where the router's routes come from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Control {
    Routing {
        start: Vec<Step>,
        add_prefix: Vec<Step>,
        remove_prefix: Vec<Step>,
        set_cost: Vec<Step>,
    },
    /// It only forwards, and is given static routes in a mixed lab.
    Static { add_route: Vec<Step> },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Step {
    /// It must succeed.
    Run(CommandLine),
    ForEachLink(CommandLine),
    /// It is tried until it succeeds.
    Until(CommandLine),
    /// It must stay for as long as the router does.
    Daemon(CommandLine),
    /// Ends every daemon, and goes through `prepare` and `start` again.
    Restart,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RouteSource {
    /// The kernel's main table, followed through netlink.
    Kernel,
    /// A command prints the whole table, and it is run at this interval.
    Polled { table: TableCommand, every: Duration, alias: Option<String> },
    /// The daemons print each change. The whole table is read only to verify it.
    Printed { table: TableCommand, added: String, removed: String, alias: Option<String> },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TableCommand {
    pub command: CommandLine,
    /// A regular expression, with the groups `prefix`, `hop` and perhaps `cost`.
    pub pattern: String,
}

/// Tells one kind of the router's own packets in a capture.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PacketRule {
    pub name: String,
    pub class: PacketClass,
    pub test: PacketTest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PacketClass {
    Routing,
    Hello,
    Ack,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PacketTest {
    /// A regular expression for the URI of an Interest's or a Data's name.
    Name(String),
    /// An IPv4 packet. `port` is either of its ports. `byte` is a place after its IP header, and
    /// the value there.
    Ip { protocol: u8, port: Option<u16>, byte: Option<(u16, u8)> },
}

impl Adapter {
    /// Whether it finds routes by itself.
    pub fn is_routing(&self) -> bool {
        matches!(self.control, Control::Routing { .. })
    }

    /// The paths outside its directory at which the router has something of its own, and whether
    /// each is a folder.
    pub fn own_paths(&self) -> Vec<(&str, bool)> {
        let folders = ["/tmp"].into_iter().chain(self.folders.iter().map(String::as_str));
        let files = self.files.keys().filter(|path| path.starts_with('/'));
        let folders = folders.map(|path| (path, true));
        folders.chain(files.map(|path| (path.as_str(), false))).collect()
    }
}
