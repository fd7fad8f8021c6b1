//! The parts that the link-state protocols share, so that none is built better than another.

mod anchors;
mod flooding;
mod graph;
mod ports;
mod ranking;

pub(super) use flooding::{Flooding, MESSAGES, Policy};
pub(super) use graph::{Graph, Node, own_links};
pub(super) use ports::PortSet;
pub(super) use ranking::{MAX_FACES, Ranking};

use crate::Distance;

/// Shortest distances from one source, by [`Node`].
#[derive(Clone, Default)]
pub(super) struct Distances(Vec<Distance>);

impl Distances {
    /// A router that was unknown when they were computed is unreachable.
    pub fn to(&self, node: Node) -> Distance {
        self.0.get(node.index()).copied().unwrap_or(Distance::INFINITE)
    }

    /// Takes the new distances, and marks each router whose distance differs.
    pub fn replace(&mut self, new: Distances, moved: &mut Moved) {
        moved.0.resize(moved.0.len().max(new.0.len()).max(self.0.len()), false);
        for (index, mark) in moved.0.iter_mut().enumerate() {
            *mark |= self.to(Node::at(index)) != new.to(Node::at(index));
        }
        *self = new;
    }
}

/// The routers whose distance changed. Only their prefixes need a new route.
#[derive(Default)]
pub(super) struct Moved(Vec<bool>);

impl Moved {
    pub fn contains(&self, node: Node) -> bool {
        self.0.get(node.index()) == Some(&true)
    }

    pub fn is_empty(&self) -> bool {
        !self.0.contains(&true)
    }
}
