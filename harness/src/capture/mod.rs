//! Packet captures: the kernel's evidence of what the routers sent.
//!
//! Frames are taken where they arrive, so each is seen once, and before the receiving router
//! applies the link's delay and loss.

mod audit;
mod classify;
mod counts;
mod format;
mod fragments;
mod recorder;
mod sys;
mod tap;
mod writer;

pub use recorder::{Captured, Recorder};
