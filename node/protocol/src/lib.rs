//! Write a name-based routing protocol for the `icn-harness` testbed.
//!
//! Implement [`Protocol`], declare the rest in a [`Descriptor`], and call [`serve`] from `main`.
//! `harness` then takes the path of the program wherever it takes the name of a protocol.
//! `harness protocol new NAME --language rust` writes a working one to start from.
//!
//! ```no_run
//! use icn_protocol::{Context, Descriptor, Input, Protocol};
//!
//! /// Each router reaches its own prefixes, and no others.
//! struct Hermit;
//!
//! impl Protocol for Hermit {
//!     fn handle(&mut self, input: Input, cx: &mut Context) {
//!         if let Input::Local(prefix) = input {
//!             let route = cx.is_anchor(&prefix).then(|| cx.own_route());
//!             cx.set_route(&prefix, route);
//!         }
//!     }
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     icn_protocol::serve(&Descriptor::new(|_| Box::new(Hermit)))
//! }
//! ```
//!
//! The built-in protocols are written against this crate alone. A protocol that uses only its
//! documented items keeps compiling and working in every later release.

mod context;
mod descriptor;
mod entry;
mod field;
mod group;
#[doc(hidden)]
pub mod host;
mod kind;
mod malformed;
mod name;
mod operations;
pub mod options;
mod protocol;
mod route;
mod scalar;
mod serve;
#[doc(hidden)]
pub mod tlv;
mod units;

pub use context::{Cause, Context, Delivery, Neighbour};
pub use descriptor::{Coordinates, Descriptor, Promise};
pub use entry::Entry;
pub use field::{Field, FieldSpec, FieldValue, Fields};
pub use kind::{Kind, Purpose};
pub use name::{NameError, Prefix, RouterName};
pub use operations::Work;
pub use options::Options;
pub use protocol::{Input, Protocol};
pub use route::{Port, Route, Stored};
pub use serve::serve;
pub use units::{Cost, Distance, Time};

/// Iterates in an order that depends on the calls made and on nothing else, so that a simulation
/// repeats exactly on every machine.
pub type Map<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;
/// As [`Map`], for a set.
pub type Set<K> = indexmap::IndexSet<K, rustc_hash::FxBuildHasher>;
