//! Traffic that a router makes itself for an experiment, and what it logs about it. It takes the
//! same path as an application's, in containers and in the simulator.

use std::time::Duration;

use icn_wire::{NackReason, Prefix, Reach, RouterName, Time, Trace};
use serde::{Deserialize, Serialize};

/// A consumer, or a source of groups.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Flow {
    /// Prefixes to fetch from, the most popular first, or groups to push to.
    pub targets: Vec<Prefix>,
    pub pick: Pick,
    pub action: Action,
    /// The time between packets. The first comes at a random point of one such interval.
    pub interval: Duration,
    /// `None` goes on until it is stopped.
    pub count: Option<u64>,
    pub seed: u64,
}

/// How each packet's target is chosen.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Pick {
    InTurn,
    /// The nth with a chance in proportion to n to the power of minus this. 0 is uniform.
    Zipf(f64),
    /// The same, among all the shared objects of all targets. Each target's first comes before any
    /// one's second.
    ZipfOfObjects(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Action {
    /// One Interest, which is never sent again, so that every loss shows.
    Fetch {
        objects: Objects,
        lifetime: Duration,
    },
    Push(Reach),
}

/// Which name under the target a consumer asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Objects {
    /// A new one every time, which no cache can answer.
    Fresh,
    /// Any of this many, which all consumers share.
    Shared(u64),
    /// The target itself.
    Exact,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum TrafficEvent {
    Asked {
        id: u64,
        prefix: Prefix,
    },
    /// The end of the Interest that was asked with this id.
    Fetched {
        id: u64,
        sent: Time,
        outcome: Outcome,
    },
    /// This router was the source of a packet, for a flow or for an application.
    Pushed {
        group: Prefix,
        sequence: u64,
    },
    /// A group's packet reached this router, which has a receiver.
    Received {
        group: Prefix,
        source: RouterName,
        sequence: u64,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Outcome {
    Data {
        round_trip: Duration,
        trace: Trace,
    },
    Nack(NackReason),
    Timeout,
    /// Data that a foreign router forwarded, which says nothing of its path.
    UntracedData {
        round_trip: Duration,
    },
    /// In the IP plane: the answer to a [`Probe::Request`], which had crossed this many links.
    Reply {
        round_trip: Duration,
        anchor: RouterName,
        links: u8,
        bytes: u64,
    },
}

/// The UDP port at which every router of the IP plane takes [`Probe`]s.
pub const PROBE_PORT: u16 = 7363;

/// The most that one frame holds over IPv6. The kernel would hash the fragments of a longer reply
/// without their ports, and under loss its memory for joining them would fill.
pub const LONGEST_REPLY: u64 = 1452;

/// What a flow sends in the IP plane, in place of an Interest, its Data, or a pushed packet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Probe {
    Request { id: u64 },
    Reply { id: u64, anchor: RouterName, links: u8 },
    Pushed { group: Prefix, source: RouterName, sequence: u64 },
}

impl Probe {
    /// It is padded to at least this many bytes.
    pub fn encode(&self, least: usize) -> Vec<u8> {
        let mut bytes = postcard::to_stdvec(self).unwrap_or_default();
        bytes.resize(bytes.len().max(least), 0);
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Option<Probe> {
        postcard::from_bytes(bytes).ok()
    }
}
