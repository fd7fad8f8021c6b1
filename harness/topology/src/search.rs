//! The graph searches that the whole tool shares. None recurses, since a map may be one long line.
//!
//! No protocol is built from this crate, so the verifier may use them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use crate::{Id, IdVec, PerRouter, RouterId};

/// The distance to a vertex that cannot be reached.
pub const UNREACHABLE: u64 = u64::MAX;
/// The hop count of a router that no search has reached.
pub(crate) const UNSEEN: usize = usize::MAX;

/// Fills in `hops` for the routers that are [`UNSEEN`] there, and gives them, nearest first.
pub(crate) fn breadth_first<Neighbours: Iterator<Item = RouterId>>(
    start: RouterId,
    neighbours: impl Fn(RouterId) -> Neighbours,
    hops: &mut PerRouter<usize>,
) -> Vec<RouterId> {
    let mut reached = vec![start];
    hops[start] = 0;
    let mut next = 0;
    while let Some(&router) = reached.get(next) {
        next += 1;
        for neighbour in neighbours(router) {
            if hops[neighbour] == UNSEEN {
                hops[neighbour] = hops[router] + 1;
                reached.push(neighbour);
            }
        }
    }
    reached
}

/// Dijkstra's search. It fills in `distances`, where all must begin as [`UNREACHABLE`], and shows
/// each vertex and its distance to `visit`, beginning with `source`, until that says to stop.
///
/// `edges` gives a vertex's neighbours, each with the length of the edge to it. If no length is 0,
/// vertices at the same distance come in ascending order.
#[inline]
pub fn nearest_first<Vertex: Id + Ord, Edges: Iterator<Item = (Vertex, u64)>>(
    source: Vertex,
    edges: impl Fn(Vertex) -> Edges,
    distances: &mut IdVec<Vertex, u64>,
    mut visit: impl FnMut(Vertex, u64) -> ControlFlow<()>,
) {
    let mut frontier = BinaryHeap::from([Reverse((0, source))]);
    while let Some(Reverse((distance, vertex))) = frontier.pop() {
        if distances[vertex] != UNREACHABLE {
            continue;
        }
        distances[vertex] = distance;
        if visit(vertex, distance).is_break() {
            return;
        }
        for (neighbour, length) in edges(vertex) {
            if distances[neighbour] == UNREACHABLE {
                frontier.push(Reverse((distance + length, neighbour)));
            }
        }
    }
}

/// The connected parts of a network. A router with no neighbours is a part by itself.
pub struct Components {
    members: Vec<Vec<RouterId>>,
    /// The place in `members` of each router's part.
    part_of: PerRouter<usize>,
}

impl Components {
    /// Two routers must each be the other's neighbour, or neither.
    pub fn find<Neighbours: Iterator<Item = RouterId>>(
        routers: usize,
        neighbours: impl Fn(RouterId) -> Neighbours,
    ) -> Components {
        let mut hops = PerRouter::from(vec![UNSEEN; routers]);
        let mut part_of = PerRouter::from(vec![0; routers]);
        let mut members = Vec::new();
        for start in RouterId::all(routers) {
            if hops[start] != UNSEEN {
                continue;
            }
            let part = breadth_first(start, &neighbours, &mut hops);
            for &router in &part {
                part_of[router] = members.len();
            }
            members.push(part);
        }
        Components { members, part_of }
    }

    #[inline]
    pub fn are_connected(&self, a: RouterId, b: RouterId) -> bool {
        self.part_of[a] == self.part_of[b]
    }

    /// Whether two routers that both count are together here, and apart in `later`.
    pub fn is_split_in(&self, later: &Components, counts: impl Fn(RouterId) -> bool) -> bool {
        self.members.iter().any(|part| {
            let mut counted = part.iter().copied().filter(|&router| counts(router));
            let Some(first) = counted.next() else { return false };
            counted.any(|other| !later.are_connected(first, other))
        })
    }

    /// The parts in the order of their least routers, each in breadth-first order from that router.
    /// What a seed generates depends on both orders.
    pub fn into_members(self) -> Vec<Vec<RouterId>> {
        self.members
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn components(neighbours: &[&[usize]]) -> Components {
        Components::find(neighbours.len(), |router| {
            neighbours[router.index()].iter().copied().map(RouterId::new)
        })
    }

    #[test]
    fn each_part_is_listed_breadth_first_from_its_least_router() {
        let members = components(&[&[4, 2], &[], &[0], &[4], &[0, 3]]).into_members();
        assert_eq!(format!("{members:?}"), "[[0, 4, 2, 3], [1]]");
    }

    #[test]
    fn a_router_that_does_not_count_is_not_split_off() {
        let whole = components(&[&[1], &[0, 2], &[1]]);
        let without_first = components(&[&[], &[2], &[1]]);
        assert!(whole.is_split_in(&without_first, |_| true));
        assert!(!whole.is_split_in(&without_first, |router| router != RouterId::new(0)));
        assert!(!without_first.is_split_in(&whole, |_| true));
    }

    #[test]
    fn vertices_come_once_each_by_distance_and_then_by_number() {
        let edges: [&[(usize, u64)]; 5] = [&[(3, 1), (2, 2), (1, 9)], &[], &[], &[(1, 1)], &[]];
        let mut distances = IdVec::from(vec![UNREACHABLE; 5]);
        let from = |vertex: usize| edges[vertex].iter().copied();
        let mut found = Vec::new();
        nearest_first(0, from, &mut distances, |vertex, distance| {
            found.push((vertex, distance));
            ControlFlow::Continue(())
        });
        assert_eq!(found, [(0, 0), (3, 1), (1, 2), (2, 2)]);
        assert_eq!(distances.as_slice(), [0, 2, 2, 1, UNREACHABLE]);
    }
}
