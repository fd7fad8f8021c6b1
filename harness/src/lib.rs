//! A testbed for name-based (ICN/NDN) routing. Its interface is the `harness` command.
//!
//! This crate only joins the commands to the protocols. It is all that is compiled again, beside the
//! protocols themselves, when one of them changes.

pub use icn_cli::main;
use icn_routing as _;
