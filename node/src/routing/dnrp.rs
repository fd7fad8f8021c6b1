//! DNRP: distances to the nearest anchor, kept free of loops by diffusing computations.
//!
//! The rules, and where they depart from the paper, are in `docs/protocols/dnrp.md`.

use smallvec::SmallVec;

use super::election::WithElection;
use super::report::{Metric, Report};
use super::touched::Touched;
use super::{Context, Descriptor, Input, NextHopRule, Protocol};
use crate::control::{Port, Route, Stored};
use crate::{Map, Options, Prefix};

pub(super) const DESCRIPTOR: Descriptor = Descriptor {
    name: "dnrp",
    aliases: &[],
    messages: &["update", "query", "reply"],
    options: &[],
    preset: |_| Options::default(),
    rule: NextHopRule::Feasible,
    loop_free: true,
    build: |_| Box::new(WithElection { nearest: Dnrp::default(), root: Dnrp::default() }),
};

const UPDATE: u8 = 0;
const QUERY: u8 = 1;
const REPLY: u8 = 2;

#[derive(Default)]
struct Dnrp {
    table: Map<Prefix, Destination>,
    /// The places in the table that inputs have touched since the last updates were sent.
    touched: Touched,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Successor {
    None,
    Local,
    Neighbour(Port),
}

/// The paper's origin-of-query state, o. Its states 2 and 4 are `worsened`; 3 and 4 began with the
/// successor's query, which differs only in the reply that is owed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Passive,
    Active { worsened: bool },
}

#[derive(Clone)]
struct Peer {
    report: Report,
    last_sent: Report,
    awaited: bool,
}

const NEW_PEER: Peer = Peer { report: Report::NONE, last_sent: Report::NONE, awaited: false };

/// The state for one prefix.
struct Destination {
    peers: Box<[Peer]>,
    /// d and a. They do not change during a round of queries.
    own: Report,
    /// fd
    feasible: Report,
    successor: Successor,
    mode: Mode,
    /// The neighbour whose query is held until this router is passive again.
    owed: Option<Port>,
}

impl Protocol for Dnrp {
    fn handle(&mut self, input: Input, cx: &mut Context) {
        match input {
            Input::Entry(port, entry) => {
                let kind = entry.kind;
                let Some((prefix, report)) = Report::from_entry(entry).filter(|_| kind <= REPLY)
                else {
                    return cx.reject();
                };
                self.update(prefix, (kind == QUERY).then_some(port), cx, |destination| {
                    let peer = &mut destination.peers[usize::from(port)];
                    peer.report = report;
                    peer.awaited &= kind != REPLY;
                });
            }
            Input::Local(prefix) => {
                let deleted = !cx.is_anchor(&prefix);
                self.update(prefix, None, cx, |destination| {
                    if deleted && destination.successor == Successor::Local {
                        destination.successor = Successor::None;
                    }
                });
            }
            Input::NeighbourUp(port) | Input::NeighbourDown(port) => {
                self.update_all(cx, |destination| destination.forget(port));
            }
            Input::CostChanged => self.update_all(cx, |_| {}),
            Input::Timer => {}
        }
    }

    fn settle(&mut self, cx: &mut Context) {
        let mut blank = Vec::new();
        for (index, _) in self.touched.take() {
            if let Some((prefix, destination)) = self.table.get_index_mut(index) {
                destination.send_updates(prefix, cx);
                blank.extend(destination.is_blank().then_some(index));
            }
        }
        // From the back, so that no removal moves one that is still to come.
        blank.sort_unstable();
        blank.into_iter().rev().for_each(|index| _ = self.table.swap_remove_index(index));
    }

    fn is_busy(&self) -> bool {
        self.table.values().any(|destination| destination.mode != Mode::Passive)
    }

    fn stored(&self) -> Stored {
        let mut stored = Stored::default();
        for Destination { own, peers, .. } in self.table.values() {
            own.tally(peers.iter().map(|peer| &peer.report), &mut stored);
        }
        stored
    }
}

impl Dnrp {
    fn update(
        &mut self,
        prefix: Prefix,
        query: Option<Port>,
        cx: &mut Context,
        record: impl FnOnce(&mut Destination),
    ) {
        let slot = self.table.entry(prefix);
        let index = slot.index();
        slot.or_insert_with(|| Destination::new(cx.ports()));
        if let Some((prefix, destination)) = self.table.get_index_mut(index) {
            record(destination);
            destination.react(prefix, query, cx);
        }
        self.touched.mark(index, false);
    }

    fn update_all(&mut self, cx: &mut Context, record: impl Fn(&mut Destination)) {
        cx.count(self.table.len());
        for (index, (prefix, destination)) in self.table.iter_mut().enumerate() {
            record(destination);
            destination.react(prefix, None, cx);
            self.touched.mark(index, false);
        }
    }
}

impl Destination {
    fn new(ports: usize) -> Destination {
        Destination {
            peers: vec![NEW_PEER; ports].into(),
            own: Report::NONE,
            feasible: Report::NONE,
            successor: Successor::None,
            mode: Mode::Passive,
            owed: None,
        }
    }

    fn is_blank(&self) -> bool {
        self.mode == Mode::Passive
            && !self.own.is_finite()
            && self.peers.iter().all(|peer| !peer.report.is_finite())
    }

    fn forget(&mut self, port: Port) {
        self.peers[usize::from(port)] = NEW_PEER;
        self.owed.take_if(|owed| *owed == port);
        if self.successor == Successor::Neighbour(port) {
            self.successor = Successor::None;
        }
    }

    fn report(&self, port: Port) -> &Report {
        &self.peers[usize::from(port)].report
    }

    /// The next-hop selection condition, NSC.
    fn is_feasible(&self, port: Port, cx: &Context) -> bool {
        let report = self.report(port);
        report.is_finite()
            && cx.neighbour(port).is_some_and(|neighbour| {
                (cx.metric.rank(report), &neighbour.name)
                    < (cx.metric.rank(&self.feasible), &cx.name)
            })
    }

    fn via_successor(&self, cx: &Context) -> Report {
        match self.successor {
            Successor::None => Report::NONE,
            Successor::Local => Report::local(&cx.name),
            Successor::Neighbour(port) => cx
                .neighbour(port)
                .map_or(Report::NONE, |neighbour| self.report(port).across(neighbour.cost)),
        }
    }

    /// Takes the shortest route if that is safe. Otherwise changes nothing, and gives `false`.
    fn select(&mut self, prefix: &Prefix, cx: &mut Context) -> bool {
        let metric = cx.metric;
        let local = cx.is_anchor(prefix).then(|| Report::local(&cx.name));
        self.successor = if local.is_some() && metric == Metric::Nearest {
            Successor::Local
        } else {
            cx.count(cx.neighbours().count());
            let offers = cx.neighbours().map(|(port, neighbour)| {
                let via = metric.rank_across(self.report(port), neighbour.cost);
                (via, !self.is_feasible(port, cx), &neighbour.name, Successor::Neighbour(port))
            });
            let own =
                local.as_ref().map(|own| (metric.rank(own), false, &cx.name, Successor::Local));
            match offers.chain(own).min().filter(|best| best.0.2.is_finite()) {
                Some((_, false, _, successor)) => successor,
                None if !self.feasible.is_finite() => Successor::None,
                _ => return false,
            }
        };
        self.own = self.via_successor(cx);
        metric.tighten(&mut self.feasible, &self.own);
        true
    }

    fn query(&mut self, prefix: &Prefix, cx: &mut Context) {
        self.mode = Mode::Active { worsened: false };
        self.own = self.via_successor(cx);
        for port in cx.live_ports() {
            self.peers[usize::from(port)].awaited = true;
            self.send(QUERY, Some(port), prefix, cx);
        }
    }

    fn send(&mut self, kind: u8, to: Option<Port>, prefix: &Prefix, cx: &mut Context) {
        if let Some(port) = to {
            self.peers[usize::from(port)].last_sent = self.own.clone();
            cx.send(port, &self.own.to_entry(kind, prefix));
        }
    }

    /// Does all that follows from an input once it is recorded. `query` is who asked, if anyone.
    fn react(&mut self, prefix: &Prefix, query: Option<Port>, cx: &mut Context) {
        let from_successor = query.is_some_and(|port| self.successor == Successor::Neighbour(port));
        let mut hold = from_successor;
        if self.mode == Mode::Passive {
            if self.select(prefix, cx) {
                hold = false;
            } else {
                self.query(prefix, cx);
            }
        } else if from_successor
            || cx.metric.rank(&self.via_successor(cx)) > cx.metric.rank(&self.own)
        {
            self.mode = Mode::Active { worsened: true };
        }
        if hold {
            self.owed = query;
        } else {
            self.send(REPLY, query, prefix, cx);
        }
        self.finish_rounds(prefix, cx);
        // A join must follow the election's messages, so those cannot wait for the batch to end.
        if cx.metric == Metric::Root {
            self.send_updates(prefix, cx);
        }
        let route = self.route(prefix, cx);
        cx.set_route(prefix, route);
    }

    fn send_updates(&mut self, prefix: &Prefix, cx: &mut Context) {
        for port in 0..cx.ports() as Port {
            if self.mode == Mode::Passive
                && cx.neighbour(port).is_some()
                && self.peers[usize::from(port)].last_sent != self.own
            {
                self.send(UPDATE, Some(port), prefix, cx);
            }
        }
    }

    fn finish_rounds(&mut self, prefix: &Prefix, cx: &mut Context) {
        while let Mode::Active { worsened } = self.mode
            && !self.peers.iter().any(|peer| peer.awaited)
        {
            if !worsened {
                self.feasible = Report::NONE;
            }
            if self.select(prefix, cx) {
                self.mode = Mode::Passive;
                let owed = self.owed.take();
                self.send(REPLY, owed, prefix, cx);
            } else {
                self.query(prefix, cx);
            }
        }
    }

    /// While active, the router goes on using whichever neighbours are still safe.
    fn route(&self, prefix: &Prefix, cx: &mut Context) -> Option<Route> {
        if self.successor == Successor::Local
            || (cx.metric == Metric::Nearest && cx.is_anchor(prefix))
        {
            return Some(cx.own_route());
        }
        cx.count(cx.neighbours().count());
        let mut hops = SmallVec::new();
        for (port, neighbour) in cx.neighbours() {
            let via = cx.metric.rank_across(self.report(port), neighbour.cost);
            let is_successor = self.successor == Successor::Neighbour(port);
            if via.2.is_finite() && (is_successor || self.is_feasible(port, cx)) {
                hops.push((via, port));
            }
        }
        let next_hops = cx.rank(hops);
        let best = *next_hops.first()?;
        let Report { distance, anchor } = self.report(best).across(cx.neighbour(best)?.cost);
        let feasible_distance = Some(self.feasible.distance);
        Some(Route { distance, anchor: anchor?, next_hops, feasible_distance })
    }
}
