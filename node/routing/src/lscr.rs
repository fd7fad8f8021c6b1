//! LSCR: every router learns the whole topology, but only the anchors that are near it.
//!
//! The rules, and where they depart from the paper, are in `docs/protocols/lscr.md`.

use std::mem;

use icn_catalogue::BuiltIn;
use icn_protocol::{
    Context, Cost, Descriptor, Distance, Options, Port, Promise, Protocol, Route, Work,
};
use smallvec::SmallVec;

use crate::linkstate::{Distances, Flooding, Graph, MESSAGES, Moved, Policy, Vertex};
use crate::timers::{HOLD, hold_time};

pub(crate) const BUILT_IN: BuiltIn = BuiltIn::new("lscr", DESCRIPTOR);

const DESCRIPTOR: Descriptor = Descriptor {
    entries: MESSAGES,
    promises: &[Promise::CloserNextHops, Promise::Trees],
    options: &[HOLD],
    counts_operations: true,
    ..Descriptor::new(build)
};

fn build(options: &Options) -> Box<dyn Protocol> {
    Box::new(Flooding::new(Lscr::default(), hold_time(options)))
}

/// An anchor, and the distance to it.
type Reach = (Distance, Vertex);

/// The nearest anchor, with the least name among equals: the paper's king anchor.
fn king(reaches: impl Iterator<Item = Reach>, graph: &Graph) -> Option<Reach> {
    let finite = reaches.filter(|(distance, _)| distance.is_finite());
    finite.min_by_key(|&(distance, anchor)| (distance, graph.name(anchor)))
}

/// The network as seen from one neighbour.
#[derive(Clone, Default)]
struct View {
    /// The cost of the link to it, once both ends list that link.
    link: Option<Cost>,
    /// On paths that do not pass through this router. Those that do follow from its own, so a run
    /// covers no more of the map than NLSR's for the same neighbour.
    distances: Distances,
    /// Its king for the prefix in hand.
    king: Option<Reach>,
}

impl View {
    /// Its king, as this router would reach it through this neighbour.
    fn offer(&self) -> Option<Reach> {
        let (distance, anchor) = self.king?;
        Some((distance + self.link?, anchor))
    }
}

/// Every path of this router begins with a neighbour, so its own king is the best of theirs, and it
/// needs no shortest-path run of its own.
#[derive(Default)]
struct Lscr {
    /// By port.
    neighbours: Vec<View>,
    own: Option<Vertex>,
    /// For the prefix in hand.
    king_anchor: Option<Vertex>,
}

impl Policy for Lscr {
    fn recompute(&mut self, graph: &mut Graph, cx: &mut Context) -> Moved {
        let mut moved = Moved::default();
        let own = graph.vertex(cx.name);
        self.neighbours.resize_with(cx.ports(), View::default);
        for (port, view) in (0..).zip(&mut self.neighbours) {
            let source = cx.neighbour(port).map(|neighbour| graph.vertex(&neighbour.name));
            let link = source.and_then(|source| graph.link_cost(own, source));
            let new = source.map(|source| graph.shortest_avoiding(source, own, cx));
            let new = new.unwrap_or_default();
            if mem::replace(&mut view.link, link) != link || new.to(own) != view.distances.to(own) {
                // All that the neighbour reaches has moved, as seen from here or beside it.
                view.distances.replace(Distances::default(), &mut moved);
            }
            view.distances.replace(new, &mut moved);
        }
        self.own = Some(own);
        moved
    }

    fn reaches(&self, anchor: Vertex) -> bool {
        let leads_there =
            |view: &View| view.link.is_some() && view.distances.to(anchor).is_finite();
        self.neighbours.iter().any(leads_there)
    }

    fn route(&mut self, anchors: &[Vertex], graph: &Graph, cx: &mut Context) -> Option<Route> {
        cx.count(Work::Prefixes, cx.neighbours().count() * (1 + anchors.len()));
        for view in &mut self.neighbours {
            let reaches = anchors.iter().map(|&anchor| (view.distances.to(anchor), anchor));
            view.king = king(reaches, graph);
        }
        if let Some(own) = graph.own_among(anchors, cx) {
            self.king_anchor = Some(own);
            return Some(cx.own_route());
        }
        let best = king(self.neighbours.iter().filter_map(View::offer), graph);
        self.king_anchor = best.map(|(_, anchor)| anchor);
        let (distance, king_anchor) = best?;
        for view in &mut self.neighbours {
            let through_here = (view.distances.to(self.own?) + distance, king_anchor);
            view.king = king(view.king.into_iter().chain([through_here]), graph);
        }
        let mut hops: SmallVec<[(Distance, Port); 8]> = SmallVec::new();
        for (port, neighbour) in cx.neighbours() {
            if let Some((theirs, _)) = self.neighbours[usize::from(port)].king
                && (theirs, &neighbour.name) < (distance, cx.name)
            {
                hops.push((theirs + neighbour.cost, port));
            }
        }
        let mut next_hops = cx.rank(hops);
        let leads_to_king = |&port: &Port| {
            let onward = self.neighbours[usize::from(port)].distances.to(king_anchor);
            cx.neighbour(port).is_some_and(|neighbour| onward + neighbour.cost == distance)
        };
        let successor = next_hops.iter().position(leads_to_king)?;
        next_hops[..=successor].rotate_right(1);
        let anchor = Some(graph.name(king_anchor).clone());
        Some(Route { distance, anchor, next_hops, feasible_distance: None })
    }

    fn shares(&self, anchor: Vertex, port: Port) -> bool {
        let theirs = self.neighbours[usize::from(port)].king.map(|(_, anchor)| anchor);
        [self.king_anchor, theirs].contains(&Some(anchor))
    }
}
