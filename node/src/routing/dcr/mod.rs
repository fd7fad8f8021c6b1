//! DCR: distances to the nearest anchor, kept free of loops by sequence numbers.
//!
//! The rules, and where they depart from the paper, are in `docs/protocols/dcr.md`.

mod scoped;

use std::time::Duration;

use smallvec::SmallVec;

use super::election::WithElection;
use super::report::{Metric, Report};
use super::timers::{HOLD, PERIOD, end_of_period, hold_time};
use super::touched::Touched;
use super::{Context, Descriptor, Input, NextHopRule, Protocol};
use crate::control::{Port, Route, Stored};
use crate::options::{OptionKind, OptionSpec};
use crate::wire::Entry;
use crate::{Map, Options, Prefix, Time};

pub(super) const DESCRIPTOR: Descriptor = Descriptor {
    name: "dcr",
    aliases: &["midr"],
    messages: &["update"],
    options: &[PERIOD, REQUESTS, HOLD, TREE],
    preset: |_| Options::default(),
    rule: NextHopRule::Closer,
    loop_free: true,
    build: |options| match is_scoped(options) {
        true => Box::new(scoped::Scoped::new(Dcr::new(options))),
        false => Box::new(WithElection { nearest: Dcr::new(options), root: Dcr::new(options) }),
    },
};

const REQUESTS: OptionSpec = OptionSpec {
    name: "requests",
    kind: OptionKind::Switch { default: true },
    help: "Whether a router may ask for a new sequence number instead of waiting for the next period",
};

const TREE: OptionSpec = OptionSpec {
    name: "tree",
    kind: OptionKind::Word(&["complete", "scoped"]),
    help: "Who elects a tree's root: all routers, or as in the papers only those between anchors",
};

pub(super) fn is_scoped(options: &Options) -> bool {
    options.word(&TREE) == "scoped"
}

const UPDATE: u8 = 0;

struct Settings {
    period: Duration,
    requests: bool,
    hold: Duration,
}

struct Dcr {
    settings: Settings,
    table: Map<Prefix, Destination>,
    touched: Touched,
    /// No destination's timer is earlier.
    deadline: Time,
}

/// The content of an update.
#[derive(Clone, PartialEq, Eq)]
struct Update {
    report: Report,
    sequence: u64,
    highest: u64,
}

#[derive(Clone)]
struct Peer {
    report: Report,
    sequence: u64,
    last_sent: Option<Update>,
    behind: bool,
    /// It was a next hop until a periodic round came by.
    lapsed: bool,
    /// How many entries it had been sent when the hold time ended.
    sent_by_hold: u64,
}

const NEW_PEER: Peer = Peer {
    report: Report::NONE,
    sequence: 0,
    last_sent: None,
    behind: false,
    lapsed: false,
    sent_by_hold: 0,
};

/// The state for one prefix.
struct Destination {
    peers: Box<[Peer]>,
    /// d and a
    own: Report,
    /// fsn
    feasible_sequence: u64,
    /// fd
    feasible: Report,
    /// hi: the highest sequence number heard or wanted.
    highest: u64,
    timer: Timer,
}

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

impl Timer {
    fn deadline(self) -> Time {
        match self {
            Timer::Off => Time::NEVER,
            Timer::Period(time) | Timer::Forget(time) | Timer::Confirm(time) => time,
        }
    }
}

impl Protocol for Dcr {
    fn handle(&mut self, input: Input, cx: &mut Context) {
        match input {
            Input::Entry(port, entry) => self.receive(port, entry, cx),
            Input::Local(prefix) => self.update(prefix, cx, |_| {}),
            Input::NeighbourUp(port) | Input::NeighbourDown(port) => {
                self.update_all(cx, |destination| destination.peers[usize::from(port)] = NEW_PEER);
            }
            Input::CostChanged => self.update_all(cx, |_| {}),
            Input::Timer => self.run_timers(cx),
        }
    }

    fn settle(&mut self, cx: &mut Context) {
        for (index, refresh) in self.touched.take() {
            if let Some((prefix, destination)) = self.table.get_index_mut(index) {
                destination.send(prefix, refresh, cx);
            }
        }
    }

    fn deadline(&self) -> Time {
        self.deadline
    }

    fn stored(&self) -> Stored {
        let mut stored = Stored::default();
        for Destination { own, peers, .. } in self.table.values() {
            own.tally(peers.iter().map(|peer| &peer.report), &mut stored);
        }
        stored
    }
}

impl Dcr {
    fn new(options: &Options) -> Dcr {
        let settings = Settings {
            period: options.duration(&PERIOD),
            requests: options.switch(&REQUESTS),
            hold: hold_time(options),
        };
        Dcr { settings, table: Map::default(), touched: Touched::default(), deadline: Time::NEVER }
    }

    fn receive(&mut self, port: Port, entry: Entry, cx: &mut Context) {
        let Entry { kind, sequence, highest, .. } = entry;
        let Some((prefix, report)) = Report::from_entry(entry).filter(|_| kind == UPDATE) else {
            return cx.reject();
        };
        if report.is_finite() || self.table.contains_key(&prefix) {
            self.update(prefix, cx, |destination| {
                let peer = &mut destination.peers[usize::from(port)];
                (peer.report, peer.sequence) = (report, sequence);
                peer.behind |= highest < destination.highest;
                destination.highest = destination.highest.max(highest).max(sequence);
            });
        }
    }

    fn update(&mut self, prefix: Prefix, cx: &mut Context, record: impl FnOnce(&mut Destination)) {
        let slot = self.table.entry(prefix.clone());
        let index = slot.index();
        let destination = slot.or_insert_with(|| Destination::new(cx.ports()));
        record(destination);
        destination.react(&prefix, &self.settings, cx);
        self.touched.mark(index, cx.refresh);
        self.deadline = self.deadline.min(destination.timer.deadline());
    }

    fn update_all(&mut self, cx: &mut Context, record: impl Fn(&mut Destination)) {
        cx.count(self.table.len());
        for (index, (prefix, destination)) in self.table.iter_mut().enumerate() {
            record(destination);
            self.touched.mark(index, false);
            destination.react(prefix, &self.settings, cx);
            self.deadline = self.deadline.min(destination.timer.deadline());
        }
    }

    fn run_timers(&mut self, cx: &mut Context) {
        // Forgetting moves entries, so nothing may be left that refers to their places.
        self.settle(cx);
        self.deadline = Time::NEVER;
        self.table.retain(|prefix, destination| {
            match destination.timer {
                Timer::Forget(time) | Timer::Confirm(time) if time <= cx.now => {
                    if destination.is_confirmed(cx) {
                        return false;
                    }
                    destination.timer = Timer::Confirm(cx.now + self.settings.hold / 8);
                }
                Timer::Period(time) if time <= cx.now => {
                    cx.refresh = true;
                    destination.highest += 1;
                    destination.react(prefix, &self.settings, cx);
                    destination.send(prefix, true, cx);
                }
                _ => {}
            }
            self.deadline = self.deadline.min(destination.timer.deadline());
            true
        });
    }
}

impl Destination {
    fn new(ports: usize) -> Destination {
        Destination {
            peers: vec![NEW_PEER; ports].into(),
            own: Report::NONE,
            feasible_sequence: 0,
            feasible: Report::NONE,
            // Not 0, which takes no room on the wire, and would flatter the first period.
            highest: 1,
            timer: Timer::Off,
        }
    }

    fn peer(&self, port: Port) -> &Peer {
        &self.peers[usize::from(port)]
    }

    /// Whether the neighbour's (distance, name) is finite and less than (`bound`, this router's name).
    fn is_within(&self, bound: &Report, port: Port, cx: &Context) -> bool {
        let (report, bound) = (&self.peer(port).report, (cx.metric.rank(bound), &cx.name));
        report.is_finite()
            && cx.neighbour(port).is_some_and(|k| (cx.metric.rank(report), &k.name) < bound)
    }

    fn is_feasible(&self, port: Port, cx: &Context) -> bool {
        let peer = self.peer(port);
        (peer.report.is_finite() && peer.sequence > self.feasible_sequence)
            || (peer.sequence == self.feasible_sequence && self.is_within(&self.feasible, port, cx))
    }

    fn react(&mut self, prefix: &Prefix, settings: &Settings, cx: &mut Context) {
        let sequence_before = self.feasible_sequence;
        let mut successor = self.select(prefix, cx);
        let may_request = settings.requests && self.highest == self.feasible_sequence;
        cx.count(if may_request { cx.neighbours().count() } else { 0 });
        if may_request && self.is_starved(cx) {
            self.highest = self.feasible_sequence + 1;
            cx.refresh = false;
            successor = self.select(prefix, cx);
        }
        let unreachable = self.peers.iter().all(|peer| !peer.report.is_finite());
        self.timer = match (successor.is_none() && self.own.is_finite(), self.timer) {
            (true, Timer::Period(_)) if self.feasible_sequence == sequence_before => self.timer,
            (true, _) => Timer::Period(end_of_period(settings.period, cx)),
            (false, Timer::Forget(_) | Timer::Confirm(_)) if unreachable => self.timer,
            (false, _) if unreachable => {
                Timer::Forget((cx.now + settings.hold).round_up(settings.hold / 8))
            }
            (false, _) => Timer::Off,
        };
        let route = self.route(successor, cx);
        // A next hop that had to wait for the period ends a convergence. One that only lapsed does not.
        let refresh = cx.refresh;
        cx.refresh &= !self.gains_hop(prefix, route.as_ref(), cx);
        cx.set_route(prefix, route);
        cx.refresh = refresh;
        // A join must follow the election's messages, so those cannot wait for the batch to end.
        if cx.metric == Metric::Root {
            self.send(prefix, refresh, cx);
        }
    }

    /// Whether every neighbour has all that was sent to it within the hold time. Until then one may
    /// still forward to this router, and only the label stops this router from forwarding back.
    fn is_confirmed(&mut self, cx: &Context) -> bool {
        let mut confirmed = true;
        for (port, neighbour) in cx.neighbours() {
            let peer = &mut self.peers[usize::from(port)];
            if matches!(self.timer, Timer::Forget(_)) {
                peer.sent_by_hold = neighbour.sent;
            }
            confirmed &= neighbour.acknowledged >= peer.sent_by_hold;
        }
        confirmed
    }

    /// Whether a periodic round brings a next hop that no round took away.
    fn gains_hop(&mut self, prefix: &Prefix, new: Option<&Route>, cx: &Context) -> bool {
        if !cx.refresh || cx.metric == Metric::Root {
            return false;
        }
        let has =
            |route: Option<&Route>, port: Port| route.is_some_and(|r| r.next_hops.contains(&port));
        let (old, mut gains) = (cx.route(prefix.as_wire()), false);
        for (port, peer) in (0..).zip(&mut self.peers) {
            match (has(old, port), has(new, port)) {
                (true, false) => peer.lapsed = true,
                (false, true) => gains |= !std::mem::take(&mut peer.lapsed),
                _ => {}
            }
        }
        gains
    }

    /// Takes the least feasible offer and tightens the label. Gives the neighbour that made it.
    fn select(&mut self, prefix: &Prefix, cx: &mut Context) -> Option<Port> {
        let metric = cx.metric;
        let local = cx.is_anchor(prefix).then(|| Report::local(&cx.name));
        let mut best = None;
        if local.is_none() || metric == Metric::Root {
            cx.count(cx.neighbours().count());
            let feasible = cx.neighbours().filter(|&(port, _)| self.is_feasible(port, cx));
            let offers = feasible.map(|(port, neighbour)| {
                let report = &self.peer(port).report;
                (metric.rank_across(report, neighbour.cost), &report.anchor, &neighbour.name, port)
            });
            let bound = metric.rank(local.as_ref().unwrap_or(&Report::NONE));
            best = offers.min().filter(|offer| offer.0 < bound).map(
                |((_, _, distance), anchor, _, port)| {
                    (
                        Report { distance, anchor: anchor.clone() },
                        Some(port),
                        self.peer(port).sequence,
                    )
                },
            );
        }
        let Some((own, successor, sequence)) = best.or(local.map(|own| (own, None, self.highest)))
        else {
            self.own = Report::NONE;
            return None;
        };
        if sequence > self.feasible_sequence {
            (self.feasible_sequence, self.feasible) = (sequence, Report::NONE);
        }
        metric.tighten(&mut self.feasible, &own);
        self.own = own;
        successor
    }

    /// Whether only a new sequence number would let a closer neighbour be used.
    fn is_starved(&self, cx: &Context) -> bool {
        cx.neighbours().any(|(port, _)| {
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
        cx.count(cx.neighbours().count());
        let mut hops = SmallVec::new();
        for (port, neighbour) in cx.neighbours().filter(|&(port, _)| port != successor) {
            if self.is_feasible(port, cx) && self.is_within(&self.own, port, cx) {
                hops.push((self.peer(port).report.distance + neighbour.cost, port));
            }
        }
        let mut next_hops = cx.rank(hops);
        next_hops.insert(0, successor);
        Some(Route { distance: self.own.distance, anchor, next_hops, feasible_distance: None })
    }

    fn send(&mut self, prefix: &Prefix, refresh: bool, cx: &mut Context) {
        let update = Update {
            report: self.own.clone(),
            sequence: if self.own.is_finite() { self.feasible_sequence } else { 0 },
            highest: self.highest,
        };
        for port in cx.live_ports() {
            let peer = &mut self.peers[usize::from(port)];
            let is_news = match &peer.last_sent {
                Some(last) => *last != update,
                None => self.own.is_finite() || peer.report.is_finite(),
            };
            if std::mem::take(&mut peer.behind) || is_news {
                let last = peer.last_sent.replace(update.clone());
                let entry = Entry {
                    sequence: update.sequence,
                    highest: update.highest,
                    refresh: refresh && last.is_some_and(|last| last.report == self.own),
                    ..self.own.to_entry(UPDATE, prefix)
                };
                cx.send(port, &entry);
            }
        }
    }
}
