//! The routing protocols by name: those that are built in, and the programs and adapters that have
//! been named.
//!
//! No protocol is here. Other code finds them through [`ProtocolName`], so it is not compiled again
//! when one of them changes.

pub mod adapter;
mod built_in;
mod listing;
mod name;
mod plane;
mod program;
pub mod programs;
mod promises;
pub mod scope;
pub mod shared;

pub use adapter::Adapter;
pub use built_in::{BuiltIn, Catalogue, MAX_NAME};
pub use name::{ProtocolName, UnknownProtocol};
pub use plane::Plane;
pub use program::Program;
pub use promises::{NextHopRule, Promises, TreeRule};
