//! The agent: the one process of ours beside a foreign router, in its container.
//!
//! To the harness it is a router like any other, which takes requests and writes a route log. It
//! carries out the adapter's steps, follows the router's routes, and is the consumer and the
//! producer of an experiment's traffic.

mod agent;
mod commands;
mod consumer;
mod control;
mod failure;
mod installation;
mod ip;
mod local_socket;
mod output;
mod probing;
mod producer;
mod relay;
mod router;
mod routes;
mod table;

#[cfg(test)]
use icn_routing as _;

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use control::Service;
use icn_control::DirectoryFile;
pub use installation::{Installation, Interfaces, OWN_DIRECTORY, PID_FILE};

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The lab's prefixes, each with its block of addresses.
fn lab_prefixes() -> DirectoryFile {
    DirectoryFile::new(Path::new("."))
}
