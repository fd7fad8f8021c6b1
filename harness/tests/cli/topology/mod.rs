//! `harness topo`, and the reading of topologies by every command.

mod formats;
mod limits;
mod meaning;
mod ready;
mod shared;
