//! `harness topo`, and the reading of topologies by every command.

mod formats;
mod limits;
mod ready;
mod shared;
