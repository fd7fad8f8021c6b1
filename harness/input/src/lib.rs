//! What people type: files in any usual encoding, YAML, quantities with units, and errors that
//! point at the place.

mod decode;
mod error;
pub mod keys;
mod near;
pub mod ready;
mod source;
pub mod units;
pub mod versioned;
pub mod yaml;

pub use error::{Error, Position, Result};
pub use near::{nearest, unknown};
pub use source::Source;
