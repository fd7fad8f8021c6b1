//! DNRP's rules for one prefix.

use std::marker::PhantomData;

use icn_protocol::{Cause, Context, Port, Prefix, Route, RouterName, Stored, Work};
use smallvec::SmallVec;

use crate::distance::{DistanceReport, Goal, Message, Rank, grow};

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
    report: DistanceReport,
    last_sent: DistanceReport,
    /// It has been sent a query, and has not yet replied.
    awaited: bool,
}

const NEW_PEER: Peer =
    Peer { report: DistanceReport::NONE, last_sent: DistanceReport::NONE, awaited: false };

/// A successor that could be chosen. The fields count in turn, and the least is the best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Offer<'a> {
    rank: Rank<'a>,
    infeasible: bool,
    name: &'a RouterName,
    successor: Successor,
}

/// The state for one prefix.
pub(super) struct Destination<G> {
    /// By port.
    peers: Box<[Peer]>,
    /// The distance and the anchor that this router reports, the paper's d and a. They do not
    /// change during a round of queries.
    own: DistanceReport,
    /// The best that it has reported since its last round ended: the feasible distance, fd.
    feasible: DistanceReport,
    successor: Successor,
    mode: Mode,
    /// The neighbour whose query is held until this router is passive again.
    owed: Option<Port>,
    goal: PhantomData<G>,
}

impl<G: Goal> Destination<G> {
    pub fn new(ports: usize) -> Destination<G> {
        Destination {
            peers: vec![NEW_PEER; ports].into(),
            own: DistanceReport::NONE,
            feasible: DistanceReport::NONE,
            successor: Successor::None,
            mode: Mode::Passive,
            owed: None,
            goal: PhantomData,
        }
    }

    /// Whether a round of queries is under way.
    pub fn is_active(&self) -> bool {
        self.mode != Mode::Passive
    }

    /// Whether it holds nothing that is worth keeping.
    pub fn is_blank(&self) -> bool {
        !self.is_active()
            && !self.own.is_finite()
            && self.peers.iter().all(|peer| !peer.report.is_finite())
    }

    /// A link may have been added since this was made.
    pub fn fit(&mut self, ports: usize) {
        grow(&mut self.peers, ports, NEW_PEER);
    }

    pub fn tally(&self, stored: &mut Stored) {
        self.own.tally(self.peers.iter().map(|peer| &peer.report), stored);
    }

    pub fn hear(&mut self, port: Port, message: Message, report: DistanceReport) {
        let peer = &mut self.peers[usize::from(port)];
        peer.report = report;
        if message == Message::Reply {
            peer.awaited = false;
        }
    }

    pub fn forget_own_anchor(&mut self) {
        if self.successor == Successor::Local {
            self.successor = Successor::None;
        }
    }

    pub fn forget_neighbour(&mut self, port: Port) {
        self.peers[usize::from(port)] = NEW_PEER;
        self.owed.take_if(|owed| *owed == port);
        if self.successor == Successor::Neighbour(port) {
            self.successor = Successor::None;
        }
    }

    /// Does all that follows from an input once it is recorded. `asker` sent it, if it is a query.
    pub fn react(&mut self, prefix: &Prefix, asker: Option<Port>, cx: &mut Context) {
        let successor_asks = asker.is_some_and(|port| self.successor == Successor::Neighbour(port));
        if self.is_active() {
            if successor_asks || G::rank(&self.via_successor(cx)) > G::rank(&self.own) {
                self.mode = Mode::Active { worsened: true };
            }
        } else if !self.select(prefix, cx) {
            self.query(prefix, cx);
        }
        if successor_asks && self.is_active() {
            self.owed = asker;
        } else if let Some(port) = asker {
            self.send(Message::Reply, port, prefix, cx);
        }
        self.finish_rounds(prefix, cx);
        if !G::UPDATES_WAIT {
            self.send_updates(prefix, cx);
        }
        let route = self.route(prefix, cx);
        G::install(prefix, route, Cause::News, cx);
    }

    pub fn send_updates(&mut self, prefix: &Prefix, cx: &mut Context) {
        if self.is_active() {
            return;
        }
        for port in cx.live_ports() {
            if self.peers[usize::from(port)].last_sent != self.own {
                self.send(Message::Update, port, prefix, cx);
            }
        }
    }

    fn report(&self, port: Port) -> &DistanceReport {
        &self.peers[usize::from(port)].report
    }

    /// The next-hop selection condition, NSC.
    fn is_feasible(&self, port: Port, cx: &Context) -> bool {
        let report = self.report(port);
        let bound = (G::rank(&self.feasible), cx.name);
        report.is_finite()
            && cx
                .neighbour(port)
                .is_some_and(|neighbour| (G::rank(report), &neighbour.name) < bound)
    }

    fn via_successor(&self, cx: &Context) -> DistanceReport {
        match self.successor {
            Successor::None => DistanceReport::NONE,
            Successor::Local => DistanceReport::local(cx.name),
            Successor::Neighbour(port) => match cx.neighbour(port) {
                Some(neighbour) => self.report(port).across(neighbour.cost),
                None => DistanceReport::NONE,
            },
        }
    }

    /// Takes the shortest route if that is safe. Otherwise changes nothing, and gives `false`.
    fn select(&mut self, prefix: &Prefix, cx: &mut Context) -> bool {
        let Some(successor) = self.safe_successor(prefix, cx) else {
            return false;
        };
        self.successor = successor;
        self.own = self.via_successor(cx);
        G::tighten(&mut self.feasible, &self.own);
        true
    }

    /// The best successor, or `None` if the neighbours must be queried before it can be taken.
    fn safe_successor(&self, prefix: &Prefix, cx: &mut Context) -> Option<Successor> {
        let is_anchor = cx.is_anchor(prefix);
        if is_anchor && G::OWN_ANCHOR_WINS {
            return Some(Successor::Local);
        }
        cx.count(Work::Prefixes, cx.neighbours().count());
        let neighbours_offers = cx.neighbours().map(|(port, neighbour)| Offer {
            rank: G::rank(self.report(port)).across(neighbour.cost),
            infeasible: !self.is_feasible(port, cx),
            name: &neighbour.name,
            successor: Successor::Neighbour(port),
        });
        let local = is_anchor.then(|| DistanceReport::local(cx.name));
        let own_offer = local.as_ref().map(|local| Offer {
            rank: G::rank(local),
            infeasible: false,
            name: cx.name,
            successor: Successor::Local,
        });
        let best = neighbours_offers.chain(own_offer).min().filter(|best| !best.rank.unreachable);
        match best {
            Some(best) if !best.infeasible => Some(best.successor),
            None if !self.feasible.is_finite() => Some(Successor::None),
            _ => None,
        }
    }

    fn query(&mut self, prefix: &Prefix, cx: &mut Context) {
        self.mode = Mode::Active { worsened: false };
        self.own = self.via_successor(cx);
        for port in cx.live_ports() {
            self.peers[usize::from(port)].awaited = true;
            self.send(Message::Query, port, prefix, cx);
        }
    }

    fn send(&mut self, message: Message, port: Port, prefix: &Prefix, cx: &mut Context) {
        self.peers[usize::from(port)].last_sent = self.own.clone();
        G::send(port, self.own.to_entry(G::kind(message), prefix), cx);
    }

    fn finish_rounds(&mut self, prefix: &Prefix, cx: &mut Context) {
        while let Mode::Active { worsened } = self.mode
            && !self.peers.iter().any(|peer| peer.awaited)
        {
            if !worsened {
                self.feasible = DistanceReport::NONE;
            }
            if self.select(prefix, cx) {
                self.mode = Mode::Passive;
                if let Some(port) = self.owed.take() {
                    self.send(Message::Reply, port, prefix, cx);
                }
            } else {
                self.query(prefix, cx);
            }
        }
    }

    /// While active, the router goes on using whichever neighbours are still safe.
    fn route(&self, prefix: &Prefix, cx: &mut Context) -> Option<Route> {
        if self.successor == Successor::Local || (G::OWN_ANCHOR_WINS && cx.is_anchor(prefix)) {
            return Some(cx.own_route());
        }
        cx.count(Work::Prefixes, cx.neighbours().count());
        let mut hops = SmallVec::new();
        for (port, neighbour) in cx.neighbours() {
            let rank = G::rank(self.report(port)).across(neighbour.cost);
            let is_successor = self.successor == Successor::Neighbour(port);
            if !rank.unreachable && (is_successor || self.is_feasible(port, cx)) {
                hops.push((rank, port));
            }
        }
        let next_hops = cx.rank(hops);
        let best = *next_hops.first()?;
        let DistanceReport { distance, anchor } =
            self.report(best).across(cx.neighbour(best)?.cost);
        let feasible_distance = Some(self.feasible.distance);
        Some(Route { distance, anchor: Some(anchor?), next_hops, feasible_distance })
    }
}
