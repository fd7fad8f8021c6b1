//! What a protocol computes, and how much it remembers to do so.

use icn_wire::{Distance, RouterName};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// One of a router's links. They are numbered from 0, in the order of the topology.
pub type Port = u16;

/// How much a protocol remembers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stored {
    /// Prefixes with any state, reachable or not.
    pub prefixes: u64,
    /// Distinct (prefix, anchor) pairs held as attached.
    pub anchors: u64,
    /// LSAs, or neighbours' finite distance reports. A name LSA counts once for each prefix.
    pub records: u64,
}

/// A router's way to the nearest anchor of a prefix.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Route {
    /// Zero at an anchor.
    pub distance: Distance,
    pub anchor: RouterName,
    /// The best comes first. An anchor has none.
    pub next_hops: SmallVec<[Port; 8]>,
    /// The bound that next hops must beat, under a protocol whose bound can differ from `distance`.
    pub feasible_distance: Option<Distance>,
}
