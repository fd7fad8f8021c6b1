//! What the harness tells a router, and what it gets back. The simulator makes the same calls directly.

use std::io::{self, Read};
use std::time::Duration;

use icn_catalogue::ProtocolName;
use icn_protocol::{Options, Port, Route, Stored};
use icn_wire::{Cost, Prefix, RouterName, Time};
use serde::{Deserialize, Serialize};

use crate::clock::Clock;
use crate::framing;
use crate::traffic::Flow;

/// All that a router is told. It learns its neighbours' names, and everything else, from the wire.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RouterConfig {
    pub name: RouterName,
    pub protocol: ProtocolName,
    pub options: Options,
    /// Of the kind that the protocol asks for.
    pub coordinates: Vec<f64>,
    /// Seeds this router's impairments and timer jitter.
    pub seed: u64,
    pub ports: Vec<PortConfig>,
    /// The prefixes that it anchors.
    pub prefixes: Vec<Prefix>,
    /// The groups that it receives without being their anchor.
    pub subscriptions: Vec<Prefix>,
    /// In a mixed lab: prefixes that lie beyond a port.
    pub static_routes: Vec<(Prefix, Port)>,
}

/// What a foreign router is told. Unlike ours, it may have to be configured with its neighbours.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub config: RouterConfig,
    /// Among the lab's routers.
    pub index: u32,
    /// By port.
    pub neighbours: Vec<Neighbour>,
}

/// The far end of a link.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Neighbour {
    pub name: RouterName,
    pub index: u32,
    pub mac: [u8; 6],
    /// The link's place in the topology, and the neighbour's among its two ends.
    pub link: usize,
    pub side: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PortConfig {
    /// The interface, in the router's network namespace.
    pub ifindex: u32,
    /// The source address of frames sent here.
    pub mac: [u8; 6],
    pub cost: Cost,
    pub impairment: Impairment,
    /// The bits a second of the other direction, which leaves here.
    pub outward_rate: Option<u64>,
    /// A silent failure: every frame that arrives is lost, while the carrier stays up.
    pub silenced: bool,
    /// The address of a foreign router at the far end. The link then has no adjacency, and carries
    /// plain NDNLPv2.
    pub foreign_peer: Option<[u8; 6]>,
    /// The far end is on another host, with another clock. The router then logs each frame that passes.
    pub crosses_hosts: bool,
}

/// What happens to frames in one direction of a link. The receiving end applies it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Impairment {
    pub delay: Duration,
    /// Each frame's delay is drawn evenly from `delay` plus or minus this, and is at least zero.
    pub jitter: Duration,
    /// The chance that a frame is lost, from 0 to 1.
    pub loss: f64,
    /// The chance that any one byte is damaged, which loses its frame. It is below 1.
    #[serde(default)]
    pub byte_loss: f64,
    /// Bits a second.
    pub rate: Option<u64>,
    /// What may wait for a link that has a rate. `None` is [`Queue::DEFAULT`].
    #[serde(default)]
    pub queue: Option<Queue>,
}

impl Impairment {
    /// The chance that a frame of this length is lost.
    pub fn frame_loss(&self, bytes: usize) -> f64 {
        if self.byte_loss == 0.0 {
            return self.loss;
        }
        1.0 - (1.0 - self.loss) * (1.0 - self.byte_loss).powf(bytes as f64)
    }
}

/// The size of the data plane's queue. The packet that is being sent is not in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Queue {
    /// As much as the link sends in this time.
    Time(Duration),
    Packets(u64),
    Bytes(u64),
}

impl Queue {
    pub const DEFAULT: Queue = Queue::Time(Duration::from_millis(500));
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Request {
    /// Starts routing. A router that has started takes only the ports, of which there may be more, the
    /// prefixes and the subscriptions.
    Configure(Box<RouterConfig>),
    SetPort(Port, PortConfig),
    AddPrefix(Prefix),
    DeletePrefix(Prefix),
    Status,
    Routes,
    Stored,
    Local,
    Subscribe(Prefix),
    Unsubscribe(Prefix),
    /// Starts a consumer, or a group's source, inside the router.
    StartFlow(Box<Flow>),
    /// Ends every flow. Interests already sent are still answered or timed out.
    StopFlows,
    /// Every time that the router reads, logs or waits for is on this clock from now on. It may
    /// come before the first `Configure`.
    SetClock(Clock),
    Quiet,
    /// Starts the program of the protocol that has this name. It comes before the first `Configure`,
    /// so that starting an interpreter is no part of a cold start.
    StartProgram(String),
    /// Gets a foreign router ready. It too comes before the first `Configure`.
    Prepare(Box<Place>),
}

impl Request {
    /// Whether it leaves the router as it was.
    pub fn is_query(&self) -> bool {
        matches!(
            self,
            Request::Status | Request::Routes | Request::Stored | Request::Local | Request::Quiet
        )
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Response {
    Done,
    Refused(String),
    Status(Status),
    Routes(Vec<(Prefix, Route)>),
    Stored(Option<Stored>),
    Local(Local),
    Quiet(Quiet),
}

impl Response {
    /// Reads one from a router's socket. A table of routes is long, so this is compiled here, where
    /// the code is optimised, and not in each caller.
    pub fn read(mut source: &mut dyn Read) -> io::Result<Response> {
        framing::read(&mut source)
    }
}

/// A router's state, short of its routes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// A routing message is unsent or unacknowledged, or the protocol has work put off.
    /// Hellos and refreshes do not count.
    pub busy: bool,
    /// A periodic refresh is unsent or unacknowledged.
    pub refreshing: bool,
    /// Grows with every input other than a hello or a refresh. If it is the same in two
    /// statuses, nothing happened between them.
    pub activity: u64,
    /// Grows with every refresh sent or received.
    pub refreshes: u64,
    pub ports: Vec<PortStatus>,
}

/// How long a router has nothing to do but keep its adjacencies alive, if nothing else arrives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quiet {
    pub until: Time,
    /// Grows with every input other than a hello.
    pub activity: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PortStatus {
    pub carrier: bool,
    pub adjacency: Option<(RouterName, AdjacencyId)>,
}

/// Names one adjacency on a link for all time. Both ends have the same value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AdjacencyId(u64, u64);

impl AdjacencyId {
    /// From the session numbers of the two ends, in either order.
    pub fn of_sessions(one: u64, other: u64) -> AdjacencyId {
        AdjacencyId(one.min(other), one.max(other))
    }
}

/// What a router has taken on beyond its configuration, and its part in each tree.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Local {
    /// Prefixes that it anchors for an application or for its cache.
    pub announced: Vec<Prefix>,
    /// Groups that it subscribes to for an application.
    pub subscribed: Vec<Prefix>,
    pub trees: Vec<(Prefix, TreePlace)>,
    /// Interests of its own flows that are neither answered nor timed out.
    pub outstanding: u64,
    /// Of the data frames that its links have delayed or queued, when the last came or will come.
    pub last_data_arrival: Option<Time>,
    /// Those that its forwarder holds.
    pub static_routes: Vec<(Prefix, Port)>,
}

/// A router's links for one group. All are empty where it has no part in the group.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TreePlace {
    /// Known to members of the tree: anchors, and routers with children.
    pub root: Option<RouterName>,
    pub parent: Option<Port>,
    pub children: Vec<Port>,
    /// Where it has sent a subscription.
    pub upstream: Option<Port>,
    pub subscribers: Vec<Port>,
}
