//! NLSR's way of choosing next hops: every neighbour that reaches an anchor, ranked by distance,
//! with no check for loops.

use icn_protocol::options::{OptionKind, OptionSpec, TestValues};
use icn_protocol::{Context, Options, Port, Route, Work};
use smallvec::SmallVec;

use super::{Distances, Graph, Moved, Vertex};

pub(crate) const MAX_FACES: OptionSpec = OptionSpec::new(
    "max-faces",
    OptionKind::Count { default: 0 },
    "The most next hops for a prefix; 0 keeps all",
)
.tested_with(TestValues::CountsBelow(4));

pub(crate) fn most_next_hops(options: &Options) -> usize {
    match options.count(&MAX_FACES) {
        0 => usize::MAX,
        most => usize::try_from(most).unwrap_or(usize::MAX),
    }
}

pub(crate) struct Ranking {
    max_faces: usize,
    /// For each port, the distances of paths that begin with it.
    through: Vec<Distances>,
}

impl Ranking {
    pub fn new(options: &Options) -> Ranking {
        Ranking { max_faces: most_next_hops(options), through: Vec::new() }
    }

    /// Runs Dijkstra's algorithm once for each neighbour.
    pub fn recompute(&mut self, graph: &mut Graph, cx: &mut Context) -> Moved {
        let source = graph.vertex(cx.name);
        let mut moved = Moved::default();
        self.through.resize_with(cx.ports(), Distances::default);
        for (port, through) in (0..).zip(&mut self.through) {
            let first = cx.neighbour(port).map(|neighbour| graph.vertex(&neighbour.name));
            let new = first.map(|first| graph.shortest_through(source, first, cx));
            through.replace(new.unwrap_or_default(), &mut moved);
        }
        moved
    }

    /// The same, but with one run where only one next hop is kept, as NLSR does.
    pub fn recompute_sparingly(&mut self, graph: &mut Graph, cx: &mut Context) -> Moved {
        if self.max_faces > 1 {
            return self.recompute(graph, cx);
        }
        let mut neighbours: Vec<_> =
            cx.neighbours().map(|(port, n)| (n.name.clone(), port)).collect();
        neighbours.sort_unstable();
        let firsts: Vec<Vertex> = neighbours.iter().map(|(name, _)| graph.vertex(name)).collect();
        let source = graph.vertex(cx.name);
        let mut by_port: Vec<Distances> = (0..cx.ports()).map(|_| Distances::default()).collect();
        for ((_, port), found) in
            neighbours.iter().zip(graph.shortest_by_first_hop(source, &firsts, cx))
        {
            by_port[usize::from(*port)] = found;
        }
        let mut moved = Moved::default();
        self.through.resize_with(cx.ports(), Distances::default);
        for (through, new) in self.through.iter_mut().zip(by_port) {
            through.replace(new, &mut moved);
        }
        moved
    }

    pub fn reaches(&self, anchor: Vertex) -> bool {
        self.through.iter().any(|through| through.to(anchor).is_finite())
    }

    pub fn route(&self, anchors: &[Vertex], graph: &Graph, cx: &mut Context) -> Option<Route> {
        if graph.own_among(anchors, cx).is_some() {
            return Some(cx.own_route());
        }
        self.route_to_others(anchors, graph, cx)
    }

    /// The same, but an anchor keeps next hops to the other anchors, as it does under NLSR.
    pub fn route_onward(
        &self,
        anchors: &[Vertex],
        graph: &Graph,
        cx: &mut Context,
    ) -> Option<Route> {
        let Some(own) = graph.own_among(anchors, cx) else {
            return self.route_to_others(anchors, graph, cx);
        };
        let others: SmallVec<[Vertex; 4]> =
            anchors.iter().copied().filter(|&other| other != own).collect();
        let onward =
            (!others.is_empty()).then(|| self.route_to_others(&others, graph, cx)).flatten();
        Some(Route {
            next_hops: onward.map(|route| route.next_hops).unwrap_or_default(),
            ..cx.own_route()
        })
    }

    fn route_to_others(
        &self,
        anchors: &[Vertex],
        graph: &Graph,
        cx: &mut Context,
    ) -> Option<Route> {
        cx.count(Work::Prefixes, cx.neighbours().count() * (1 + anchors.len()));
        let nearest = |port: Port| {
            let through = self.through.get(usize::from(port))?;
            let offers = anchors.iter().map(|&anchor| (through.to(anchor), graph.name(anchor)));
            offers.filter(|(distance, _)| distance.is_finite()).min()
        };
        let hop = |port: Port| nearest(port).map(|(distance, _)| (distance, port));
        let hops = cx.live_ports().filter_map(hop);
        let mut next_hops: SmallVec<_> = cx.rank(hops.collect());
        next_hops.truncate(self.max_faces);
        let (distance, anchor) = nearest(*next_hops.first()?)?;
        Some(Route { distance, anchor: Some(anchor.clone()), next_hops, feasible_distance: None })
    }
}
