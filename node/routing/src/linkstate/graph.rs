//! The topology as the routers advertise it, and Dijkstra's algorithm over it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use icn_protocol::{Context, Cost, Distance, Map, RouterName, Work};

use super::{Distances, Vertex};

#[derive(Clone, Copy)]
struct Edge {
    to: Vertex,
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
    pub fn vertex(&mut self, name: &RouterName) -> Vertex {
        if let Some(index) = self.routers.get_index_of(name) {
            return Vertex::at(index);
        }
        let (index, _) = self.routers.insert_full(name.clone(), [].into());
        Vertex::at(index)
    }

    pub fn name(&self, vertex: Vertex) -> &RouterName {
        let known = self.routers.get_index(vertex.index());
        let (name, _) = known.expect("a vertex comes from this graph");
        name
    }

    pub fn links(&self, vertex: Vertex) -> Vec<(RouterName, Cost)> {
        let edges = self.routers[vertex.index()].iter();
        edges.map(|edge| (self.name(edge.to).clone(), edge.cost)).collect()
    }

    /// The root of a tree: the least-named anchor that is this router, or that it reaches.
    pub fn root(
        &self,
        anchors: &[Vertex],
        reaches: impl Fn(Vertex) -> bool,
        cx: &mut Context,
    ) -> Option<Vertex> {
        cx.count(Work::Prefixes, anchors.len());
        let reachable = anchors.iter().copied().filter(|&a| reaches(a) || self.name(a) == cx.name);
        reachable.min_by_key(|&anchor| self.name(anchor))
    }

    /// This router, if it is one of these anchors.
    pub fn own_among(&self, anchors: &[Vertex], cx: &Context) -> Option<Vertex> {
        anchors.iter().copied().find(|&anchor| self.name(anchor) == cx.name)
    }

    /// The cost that `from` gives its link to `to`, if that link counts.
    pub fn link_cost(&self, from: Vertex, to: Vertex) -> Option<Cost> {
        let edge = self.routers[from.index()].iter().find(|edge| edge.to == to)?;
        edge.back.map(|_| edge.cost)
    }

    fn edge_mut(&mut self, from: Vertex, to: Vertex) -> Option<&mut Edge> {
        self.routers[from.index()].iter_mut().find(|edge| edge.to == to)
    }

    /// Replaces a router's links. Gives `true` if a link that counts came, went or changed its cost.
    pub fn set_links(
        &mut self,
        vertex: Vertex,
        links: &[(RouterName, Cost)],
        cx: &mut Context,
    ) -> bool {
        let old = std::mem::take(&mut self.routers[vertex.index()]);
        cx.count(Work::Database, old.len().max(links.len()));
        for edge in &old {
            if let Some(reverse) = self.edge_mut(edge.to, vertex) {
                reverse.back = None;
            }
        }
        let mut new = Vec::with_capacity(links.len());
        for &(ref name, cost) in links {
            let to = self.vertex(name);
            let back = self.edge_mut(to, vertex).map(|reverse| {
                reverse.back = Some(cost);
                reverse.cost
            });
            new.push(Edge { to, cost, back });
        }
        let counted = |edge: &Edge| edge.back.map(|_| (edge.to, edge.cost));
        let changed = !old.iter().filter_map(counted).eq(new.iter().filter_map(counted));
        self.routers[vertex.index()] = new.into();
        changed
    }

    /// Shortest distances from `source`, on paths that may end at `avoided` but not pass through it.
    /// Each link has the cost that the router it leaves gives it.
    pub fn shortest_avoiding(
        &self,
        source: Vertex,
        avoided: Vertex,
        cx: &mut Context,
    ) -> Distances {
        self.dijkstra(source, cx, |from, edge| {
            edge.back.filter(|_| from != avoided).map(|_| edge.cost)
        })
    }

    /// NLSR's run for one neighbour: the source keeps only that link, and a link has the higher of
    /// its two costs.
    pub fn shortest_through(
        &self,
        source: Vertex,
        neighbour: Vertex,
        cx: &mut Context,
    ) -> Distances {
        self.dijkstra(source, cx, |from, edge| {
            let back = edge.back.filter(|_| from != source || edge.to == neighbour)?;
            Some(edge.cost.max(back))
        })
    }

    /// NLSR's one run, for one next hop: for each of `firsts`, the distances of the routers whose
    /// shortest path begins with it. Of equal paths, that through the earlier one counts.
    pub fn shortest_by_first_hop(
        &self,
        source: Vertex,
        firsts: &[Vertex],
        cx: &mut Context,
    ) -> Vec<Distances> {
        const NONE: usize = usize::MAX;
        let mut best = vec![(Distance::INFINITE, NONE); self.routers.len()];
        best[source.index()].0 = Distance::ZERO;
        let mut queue = BinaryHeap::from([Reverse((best[source.index()], source))]);
        while let Some(Reverse((label @ (distance, first), vertex))) = queue.pop() {
            cx.count(Work::Paths, 1);
            if label > best[vertex.index()] {
                continue;
            }
            let edges = &self.routers[vertex.index()];
            cx.count(Work::Paths, edges.len());
            for edge in edges {
                let first = if vertex == source {
                    firsts.iter().position(|&f| f == edge.to)
                } else {
                    Some(first)
                };
                let Some((back, first)) = edge.back.zip(first) else { continue };
                let offer = (distance + edge.cost.max(back), first);
                if offer < best[edge.to.index()] {
                    best[edge.to.index()] = offer;
                    queue.push(Reverse((offer, edge.to)));
                }
            }
        }
        let through = |wanted: usize| {
            let own = |&(distance, first): &(Distance, usize)| {
                if first == wanted { distance } else { Distance::INFINITE }
            };
            Distances(best.iter().map(own).collect())
        };
        (0..firsts.len()).map(through).collect()
    }

    fn dijkstra(
        &self,
        source: Vertex,
        cx: &mut Context,
        cost: impl Fn(Vertex, &Edge) -> Option<Cost>,
    ) -> Distances {
        let mut distances = vec![Distance::INFINITE; self.routers.len()];
        distances[source.index()] = Distance::ZERO;
        let mut queue = BinaryHeap::from([Reverse((Distance::ZERO, source))]);
        while let Some(Reverse((distance, vertex))) = queue.pop() {
            cx.count(Work::Paths, 1);
            if distance > distances[vertex.index()] {
                continue;
            }
            let edges = &self.routers[vertex.index()];
            cx.count(Work::Paths, edges.len());
            for edge in edges {
                if let Some(cost) = cost(vertex, edge)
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
