//! The topology as the routers advertise it, and Dijkstra's algorithm over it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Distances;
use crate::routing::Context;
use crate::{Cost, Distance, Map, RouterName};

/// A router's place in the [`Graph`]. The order of places says nothing about the order of names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Node(u32);

impl Node {
    pub fn at(index: usize) -> Node {
        Node(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy)]
struct Edge {
    to: Node,
    cost: Cost,
    /// The cost that the other end gives. Without one the link does not count.
    back: Option<Cost>,
}

#[derive(Default)]
pub(crate) struct Graph {
    routers: Map<RouterName, Box<[Edge]>>,
}

/// This router's live links, in the order in which an LSA lists them.
pub(crate) fn own_links(cx: &Context) -> Vec<(RouterName, Cost)> {
    let mut links: Vec<_> = cx.neighbours().map(|(_, n)| (n.name.clone(), n.cost)).collect();
    links.sort_unstable();
    links
}

impl Graph {
    /// The router's place, which it is given on first mention and keeps.
    pub fn node(&mut self, name: &RouterName) -> Node {
        let known = self.routers.get_index_of(name);
        Node::at(known.unwrap_or_else(|| self.routers.insert_full(name.clone(), [].into()).0))
    }

    pub fn name(&self, node: Node) -> &RouterName {
        self.routers.get_index(node.index()).expect("a node comes from this graph").0
    }

    pub fn links(&self, node: Node) -> Vec<(RouterName, Cost)> {
        let edges = self.routers[node.index()].iter();
        edges.map(|edge| (self.name(edge.to).clone(), edge.cost)).collect()
    }

    /// The root of a tree: the least-named anchor that is this router, or that it reaches.
    pub fn root(
        &self,
        anchors: &[Node],
        reaches: impl Fn(Node) -> bool,
        cx: &mut Context,
    ) -> Option<Node> {
        cx.count(anchors.len());
        let reachable = anchors.iter().copied().filter(|&a| reaches(a) || *self.name(a) == cx.name);
        reachable.min_by_key(|&anchor| self.name(anchor))
    }

    /// This router, if it is one of these anchors.
    pub fn own_among(&self, anchors: &[Node], cx: &Context) -> Option<Node> {
        anchors.iter().copied().find(|&anchor| *self.name(anchor) == cx.name)
    }

    fn edge_mut(&mut self, from: Node, to: Node) -> Option<&mut Edge> {
        self.routers[from.index()].iter_mut().find(|edge| edge.to == to)
    }

    /// Replaces a router's links. Gives `true` if a link that counts came, went or changed its cost.
    pub fn set_links(&mut self, node: Node, links: &[(RouterName, Cost)]) -> bool {
        let old = std::mem::take(&mut self.routers[node.index()]);
        for edge in &old {
            if let Some(reverse) = self.edge_mut(edge.to, node) {
                reverse.back = None;
            }
        }
        let mut new = Vec::with_capacity(links.len());
        for &(ref name, cost) in links {
            let to = self.node(name);
            let back = self.edge_mut(to, node).map(|reverse| {
                reverse.back = Some(cost);
                reverse.cost
            });
            new.push(Edge { to, cost, back });
        }
        let counted = |edge: &Edge| edge.back.map(|_| (edge.to, edge.cost));
        let changed = !old.iter().filter_map(counted).eq(new.iter().filter_map(counted));
        self.routers[node.index()] = new.into();
        changed
    }

    /// Shortest distances from `source`, each link at the cost that the router it leaves gives it.
    pub fn shortest(&self, source: Node, cx: &mut Context) -> Distances {
        self.dijkstra(source, cx, |_, edge| edge.back.map(|_| edge.cost))
    }

    /// NLSR's run for one neighbour: the source keeps only that link, and a link has the higher of
    /// its two costs.
    pub fn shortest_through(&self, source: Node, neighbour: Node, cx: &mut Context) -> Distances {
        self.dijkstra(source, cx, |from, edge| {
            let back = edge.back.filter(|_| from != source || edge.to == neighbour)?;
            Some(edge.cost.max(back))
        })
    }

    fn dijkstra(
        &self,
        source: Node,
        cx: &mut Context,
        cost: impl Fn(Node, &Edge) -> Option<Cost>,
    ) -> Distances {
        let mut distances = vec![Distance::INFINITE; self.routers.len()];
        distances[source.index()] = Distance::ZERO;
        let mut queue = BinaryHeap::from([Reverse((Distance::ZERO, source))]);
        while let Some(Reverse((distance, node))) = queue.pop() {
            cx.count(1);
            if distance > distances[node.index()] {
                continue;
            }
            let edges = &self.routers[node.index()];
            cx.count(edges.len());
            for edge in edges {
                if let Some(cost) = cost(node, edge)
                    && distance + cost < distances[edge.to.index()]
                {
                    distances[edge.to.index()] = distance + cost;
                    queue.push(Reverse((distance + cost, edge.to)));
                }
            }
        }
        Distances(distances)
    }
}
