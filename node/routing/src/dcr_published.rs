//! DCR as the paper prints it, with only its typos mended. It loops, and may never come to rest.
//!
//! It is here to be compared with `dcr`: see `docs/protocols/dcr.md`.

use std::mem;
use std::time::Duration;

use icn_catalogue::BuiltIn;
use icn_protocol::{
    Cause, Context, Descriptor, Entry, Input, Kind, Map, Options, Port, Prefix, Promise, Protocol,
    Route, RouterName, Set, Stored, Time, Work,
};
use smallvec::SmallVec;

use crate::distance::DistanceReport;
use crate::distance::grow;
use crate::timers::{HOLD, PERIOD, end_of_period, hold_time};

pub(crate) const BUILT_IN: BuiltIn =
    BuiltIn { known_faults: true, ..BuiltIn::new("dcr-published", DESCRIPTOR) };

const DESCRIPTOR: Descriptor = Descriptor {
    entries: &["update"],
    promises: &[Promise::CloserNextHops, Promise::NoLoopEver, Promise::Trees],
    options: &[PERIOD, HOLD],
    reports_distances: true,
    counts_operations: true,
    uses_random: true,
    ..Descriptor::new(build)
};

const UPDATE: Kind = Kind::own(0);

fn build(options: &Options) -> Box<dyn Protocol> {
    let period = options.duration(&PERIOD);
    Box::new(Published {
        period,
        hold: period * 2 + hold_time(options),
        table: Map::default(),
        scheduled: Set::default(),
        deadline: Time::NEVER,
    })
}

struct Published {
    period: Duration,
    /// An anchor that has not been heard of for this long is forgotten.
    hold: Duration,
    table: Map<Prefix, Destination>,
    /// Prefixes that may have an update scheduled.
    scheduled: Set<Prefix>,
    deadline: Time,
}

#[derive(Clone)]
struct Peer {
    report: DistanceReport,
    sequence: u64,
    /// The paper's flag `up`, with the cause of the update.
    scheduled: Option<Cause>,
}

const NEW_PEER: Peer = Peer { report: DistanceReport::NONE, sequence: 0, scheduled: None };

impl Peer {
    fn schedule(&mut self, cause: Cause) {
        self.scheduled = Some(self.scheduled.map_or(cause, |earlier| earlier.and(cause)));
    }
}

/// An entry of the paper's anchor list, A.
struct Anchor {
    name: RouterName,
    highest: u64,
    expires: Time,
}

/// A neighbour that may be used. The fields count in turn, and the least is the best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Offer<'a> {
    report: DistanceReport,
    neighbour: &'a RouterName,
    port: Port,
}

struct Destination {
    peers: Box<[Peer]>,
    anchors: Vec<Anchor>,
    own: DistanceReport,
    sequence: u64,
    period_ends: Time,
}

impl Protocol for Published {
    fn handle(&mut self, input: Input, cx: &mut Context) {
        let expires = (cx.now + self.hold).round_up(self.hold / 8);
        match input {
            Input::Entry(port, entry) => {
                let cause = Cause::of(&entry);
                let Entry { kind, sequence, .. } = entry;
                let Some((prefix, report)) =
                    DistanceReport::from_entry(entry).filter(|_| kind == UPDATE)
                else {
                    return cx.reject();
                };
                self.deadline = self.deadline.min(expires);
                let destination = self.destination(&prefix, cx);
                destination.record(port, report, sequence, expires, cause);
                destination.choose(&prefix, cause, cx);
            }
            Input::Local(prefix) => {
                let ends = cx.is_anchor(&prefix).then(|| end_of_period(self.period, cx));
                self.deadline = self.deadline.min(ends.unwrap_or(expires));
                let destination = self.destination(&prefix, cx);
                destination.period_ends = ends.unwrap_or(Time::NEVER);
                if ends.is_some() {
                    destination.advance(expires, cx);
                }
                destination.choose(&prefix, Cause::News, cx);
            }
            Input::NeighbourUp(port) | Input::NeighbourDown(port) => {
                self.choose_all(cx, |destination| {
                    let scheduled = destination.own.is_finite().then_some(Cause::News);
                    destination.peers[usize::from(port)] = Peer { scheduled, ..NEW_PEER };
                });
            }
            Input::CostChanged => self.choose_all(cx, |_| {}),
            Input::Timer => self.run_timers(expires, cx),
        }
    }

    fn settle(&mut self, cx: &mut Context) {
        for prefix in mem::take(&mut self.scheduled) {
            let Some(Destination { peers, own, sequence, .. }) = self.table.get_mut(&prefix) else {
                continue;
            };
            for port in cx.live_ports() {
                if let Some(cause) = peers[usize::from(port)].scheduled.take() {
                    let refresh = cause.is_refresh();
                    let entry = own.to_entry(UPDATE, &prefix);
                    cx.send(port, &Entry { sequence: *sequence, refresh, ..entry });
                }
            }
        }
    }

    fn deadline(&self) -> Time {
        self.deadline
    }

    fn stored(&self) -> Option<Stored> {
        let mut stored = Stored::default();
        for Destination { own, peers, .. } in self.table.values() {
            own.tally(peers.iter().map(|peer| &peer.report), &mut stored);
        }
        Some(stored)
    }
}

impl Published {
    fn destination(&mut self, prefix: &Prefix, cx: &Context) -> &mut Destination {
        self.scheduled.insert(prefix.clone());
        self.table.entry(prefix.clone()).or_insert_with(|| Destination {
            peers: vec![NEW_PEER; cx.ports()].into(),
            anchors: Vec::new(),
            own: DistanceReport::NONE,
            sequence: 0,
            period_ends: Time::NEVER,
        })
    }

    fn choose_all(&mut self, cx: &mut Context, record: impl Fn(&mut Destination)) {
        cx.count(Work::Prefixes, self.table.len());
        for (prefix, destination) in &mut self.table {
            grow(&mut destination.peers, cx.ports(), NEW_PEER);
            record(destination);
            destination.choose(prefix, Cause::News, cx);
            self.scheduled.insert(prefix.clone());
        }
    }

    fn run_timers(&mut self, expires: Time, cx: &mut Context) {
        self.deadline = Time::NEVER;
        self.table.retain(|prefix, destination| {
            if destination.period_ends <= cx.now {
                destination.period_ends = end_of_period(self.period, cx);
                destination.advance(expires, cx);
                destination.choose(prefix, Cause::Refresh, cx);
                self.scheduled.insert(prefix.clone());
            }
            destination.anchors.retain(|anchor| anchor.expires > cx.now);
            let expiries = destination.anchors.iter().map(|anchor| anchor.expires);
            self.deadline = expiries.fold(self.deadline.min(destination.period_ends), Time::min);
            destination.own.is_finite()
                || !destination.anchors.is_empty()
                || self.scheduled.contains(prefix)
        });
    }
}

impl Destination {
    fn highest(&self, anchor: &RouterName) -> u64 {
        let known = self.anchors.iter().find(|known| known.name == *anchor);
        known.map_or(0, |known| known.highest)
    }

    fn remember(&mut self, name: &RouterName, highest: u64, expires: Time) {
        self.anchors.retain(|known| known.name != *name);
        self.anchors.push(Anchor { name: name.clone(), highest, expires });
    }

    /// Gives this router's own anchorage its next sequence number.
    fn advance(&mut self, expires: Time, cx: &Context) {
        self.remember(cx.name, self.highest(cx.name) + 1, expires);
    }

    /// Whether the report has the newest number known for its anchor: the paper's equation 1.
    fn is_up_to_date(&self, report: &DistanceReport, sequence: u64) -> bool {
        report.anchor.as_ref().is_some_and(|anchor| sequence >= self.highest(anchor))
    }

    /// Keeps a neighbour's report if it is up to date, and else corrects it: the paper's algorithm 1.
    fn record(
        &mut self,
        port: Port,
        report: DistanceReport,
        sequence: u64,
        expires: Time,
        cause: Cause,
    ) {
        let valid = self.is_up_to_date(&report, sequence);
        if let Some(anchor) = report.anchor.as_ref().filter(|_| valid) {
            self.remember(anchor, sequence, expires);
        }
        let peer = &mut self.peers[usize::from(port)];
        if valid {
            (peer.report, peer.sequence) = (report, sequence);
        } else {
            (peer.report, peer.sequence) = (DistanceReport::NONE, 0);
            peer.schedule(if report.is_finite() { cause } else { Cause::News });
        }
    }

    /// Chooses the next hops, as in the paper's algorithm 2. It compares neighbours with the
    /// distance that the router had before.
    fn choose(&mut self, prefix: &Prefix, cause: Cause, cx: &mut Context) {
        let (mut own, mut sequence, mut route) = (DistanceReport::NONE, 0, None);
        if cx.is_anchor(prefix) {
            (own, sequence) = (DistanceReport::local(cx.name), self.highest(cx.name));
            route = Some(cx.own_route());
        } else {
            cx.count(Work::Prefixes, cx.neighbours().count());
            let mut offers: SmallVec<[Offer; 8]> = SmallVec::new();
            for (port, neighbour) in cx.neighbours() {
                let peer = &self.peers[usize::from(port)];
                if self.is_up_to_date(&peer.report, peer.sequence)
                    && (peer.report.distance, &neighbour.name) < (self.own.distance, cx.name)
                {
                    let report = peer.report.across(neighbour.cost);
                    offers.push(Offer { report, neighbour: &neighbour.name, port });
                }
            }
            offers.sort_unstable();
            if !self.own.is_finite() {
                offers.truncate(1);
            }
            if let Some(best) = offers.first() {
                (own, sequence) =
                    (best.report.clone(), self.peers[usize::from(best.port)].sequence);
                route = own.anchor.clone().map(|anchor| Route {
                    distance: own.distance,
                    anchor: Some(anchor),
                    next_hops: offers.iter().map(|offer| offer.port).collect(),
                    feasible_distance: None,
                });
            }
        }
        if (&own, sequence) != (&self.own, self.sequence) {
            let update_cause = if own == self.own { cause } else { Cause::News };
            self.peers.iter_mut().for_each(|peer| peer.schedule(update_cause));
        }
        (self.own, self.sequence) = (own, sequence);
        cx.set_route_for(cause, prefix, route);
    }
}
