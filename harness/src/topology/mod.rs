//! Topologies: reading them, generating them, and placing prefixes on them.

mod types;

pub use types::{Link, LinkId, Placement, RouterId, Settings, Topology, Workload};
