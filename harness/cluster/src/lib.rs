//! What a lab needs to span several hosts: a split of its map, a private channel to each host, and
//! one order and one clock for all their logs. Nothing here opens a socket or reads a clock.

pub mod channel;
mod merge;
mod offset;
mod split;
#[cfg(test)]
mod tests;

#[cfg(test)]
use icn_routing as _;

pub use merge::Merge;
pub use offset::{Estimate, Exchange, Offset};
pub use split::split;
