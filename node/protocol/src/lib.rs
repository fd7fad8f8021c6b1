//! What a routing protocol is written against: the [`Protocol`] trait, the [`Context`] through which
//! it acts, and the [`Descriptor`] in which it declares all that other code needs to know of it.
//!
//! No protocol is here. Other code finds them by name in the [`Catalogue`], so it is not compiled
//! again when one of them changes.

mod catalogue;
mod context;
mod descriptor;
mod group;
mod operations;
pub mod options;
mod protocol;
mod route;

pub use catalogue::{Catalogue, ProtocolName, UnknownProtocol};
pub use context::{Cause, Context, Delivery, Neighbour, RouterSide, Surroundings};
pub use descriptor::{Descriptor, NextHopRule, TreeRule};
pub use group::{Group, GroupError, Role};
pub use operations::{Operations, Work};
pub use options::Options;
pub use protocol::{Input, Protocol};
pub use route::{Port, Route, Stored};

/// Iterates in an order that depends on the calls made and on nothing else, so that a simulation
/// repeats exactly on every machine.
pub type Map<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;
/// As [`Map`], for a set.
pub type Set<K> = indexmap::IndexSet<K, rustc_hash::FxBuildHasher>;
