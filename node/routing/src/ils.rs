//! ILS, the papers' idealised NLSR: every LSA is flooded to every router.
//!
//! The rules are in `docs/protocols/ils.md`.

use icn_catalogue::BuiltIn;
use icn_protocol::{Context, Descriptor, Options, Port, Promise, Protocol, Route};

use crate::linkstate::{Flooding, Graph, MAX_FACES, MESSAGES, Moved, Policy, Ranking, Vertex};
use crate::timers::{HOLD, hold_time};

pub(crate) const BUILT_IN: BuiltIn = BuiltIn::new("ils", DESCRIPTOR);

const DESCRIPTOR: Descriptor = Descriptor {
    entries: MESSAGES,
    promises: &[Promise::RankedNextHops, Promise::Trees],
    options: &[MAX_FACES, HOLD],
    next_hop_limit: Some(MAX_FACES.name),
    counts_operations: true,
    ..Descriptor::new(build)
};

fn build(options: &Options) -> Box<dyn Protocol> {
    Box::new(Flooding::new(Ils(Ranking::new(options)), hold_time(options)))
}

struct Ils(Ranking);

impl Policy for Ils {
    fn recompute(&mut self, graph: &mut Graph, cx: &mut Context) -> Moved {
        self.0.recompute(graph, cx)
    }

    fn reaches(&self, anchor: Vertex) -> bool {
        self.0.reaches(anchor)
    }

    fn route(&mut self, anchors: &[Vertex], graph: &Graph, cx: &mut Context) -> Option<Route> {
        self.0.route(anchors, graph, cx)
    }

    fn shares(&self, _anchor: Vertex, _port: Port) -> bool {
        true
    }
}
