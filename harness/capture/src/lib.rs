//! Packet captures: the kernel's evidence of what the routers sent.
//!
//! Frames are taken where they arrive, so each is seen once, and before the receiving router
//! applies the link's delay and loss. Those that go to another host are taken where they leave.

mod analyser;
mod analysis;
mod audit;
mod classify;
mod cooked;
mod counts;
mod directions;
mod epoch;
mod foreign;
mod format;
mod fragments;
mod ip_traffic;
mod legend;
mod live;
mod reader;
mod recorder;
mod resolution;
mod sockets;
mod story;
mod tap;
#[cfg(test)]
mod tests;
mod writer;

#[cfg(test)]
use icn_routing as _;

pub use analyser::analyze;
pub use analysis::Analysis;
pub use counts::{Class, Counts};
pub use legend::dissector;
pub use live::{Limits, Live, Stop};
pub use recorder::Recorder;
pub use sockets::Sockets;
pub use story::{Story, StoryLine};
pub use tap::{Arrival, Post, Source, Tappable};
