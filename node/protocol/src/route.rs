//! What a protocol computes, and how much it remembers to do so.

use crate::{Distance, RouterName};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// One of a router's links. They are numbered from 0, in the order of the topology.
pub type Port = u16;

/// How much a protocol remembers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Stored {
    /// Prefixes with any state, reachable or not.
    pub prefixes: u64,
    /// Distinct (prefix, anchor) pairs held as attached.
    pub anchors: u64,
    /// LSAs, or neighbours' finite distance reports. A name LSA counts once for each prefix.
    pub records: u64,
}

/// A router's way to an anchor of a prefix.
///
/// Make one as `Route { distance, ..Route::via([port]) }`, since a later release may add fields.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Route {
    /// The sum of the links' costs: zero at an anchor, and infinite if the protocol does not know.
    pub distance: Distance,
    /// The anchor that it leads to, if the protocol knows.
    pub anchor: Option<RouterName>,
    /// The best comes first. An anchor has none, unless its protocol promises
    /// [`OnwardNextHops`](crate::Promise::OnwardNextHops).
    pub next_hops: SmallVec<[Port; 8]>,
    /// The bound that next hops must beat, under a protocol whose bound can differ from `distance`.
    pub feasible_distance: Option<Distance>,
}

impl Route {
    /// A route that says nothing but its next hops.
    pub fn via(next_hops: impl IntoIterator<Item = Port>) -> Route {
        let next_hops = next_hops.into_iter().collect();
        Route { distance: Distance::INFINITE, anchor: None, next_hops, feasible_distance: None }
    }

    /// Whether it is an anchor's own route, at which an Interest has arrived.
    #[inline]
    pub fn delivers(&self) -> bool {
        self.next_hops.is_empty() || self.distance == Distance::ZERO
    }
}
