//! The parts of a row that only experiments with data traffic, or with a group, have.

use serde::{Deserialize, Serialize};

/// What became of the Interests that consumers sent during a step. Times are in milliseconds.
/// In the IP plane, a request over UDP stands for an Interest.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TrafficFigures {
    /// Those sent while an anchor could truly be reached. The figures below are about these.
    pub interests: u64,
    /// The others, which no protocol could have delivered.
    pub unreachable: u64,
    pub satisfied: u64,
    pub nacked: u64,
    pub timed_out: u64,
    pub delivery_ratio: Option<f64>,
    /// `None` over foreign routers, as are `stretch` and `looped_interests`.
    pub from_cache: Option<u64>,
    /// Their share of `satisfied`.
    pub hit_ratio: Option<f64>,
    pub latency_p50_ms: Option<f64>,
    pub latency_p95_ms: Option<f64>,
    pub latency_p99_ms: Option<f64>,
    /// The cost of the Data's path over that of the shortest, as a mean over what anchors answered.
    pub stretch: Option<f64>,
    /// How often an Interest came back to a router at which it was pending.
    pub looped_interests: Option<u64>,
    /// From the step's beginning to the sending of the last Interest that was lost.
    pub outage_ms: f64,
    /// In the IP plane, with a `data-size`: the rate of the payload of the replies that crossed a link.
    pub throughput_mbps: Option<f64>,
}

/// A group's signalling and packets during a step.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct MulticastFigures {
    /// Entries sent to elect roots, join, leave and subscribe.
    pub tree_entries: u64,
    /// Routers that sent any.
    pub signalling_routers: usize,
    /// Routers on a tree or a subscription's path at the end, and their entries: one for each group.
    pub tree_routers: usize,
    pub tree_state: usize,
    pub pushed: u64,
    /// For each packet sent to all, the receivers that its source could truly reach.
    pub expected: u64,
    pub missed: u64,
    /// Receptions, whether expected or not.
    pub received: u64,
    /// The share of `expected` that came.
    pub delivery_ratio: Option<f64>,
    /// Packets that a receiver got again.
    pub duplicates: u64,
    /// Copies that routers recognised and dropped.
    pub suppressed: u64,
    /// From the step's beginning to the sending of the last packet that a receiver missed.
    pub repair_ms: f64,
}
