//! ILS, the papers' idealised NLSR: every LSA is flooded to every router.
//!
//! The rules are in `docs/protocols/ils.md`.

use super::linkstate::{Flooding, Graph, MAX_FACES, MESSAGES, Moved, Node, Policy, Ranking};
use super::timers::{HOLD, hold_time};
use super::{Context, Descriptor, NextHopRule};
use crate::Options;
use crate::control::{Port, Route};

pub(super) const DESCRIPTOR: Descriptor = Descriptor {
    name: "ils",
    aliases: &[],
    messages: MESSAGES,
    options: &[MAX_FACES, HOLD],
    preset: |_| Options::default(),
    rule: NextHopRule::Ranked,
    loop_free: false,
    build: |options| Box::new(Flooding::new(Ils(Ranking::new(options)), hold_time(options))),
};

struct Ils(Ranking);

impl Policy for Ils {
    fn recompute(&mut self, graph: &mut Graph, cx: &mut Context) -> Moved {
        self.0.recompute(graph, cx)
    }

    fn reaches(&self, anchor: Node) -> bool {
        self.0.reaches(anchor)
    }

    fn route(&mut self, anchors: &[Node], graph: &Graph, cx: &mut Context) -> Option<Route> {
        self.0.route(anchors, graph, cx)
    }

    fn shares(&self, _anchor: Node, _port: Port) -> bool {
        true
    }
}
