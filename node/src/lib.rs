//! The name-based router that `icn-harness` runs in every container and in its simulator.
//!
//! [`Router`] has no sockets and no clock: its caller feeds it frames and the time. It joins the
//! link layer, which gives reliable adjacencies, to one routing protocol.
//!
//! The items here exist for `icn-harness`, which pins this crate's exact version. They are not a
//! stable interface: that is the `harness` command and its file formats.
#![doc(hidden)]

pub mod container;
pub mod control;
mod daemon;
mod forward;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod link;
pub mod log;
mod multipoint;
mod name;
pub mod options;
mod router;
mod routing;
mod sys;
pub mod traffic;
mod units;
pub mod wire;

pub use forward::{AppId, parse_pushed};
pub use multipoint::{Group, GroupError, Role};
pub use name::{NameError, Prefix, RouterName};
pub use options::Options;
pub use router::{Io, Router};
pub use routing::{NextHopRule, ProtocolName, UnknownProtocol};
pub use units::{Cost, Distance, Time};

/// Iterates in an order that depends on the calls made and on nothing else, so that a simulation
/// repeats exactly on every machine.
type Map<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;
type Set<K> = indexmap::IndexSet<K, rustc_hash::FxBuildHasher>;
