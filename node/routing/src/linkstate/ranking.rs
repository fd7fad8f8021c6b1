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

    pub fn reaches(&self, anchor: Vertex) -> bool {
        self.through.iter().any(|through| through.to(anchor).is_finite())
    }

    pub fn route(&self, anchors: &[Vertex], graph: &Graph, cx: &mut Context) -> Option<Route> {
        if graph.own_among(anchors, cx).is_some() {
            return Some(cx.own_route());
        }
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
