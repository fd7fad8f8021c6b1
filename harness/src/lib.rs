//! A testbed for name-based (ICN/NDN) routing. Its interface is the `harness` command.
//!
//! This crate only joins the commands to the protocols. It is all that is compiled again, beside the
//! protocols themselves, when one of them changes.

use std::process::ExitCode;

use icn_routing as _;

/// Runs the `harness` command with the arguments of this process.
pub fn main() -> ExitCode {
    icn_cli::main(Some(env!("HARNESS_COMMIT")).filter(|commit| !commit.is_empty()))
}
