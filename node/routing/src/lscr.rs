//! LSCR: every router learns the whole topology, but only the anchors that are near it.
//!
//! The rules, and where they depart from the paper, are in `docs/protocols/lscr.md`.

use icn_protocol::{Context, Descriptor, NextHopRule, Options, Port, Protocol, Route, Work};
use icn_wire::Distance;
use smallvec::SmallVec;

use crate::linkstate::{Distances, Flooding, Graph, MESSAGES, Moved, Policy, Vertex};
use crate::timers::{HOLD, hold_time};

pub(crate) const DESCRIPTOR: Descriptor = Descriptor {
    messages: MESSAGES,
    options: &[HOLD],
    ..Descriptor::new("lscr", NextHopRule::Closer, build)
};

fn build(options: &Options) -> Box<dyn Protocol> {
    Box::new(Flooding::new(Lscr::default(), hold_time(options)))
}

/// The network as seen from one router: this one or a neighbour.
#[derive(Clone, Default)]
struct View {
    distances: Distances,
    /// The nearest anchor of the prefix in hand: the paper's king anchor.
    king_anchor: Option<Vertex>,
}

impl View {
    /// Finds the king anchor, and gives the distance to it.
    fn find_king(&mut self, anchors: &[Vertex], graph: &Graph) -> Option<Distance> {
        let reachable = anchors.iter().filter(|&&anchor| self.distances.to(anchor).is_finite());
        let king = reachable.min_by_key(|&&anchor| (self.distances.to(anchor), graph.name(anchor)));
        self.king_anchor = king.copied();
        king.map(|&king| self.distances.to(king))
    }
}

#[derive(Default)]
struct Lscr {
    own: View,
    /// By port.
    neighbours: Vec<View>,
}

impl Policy for Lscr {
    fn recompute(&mut self, graph: &mut Graph, cx: &mut Context) -> Moved {
        let mut moved = Moved::default();
        let own = graph.vertex(cx.name);
        self.own.distances.replace(graph.shortest(own, cx), &mut moved);
        self.neighbours.resize_with(cx.ports(), View::default);
        for (port, view) in (0..).zip(&mut self.neighbours) {
            let source = cx.neighbour(port).map(|neighbour| graph.vertex(&neighbour.name));
            let new = source.map(|source| graph.shortest(source, cx));
            view.distances.replace(new.unwrap_or_default(), &mut moved);
        }
        moved
    }

    fn reaches(&self, anchor: Vertex) -> bool {
        self.own.distances.to(anchor).is_finite()
    }

    fn route(&mut self, anchors: &[Vertex], graph: &Graph, cx: &mut Context) -> Option<Route> {
        cx.count(Work::Prefixes, anchors.len() + cx.neighbours().count() * (1 + anchors.len()));
        let own_distance = self.own.find_king(anchors, graph);
        let mut hops: SmallVec<[(Distance, Port); 8]> = SmallVec::new();
        for (port, neighbour) in cx.neighbours() {
            if let Some(theirs) = self.neighbours[usize::from(port)].find_king(anchors, graph)
                && own_distance.is_some_and(|own| (theirs, &neighbour.name) < (own, cx.name))
            {
                hops.push((theirs + neighbour.cost, port));
            }
        }
        if let Some(own) = graph.own_among(anchors, cx) {
            // It is its own king even before it has a link, and so a distance to itself.
            self.own.king_anchor = Some(own);
            return Some(cx.own_route());
        }
        let (distance, king) = own_distance.zip(self.own.king_anchor)?;
        let mut next_hops = cx.rank(hops);
        let leads_to_king = |&port: &Port| {
            let onward = self.neighbours[usize::from(port)].distances.to(king);
            cx.neighbour(port).is_some_and(|neighbour| onward + neighbour.cost == distance)
        };
        let successor = next_hops.iter().position(leads_to_king)?;
        next_hops[..=successor].rotate_right(1);
        let anchor = graph.name(king).clone();
        Some(Route { distance, anchor, next_hops, feasible_distance: None })
    }

    fn shares(&self, anchor: Vertex, port: Port) -> bool {
        [&self.own, &self.neighbours[usize::from(port)]]
            .iter()
            .any(|view| view.king_anchor == Some(anchor))
    }
}
