//! DCR's rules for one prefix.

use std::marker::PhantomData;
use std::mem;

use icn_protocol::{Cause, Context, Entry, Port, Prefix, Route, RouterName, Stored, Time, Work};
use smallvec::SmallVec;

use super::settings::Settings;
use crate::distance::{DistanceReport, Goal, Message, Rank, grow};
use crate::timers::end_of_period;

/// The content of an update.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Update {
    pub report: DistanceReport,
    pub sequence: u64,
    pub highest: u64,
}

#[derive(Clone)]
struct Peer {
    report: DistanceReport,
    sequence: u64,
    last_sent: Option<Update>,
    /// Its last update showed that it has not heard of the highest sequence number.
    behind: bool,
    /// It was a next hop until a periodic round came by.
    lapsed: bool,
    /// How many entries it had been sent when the hold time ended.
    sent_by_hold: u64,
}

const NEW_PEER: Peer = Peer {
    report: DistanceReport::NONE,
    sequence: 0,
    last_sent: None,
    behind: false,
    lapsed: false,
    sent_by_hold: 0,
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Timer {
    Off,
    /// Runs at an anchor that is its own successor.
    Period(Time),
    /// Runs while the router and all its neighbours have no route.
    Forget(Time),
    /// Follows it until all have acknowledged the withdrawal, which loss can put off for any time.
    Confirm(Time),
}

/// What has run out.
pub(super) enum Due {
    Period,
    Hold,
}

/// A feasible neighbour. The fields count in turn, and the least is the best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Offer<'a> {
    rank: Rank<'a>,
    anchor: &'a Option<RouterName>,
    neighbour: &'a RouterName,
    port: Port,
}

/// The way that a router takes to the prefix.
struct Selection {
    report: DistanceReport,
    sequence: u64,
    /// `None` where the router is the anchor itself.
    successor: Option<Port>,
}

/// The state for one prefix.
pub(super) struct Destination<G> {
    /// By port.
    peers: Box<[Peer]>,
    /// The distance and the anchor that this router reports, the paper's d and a.
    own: DistanceReport,
    /// The newest sequence number that it has used, fsn. With `feasible`, it makes up the label.
    feasible_sequence: u64,
    /// The best that it has reported under that number: the feasible distance, fd.
    feasible: DistanceReport,
    /// The highest sequence number heard or wanted, hi.
    highest: u64,
    timer: Timer,
    goal: PhantomData<G>,
}

impl<G: Goal> Destination<G> {
    pub fn new(ports: usize) -> Destination<G> {
        Destination {
            peers: vec![NEW_PEER; ports].into(),
            own: DistanceReport::NONE,
            feasible_sequence: 0,
            feasible: DistanceReport::NONE,
            // Not 0, which takes no room on the wire, and would flatter the first period.
            highest: 1,
            timer: Timer::Off,
            goal: PhantomData,
        }
    }

    pub fn highest(&self) -> u64 {
        self.highest
    }

    /// For each port, the last report that came and its sequence number.
    pub fn heard(&self) -> impl Iterator<Item = (&DistanceReport, u64)> {
        self.peers.iter().map(|peer| (&peer.report, peer.sequence))
    }

    /// A link may have been added since this was made.
    pub fn fit(&mut self, ports: usize) {
        grow(&mut self.peers, ports, NEW_PEER);
    }

    pub fn tally(&self, stored: &mut Stored) {
        self.own.tally(self.peers.iter().map(|peer| &peer.report), stored);
    }

    pub fn hear(&mut self, port: Port, update: Update) {
        let peer = &mut self.peers[usize::from(port)];
        peer.report = update.report;
        peer.sequence = update.sequence;
        peer.behind |= update.highest < self.highest;
        self.highest = self.highest.max(update.highest).max(update.sequence);
    }

    pub fn forget_neighbour(&mut self, port: Port) {
        self.peers[usize::from(port)] = NEW_PEER;
    }

    pub fn deadline(&self) -> Time {
        match self.timer {
            Timer::Off => Time::NEVER,
            Timer::Period(time) | Timer::Forget(time) | Timer::Confirm(time) => time,
        }
    }

    pub fn due(&self, now: Time) -> Option<Due> {
        match self.timer {
            Timer::Period(time) if time <= now => Some(Due::Period),
            Timer::Forget(time) | Timer::Confirm(time) if time <= now => Some(Due::Hold),
            _ => None,
        }
    }

    /// Sends out the anchor's next sequence number.
    pub fn begin_period(
        &mut self,
        prefix: &Prefix,
        settings: &Settings,
        cx: &mut Context,
    ) -> Cause {
        self.highest += 1;
        let cause = self.react(prefix, Cause::Refresh, settings, cx);
        self.send(prefix, Cause::Refresh, cx);
        cause
    }

    /// Whether every neighbour has all that was sent to it within the hold time. Until then one may
    /// still forward to this router, and only the label stops this router from forwarding back.
    pub fn is_confirmed(&mut self, cx: &Context) -> bool {
        let mut confirmed = true;
        for port in cx.live_ports() {
            let delivery = cx.delivery(port);
            let peer = &mut self.peers[usize::from(port)];
            if matches!(self.timer, Timer::Forget(_)) {
                peer.sent_by_hold = delivery.sent;
            }
            confirmed &= delivery.acknowledged >= peer.sent_by_hold;
        }
        confirmed
    }

    pub fn await_confirmation(&mut self, settings: &Settings, now: Time) {
        self.timer = Timer::Confirm(now + settings.hold / 8);
    }

    /// Does all that follows from an input once it is recorded. Gives the cause of the updates that
    /// are now to be sent: a refresh becomes news if it leads to a request.
    pub fn react(
        &mut self,
        prefix: &Prefix,
        mut cause: Cause,
        settings: &Settings,
        cx: &mut Context,
    ) -> Cause {
        let sequence_before = self.feasible_sequence;
        let mut successor = self.select(prefix, cx);
        let may_request = settings.requests && self.highest == self.feasible_sequence;
        if may_request && self.is_starved(cx) {
            self.highest = self.feasible_sequence + 1;
            cause = Cause::News;
            successor = self.select(prefix, cx);
        }
        let is_origin = successor.is_none() && self.own.is_finite();
        self.timer = match self.timer {
            Timer::Period(_) if is_origin && self.feasible_sequence == sequence_before => {
                self.timer
            }
            _ if is_origin => Timer::Period(end_of_period(settings.period, cx)),
            _ if self.peers.iter().any(|peer| peer.report.is_finite()) => Timer::Off,
            Timer::Forget(_) | Timer::Confirm(_) => self.timer,
            _ => Timer::Forget((cx.now + settings.hold).round_up(settings.hold / 8)),
        };
        let route = self.route(successor, cx);
        // A next hop that had to wait for the period ends a convergence. One that only lapsed does not.
        let ends_wait = cause.is_refresh() && self.gains_hop(prefix, route.as_ref(), cx);
        G::install(prefix, route, if ends_wait { Cause::News } else { cause }, cx);
        if !G::UPDATES_WAIT {
            self.send(prefix, cause, cx);
        }
        cause
    }

    pub fn send(&mut self, prefix: &Prefix, cause: Cause, cx: &mut Context) {
        let update = Update {
            report: self.own.clone(),
            sequence: if self.own.is_finite() { self.feasible_sequence } else { 0 },
            highest: self.highest,
        };
        for port in cx.live_ports() {
            let peer = &mut self.peers[usize::from(port)];
            let differs = match &peer.last_sent {
                Some(last) => *last != update,
                None => self.own.is_finite() || peer.report.is_finite(),
            };
            if mem::take(&mut peer.behind) || differs {
                let last = peer.last_sent.replace(update.clone());
                let entry = Entry {
                    sequence: update.sequence,
                    highest: update.highest,
                    refresh: cause.is_refresh() && last.is_some_and(|last| last.report == self.own),
                    ..self.own.to_entry(G::kind(Message::Update), prefix)
                };
                G::send(port, entry, cx);
            }
        }
    }

    fn peer(&self, port: Port) -> &Peer {
        &self.peers[usize::from(port)]
    }

    /// Whether the neighbour's (distance, name) is finite and less than (`bound`, this router's name).
    fn is_within(&self, bound: &DistanceReport, port: Port, cx: &Context) -> bool {
        let report = &self.peer(port).report;
        let bound = (G::rank(bound), cx.name);
        report.is_finite()
            && cx
                .neighbour(port)
                .is_some_and(|neighbour| (G::rank(report), &neighbour.name) < bound)
    }

    fn is_feasible(&self, port: Port, cx: &Context) -> bool {
        let peer = self.peer(port);
        (peer.report.is_finite() && peer.sequence > self.feasible_sequence)
            || (peer.sequence == self.feasible_sequence && self.is_within(&self.feasible, port, cx))
    }

    /// Whether a periodic round brings a next hop that no round took away.
    fn gains_hop(&mut self, prefix: &Prefix, new: Option<&Route>, cx: &Context) -> bool {
        let has =
            |route: Option<&Route>, port: Port| route.is_some_and(|r| r.next_hops.contains(&port));
        let old = G::installed(prefix, cx);
        let mut gains = false;
        for (port, peer) in (0..).zip(&mut self.peers) {
            match (has(old, port), has(new, port)) {
                (true, false) => peer.lapsed = true,
                (false, true) => gains |= !mem::take(&mut peer.lapsed),
                _ => {}
            }
        }
        gains
    }

    /// Takes the least feasible offer and tightens the label. Gives the neighbour that made it.
    fn select(&mut self, prefix: &Prefix, cx: &mut Context) -> Option<Port> {
        let local = cx.is_anchor(prefix).then(|| Selection {
            report: DistanceReport::local(cx.name),
            sequence: self.highest,
            successor: None,
        });
        let selection = match &local {
            Some(_) if G::OWN_ANCHOR_WINS => local,
            Some(own) => self.better_than(&own.report, cx).or(local),
            None => self.better_than(&DistanceReport::NONE, cx),
        };
        let Some(Selection { report, sequence, successor }) = selection else {
            self.own = DistanceReport::NONE;
            return None;
        };
        if sequence > self.feasible_sequence {
            self.feasible_sequence = sequence;
            self.feasible = DistanceReport::NONE;
        }
        G::tighten(&mut self.feasible, &report);
        self.own = report;
        successor
    }

    /// The way through the best feasible neighbour, if that is better than `bound`.
    fn better_than(&self, bound: &DistanceReport, cx: &mut Context) -> Option<Selection> {
        cx.count(Work::Prefixes, cx.neighbours().count());
        let feasible = cx.neighbours().filter(|&(port, _)| self.is_feasible(port, cx));
        let offers = feasible.map(|(port, neighbour)| {
            let report = &self.peer(port).report;
            let rank = G::rank(report).across(neighbour.cost);
            Offer { rank, anchor: &report.anchor, neighbour: &neighbour.name, port }
        });
        let best = offers.min().filter(|best| best.rank < G::rank(bound))?;
        Some(Selection {
            report: DistanceReport { distance: best.rank.distance, anchor: best.anchor.clone() },
            sequence: self.peer(best.port).sequence,
            successor: Some(best.port),
        })
    }

    /// Whether only a new sequence number would let a closer neighbour be used.
    fn is_starved(&self, cx: &mut Context) -> bool {
        cx.count(Work::Prefixes, cx.neighbours().count());
        cx.live_ports().any(|port| {
            self.peer(port).sequence == self.feasible_sequence
                && self.is_within(&self.own, port, cx)
                && !self.is_feasible(port, cx)
        })
    }

    fn route(&self, successor: Option<Port>, cx: &mut Context) -> Option<Route> {
        let anchor = self.own.anchor.clone()?;
        let Some(successor) = successor else {
            return Some(cx.own_route());
        };
        cx.count(Work::Prefixes, cx.neighbours().count());
        let mut hops = SmallVec::new();
        for (port, neighbour) in cx.neighbours().filter(|&(port, _)| port != successor) {
            if self.is_feasible(port, cx) && self.is_within(&self.own, port, cx) {
                hops.push((self.peer(port).report.distance + neighbour.cost, port));
            }
        }
        let mut next_hops = cx.rank(hops);
        next_hops.insert(0, successor);
        Some(Route {
            distance: self.own.distance,
            anchor: Some(anchor),
            next_hops,
            feasible_distance: None,
        })
    }
}
