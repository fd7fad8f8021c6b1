//! The IP plane. The kernel forwards, by the routes that the router writes into it. The router itself
//! carries only what follows a tree, and what crosses an impaired link.
//!
//! `docs/ip.md` says why the promise of no loop still holds, and where it ends.

mod expiry;
mod groups;
pub(crate) mod host;
mod kernel;
pub(crate) mod packet;
mod ports;
mod probes;
pub(crate) mod reports;
mod routes;
mod sharing;

pub(crate) use groups::Groups;
pub(crate) use kernel::Kernel;
pub use probes::Probes;
