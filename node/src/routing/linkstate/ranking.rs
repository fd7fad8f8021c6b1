//! NLSR's way of choosing next hops: every neighbour that reaches an anchor, ranked by distance,
//! with no check for loops.

use smallvec::SmallVec;

use super::{Distances, Graph, Moved, Node};
use crate::Options;
use crate::control::Route;
use crate::options::{OptionKind, OptionSpec};
use crate::routing::Context;

pub(crate) const MAX_FACES: OptionSpec = OptionSpec {
    name: "max-faces",
    kind: OptionKind::Count { default: 0 },
    help: "The most next hops for a prefix; 0 keeps all",
};

pub(crate) struct Ranking {
    max_faces: usize,
    /// For each port, the distances of paths that begin with it.
    through: Vec<Distances>,
}

impl Ranking {
    pub fn new(options: &Options) -> Ranking {
        let max_faces = match options.count(&MAX_FACES) {
            0 => usize::MAX,
            most => usize::try_from(most).unwrap_or(usize::MAX),
        };
        Ranking { max_faces, through: Vec::new() }
    }

    /// Runs Dijkstra's algorithm once for each neighbour.
    pub fn recompute(&mut self, graph: &mut Graph, cx: &mut Context) -> Moved {
        let source = graph.node(&cx.name);
        let mut moved = Moved::default();
        self.through.resize_with(cx.ports(), Distances::default);
        for (port, through) in (0..).zip(&mut self.through) {
            let first = cx.neighbour(port).map(|neighbour| graph.node(&neighbour.name));
            let new = first.map(|first| graph.shortest_through(source, first, cx));
            through.replace(new.unwrap_or_default(), &mut moved);
        }
        moved
    }

    pub fn reaches(&self, anchor: Node) -> bool {
        self.through.iter().any(|through| through.to(anchor).is_finite())
    }

    pub fn route(&self, anchors: &[Node], graph: &Graph, cx: &mut Context) -> Option<Route> {
        if graph.own_among(anchors, cx).is_some() {
            return Some(cx.own_route());
        }
        cx.count(cx.neighbours().count() * (1 + anchors.len()));
        let nearest = |port: u16| {
            let through = self.through.get(usize::from(port))?;
            let offers = anchors.iter().map(|&anchor| (through.to(anchor), graph.name(anchor)));
            offers.filter(|offer| offer.0.is_finite()).min()
        };
        let hops = cx.neighbours().filter_map(|(port, _)| Some((nearest(port)?.0, port)));
        let mut next_hops: SmallVec<_> = cx.rank(hops.collect());
        next_hops.truncate(self.max_faces);
        let (distance, anchor) = nearest(*next_hops.first()?)?;
        Some(Route { distance, anchor: anchor.clone(), next_hops, feasible_distance: None })
    }
}
