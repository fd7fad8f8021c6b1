//! The papers' own root election over DCR, in which only routers between anchors take part.
//! On some graphs an anchor never hears of the root: see `docs/multicast.md`.

use std::cmp::Reverse;
use std::time::Duration;

use icn_protocol::{
    Cause, Context, Distance, Entry, Input, Kind, Map, Port, Prefix, Protocol, Route, RouterName,
    Stored, Time, Work,
};
use smallvec::smallvec;

use super::settings::Settings;
use super::table::Dcr;
use crate::distance::{DistanceReport, Nearest};

/// A root, the distance to it and its sequence number: the papers' ra, rd and rsn.
#[derive(Clone, PartialEq, Eq)]
struct Notice {
    report: DistanceReport,
    sequence: u64,
}

impl Notice {
    fn root(&self) -> Option<&RouterName> {
        self.report.anchor.as_ref()
    }
}

#[derive(Clone)]
struct Heard {
    notice: Notice,
    believed_until: Time,
}

#[derive(Clone, Default)]
struct Peer {
    heard: Option<Heard>,
    last_sent: Option<Notice>,
}

/// The newest sequence number used for a root, and the least distance under it. A lesser label is
/// a better one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Label {
    sequence: Reverse<u64>,
    distance: Distance,
}

/// A way to a root. The fields count in turn, and the least is the best.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Offer<'a> {
    root: RouterName,
    distance: Distance,
    neighbour: &'a RouterName,
    sequence: Reverse<u64>,
    port: Port,
}

#[derive(Default)]
struct Election {
    /// By port.
    peers: Vec<Peer>,
    /// For each root ever followed.
    labels: Map<RouterName, Label>,
}

pub(super) struct Scoped {
    dcr: Dcr<Nearest>,
    /// A root that sends no new number for this long is taken to be gone.
    timeout: Duration,
    elections: Map<Prefix, Election>,
    deadline: Time,
}

impl Protocol for Scoped {
    fn handle(&mut self, input: Input, cx: &mut Context) {
        let concerned = match &input {
            Input::Entry(_, Entry { prefix: Some(prefix), .. }) | Input::Local(prefix) => {
                if !prefix.has_tree() {
                    return self.dcr.handle(input, cx);
                }
                vec![prefix.clone()]
            }
            _ => {
                self.deadline = Time::NEVER;
                self.elections.keys().cloned().collect()
            }
        };
        if let Input::NeighbourUp(port) | Input::NeighbourDown(port) = input {
            for election in self.elections.values_mut() {
                election.peers.resize(cx.ports(), Peer::default());
                election.peers[usize::from(port)] = Peer::default();
            }
        }
        let cause = match input {
            Input::Entry(port, entry) if entry.kind == Kind::ROOT_NOTICE => {
                let cause = Cause::of(&entry);
                self.receive(port, entry, cx);
                cause
            }
            other => self.dcr.take_input(other, cx),
        };
        for prefix in concerned {
            self.elect(&prefix, cause, cx);
        }
    }

    fn settle(&mut self, cx: &mut Context) {
        self.dcr.settle(cx);
    }

    fn deadline(&self) -> Time {
        self.deadline.min(self.dcr.deadline())
    }

    fn is_busy(&self) -> bool {
        self.dcr.is_busy()
    }

    fn is_refreshing(&self) -> bool {
        self.dcr.is_refreshing()
    }

    fn stored(&self) -> Option<Stored> {
        let peers = self.elections.values().flat_map(|election| &election.peers);
        let notices = peers.filter(|peer| peer.heard.is_some()).count() as u64;
        let stored = self.dcr.stored()?;
        Some(Stored { records: stored.records + notices, ..stored })
    }
}

impl Scoped {
    pub fn new(settings: Settings) -> Scoped {
        Scoped {
            dcr: Dcr::new(settings),
            timeout: settings.period * 5 / 2,
            elections: Map::default(),
            deadline: Time::NEVER,
        }
    }

    fn receive(&mut self, port: Port, entry: Entry, cx: &mut Context) {
        let sequence = entry.sequence;
        let Some((prefix, report)) = DistanceReport::from_entry(entry) else {
            return cx.reject();
        };
        let notice = Notice { report, sequence };
        let election = self.elections.entry(prefix).or_default();
        election.peers.resize(cx.ports(), Peer::default());
        let heard = &mut election.peers[usize::from(port)].heard;
        let believed_until = match heard {
            Some(old) if old.notice.root() == notice.root() && old.notice.sequence == sequence => {
                old.believed_until
            }
            _ => cx.now + self.timeout,
        };
        *heard = Some(Heard { notice, believed_until });
    }

    fn elect(&mut self, prefix: &Prefix, cause: Cause, cx: &mut Context) {
        let Some(destination) = self.dcr.destination(prefix) else {
            self.elections.swap_remove(prefix);
            return cx.set_root(prefix, None);
        };
        let election = self.elections.entry(prefix.clone()).or_default();
        election.peers.resize(cx.ports(), Peer::default());
        let nearest: Vec<Notice> = destination
            .heard()
            .map(|(report, sequence)| Notice { report: report.clone(), sequence })
            .collect();
        cx.count(Work::Prefixes, 2 * cx.neighbours().count());
        let (notice, route) = election.choose(prefix, &nearest, destination.highest(), cx).unzip();
        cx.set_root(prefix, route);
        if let Some(notice) = notice {
            election.notify(prefix, &notice, &nearest, cause, cx);
        }
        let heard = election.peers.iter().flat_map(|peer| &peer.heard);
        let ends = heard.map(|heard| heard.believed_until).filter(|&end| end > cx.now);
        self.deadline = ends.fold(self.deadline, Time::min);
    }
}

impl Election {
    fn believed(&self, port: Port, now: Time) -> Option<&Notice> {
        let heard = self.peers[usize::from(port)].heard.as_ref()?;
        (heard.believed_until > now).then_some(&heard.notice)
    }

    /// The best offer that meets the root-anchor ordering condition, ROC. `nearest` has each
    /// neighbour's nearest anchor, which is a candidate too.
    fn best_offer<'a>(&self, nearest: &[Notice], cx: &Context<'a>) -> Option<Offer<'a>> {
        let mut offers = Vec::new();
        for (port, neighbour) in cx.neighbours() {
            let candidates = [self.believed(port, cx.now), Some(&nearest[usize::from(port)])];
            for notice in candidates.into_iter().flatten() {
                let Some(root) = notice.root().filter(|&root| root != cx.name) else {
                    continue;
                };
                let sequence = Reverse(notice.sequence);
                let theirs = Label { sequence, distance: notice.report.distance };
                if self.labels.get(root).is_none_or(|&ours| theirs < ours) {
                    offers.push(Offer {
                        root: root.clone(),
                        distance: notice.report.distance + neighbour.cost,
                        neighbour: &neighbour.name,
                        sequence,
                        port,
                    });
                }
            }
        }
        offers.into_iter().min()
    }

    /// The notice that this router is to pass on, and its way to the root.
    fn choose(
        &mut self,
        prefix: &Prefix,
        nearest: &[Notice],
        own_sequence: u64,
        cx: &Context,
    ) -> Option<(Notice, Route)> {
        let best = self.best_offer(nearest, cx);
        if cx.is_anchor(prefix) && best.as_ref().is_none_or(|best| *cx.name < best.root) {
            let notice = Notice { report: DistanceReport::local(cx.name), sequence: own_sequence };
            return Some((notice, cx.own_route()));
        }
        let Offer { root, distance, sequence, port, .. } = best?;
        let taken = Label { sequence, distance };
        let label = self.labels.entry(root.clone()).or_insert(taken);
        *label = taken.min(*label);
        let report = DistanceReport { distance, anchor: Some(root.clone()) };
        let route = Route {
            distance,
            anchor: Some(root),
            next_hops: smallvec![port],
            feasible_distance: None,
        };
        let Reverse(sequence) = sequence;
        Some((Notice { report, sequence }, route))
    }

    /// Tells the neighbours that meet the root-anchor notification condition, RNC.
    fn notify(
        &mut self,
        prefix: &Prefix,
        notice: &Notice,
        nearest: &[Notice],
        cause: Cause,
        cx: &mut Context,
    ) {
        let report_of = |port: Port| &nearest[usize::from(port)].report;
        let anchor_of = |port: Port| report_of(port).anchor.as_ref();
        let surrounded = cx.live_ports().all(|port| anchor_of(port) == Some(cx.name));
        for port in cx.live_ports() {
            let their_root = self.believed(port, cx.now).and_then(Notice::root);
            let knows_worse = anchor_of(port) > notice.root() || their_root > notice.root();
            let rivals = cx.neighbours().filter(|&(other, _)| anchor_of(other) == anchor_of(port));
            let preferred = rivals.min_by_key(|&(other, neighbour)| {
                (report_of(other).distance + neighbour.cost, &neighbour.name)
            });
            let is_preferred = preferred.is_some_and(|(preferred, _)| preferred == port);
            let last_sent = &mut self.peers[usize::from(port)].last_sent;
            if knows_worse && (surrounded || is_preferred) && last_sent.as_ref() != Some(notice) {
                let last = last_sent.replace(notice.clone());
                let same_report = last.is_some_and(|last| last.report == notice.report);
                let entry = Entry {
                    sequence: notice.sequence,
                    refresh: cause.is_refresh() && same_report,
                    ..notice.report.to_entry(Kind::ROOT_NOTICE, prefix)
                };
                cx.send(port, &entry);
            }
        }
    }
}
