//! The parts that the link-state protocols share, so that none is built better than another.

mod anchors;
mod distances;
mod flooding;
mod graph;
mod index;
mod ports;
mod ranking;

pub(super) use distances::{Distances, Moved, Vertex};
pub(super) use flooding::{Flooding, MESSAGES, Policy};
pub(super) use graph::{Graph, own_links};
pub(super) use index::AnchorIndex;
pub(super) use ports::PortSet;
pub(super) use ranking::{MAX_FACES, Ranking, most_next_hops};
