//! The name-based router that `icn-harness` runs in every container and in its simulator.
//!
//! [`Router`] has no sockets and no clock: its caller feeds it frames and the time. It joins the
//! link layer, which gives reliable adjacencies, to one routing protocol and the forwarder.
//! [`daemon`] gives it real sockets and the real clock.
//!
//! The items here exist for `icn-harness`, which pins this crate's exact version. They are not a
//! stable interface: that is the `harness` command and its file formats.
#![doc(hidden)]

pub mod daemon;
mod forward;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
#[cfg(any(test, fuzzing))]
pub mod fuzz_program;
#[cfg(any(test, fuzzing))]
pub mod fuzz_reports;
mod ip;
mod link;
mod router;
mod routing;

#[cfg(test)]
use icn_routing as _;

pub use forward::{AppId, Channel, Due, Flows, ForKernel, PushedName, anchor_answer, parse_pushed};
pub use ip::Probes;
pub use link::Impairer;
pub use router::{Io, Router};
