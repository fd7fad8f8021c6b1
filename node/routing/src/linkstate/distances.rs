//! Routers by number, and the distances to them.

use icn_protocol::Distance;

/// A router's place in the graph. The order of places says nothing about the order of names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Vertex(u32);

impl Vertex {
    pub fn at(index: usize) -> Vertex {
        Vertex(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Shortest distances from one source, by [`Vertex`].
#[derive(Clone, Default)]
pub(crate) struct Distances(pub(super) Vec<Distance>);

impl Distances {
    /// A router that was unknown when they were computed is unreachable.
    pub fn to(&self, vertex: Vertex) -> Distance {
        self.0.get(vertex.index()).copied().unwrap_or(Distance::INFINITE)
    }

    /// Takes the new distances, and marks each router whose distance differs.
    pub fn replace(&mut self, new: Distances, moved: &mut Moved) {
        moved.0.resize(moved.0.len().max(new.0.len()).max(self.0.len()), false);
        for (index, mark) in moved.0.iter_mut().enumerate() {
            *mark |= self.to(Vertex::at(index)) != new.to(Vertex::at(index));
        }
        *self = new;
    }
}

/// The routers whose distance changed. Only their prefixes need a new route.
#[derive(Default)]
pub(crate) struct Moved(Vec<bool>);

impl Moved {
    pub fn vertices(&self) -> impl Iterator<Item = Vertex> {
        self.0.iter().enumerate().filter(|(_, moved)| **moved).map(|(index, _)| Vertex::at(index))
    }
}
