//! The papers' own root election over DCR, in which only routers between anchors take part.
//! On some graphs an anchor never hears of the root: see `docs/multicast.md`.

use std::cmp::Reverse;
use std::time::Duration;

use smallvec::smallvec;

use super::Dcr;
use crate::control::{Port, Route, Stored};
use crate::multipoint::{Group, ROOT_NOTICE};
use crate::routing::report::Report;
use crate::routing::{Context, Input, Protocol};
use crate::wire::Entry;
use crate::{Distance, Map, Prefix, RouterName, Time};

/// (ra and rd, rsn)
type Notice = (Report, u64);

#[derive(Clone, Default)]
struct Peer {
    /// Its last notice, which is believed until the time given.
    heard: Option<(Notice, Time)>,
    last_sent: Option<Notice>,
}

#[derive(Default)]
struct Election {
    peers: Vec<Peer>,
    /// For each root ever followed, the newest number used and the least distance under it.
    labels: Map<RouterName, (u64, Distance)>,
}

pub(super) struct Scoped {
    dcr: Dcr,
    /// A root that sends no new number for this long is taken to be gone.
    timeout: Duration,
    elections: Map<Prefix, Election>,
    deadline: Time,
}

impl Protocol for Scoped {
    fn handle(&mut self, input: Input, cx: &mut Context) {
        let prefix = match &input {
            Input::Entry(_, Entry { prefix: Some(prefix), .. }) | Input::Local(prefix) => {
                if !Group::has_tree(prefix) {
                    return self.dcr.handle(input, cx);
                }
                Some(prefix.clone())
            }
            _ => None,
        };
        if let Input::NeighbourUp(port) | Input::NeighbourDown(port) = input {
            for election in self.elections.values_mut() {
                election.peers[usize::from(port)] = Peer::default();
            }
        }
        match input {
            Input::Entry(port, entry) if entry.kind == ROOT_NOTICE => self.receive(port, entry, cx),
            other => self.dcr.handle(other, cx),
        }
        if prefix.is_none() {
            self.deadline = Time::NEVER;
        }
        for prefix in prefix.map_or_else(|| self.elections.keys().cloned().collect(), |p| vec![p]) {
            self.elect(&prefix, cx);
        }
    }

    fn settle(&mut self, cx: &mut Context) {
        self.dcr.settle(cx);
    }

    fn deadline(&self) -> Time {
        self.deadline.min(self.dcr.deadline())
    }

    fn stored(&self) -> Stored {
        let peers = self.elections.values().flat_map(|election| &election.peers);
        let stored = self.dcr.stored();
        Stored { records: stored.records + peers.flat_map(|p| &p.heard).count() as u64, ..stored }
    }
}

impl Scoped {
    pub fn new(dcr: Dcr) -> Scoped {
        let timeout = dcr.settings.period * 5 / 2;
        Scoped { dcr, timeout, elections: Map::default(), deadline: Time::NEVER }
    }

    fn receive(&mut self, port: Port, entry: Entry, cx: &mut Context) {
        let sequence = entry.sequence;
        let Some((prefix, report)) = Report::from_entry(entry) else {
            return cx.reject();
        };
        let election = self.elections.entry(prefix).or_default();
        election.peers.resize(cx.ports(), Peer::default());
        let heard = &mut election.peers[usize::from(port)].heard;
        let until = match heard.take() {
            Some(((old, number), until)) if old.anchor == report.anchor && number == sequence => {
                until
            }
            _ => cx.now + self.timeout,
        };
        *heard = Some(((report, sequence), until));
    }

    fn elect(&mut self, prefix: &Prefix, cx: &mut Context) {
        let Some(nearest) = self.dcr.table.get(prefix) else {
            self.elections.swap_remove(prefix);
            return cx.set_root(prefix, None);
        };
        let election = self.elections.entry(prefix.clone()).or_default();
        election.peers.resize(cx.ports(), Peer::default());
        let nearest: Vec<Notice> =
            nearest.peers.iter().map(|p| (p.report.clone(), p.sequence)).collect();
        cx.count(2 * cx.neighbours().count());
        let (notice, route) =
            election.choose(prefix, &nearest, self.dcr.table[prefix].highest, cx).unzip();
        cx.set_root(prefix, route);
        if let Some(notice) = notice {
            election.notify(prefix, &notice, &nearest, cx);
        }
        let ends = election.peers.iter().flat_map(|peer| &peer.heard).map(|heard| heard.1);
        self.deadline = ends.filter(|&end| end > cx.now).fold(self.deadline, Time::min);
    }
}

impl Election {
    fn heard(&self, port: Port, now: Time) -> Option<&Notice> {
        let (notice, until) = self.peers[usize::from(port)].heard.as_ref()?;
        (*until > now).then_some(notice)
    }

    /// The root-anchor ordering condition, ROC. A neighbour's nearest anchor is a candidate too.
    fn choose(
        &mut self,
        prefix: &Prefix,
        nearest: &[Notice],
        own_sequence: u64,
        cx: &Context,
    ) -> Option<(Notice, Route)> {
        let mut offers = Vec::new();
        for (port, neighbour) in cx.neighbours() {
            for (report, sequence) in
                self.heard(port, cx.now).into_iter().chain([&nearest[usize::from(port)]])
            {
                let Some(root) = report.anchor.as_ref().filter(|&root| *root != cx.name) else {
                    continue;
                };
                let label = self.labels.get(root).map(|&(number, least)| (Reverse(number), least));
                if label.is_none_or(|label| (Reverse(*sequence), report.distance) < label) {
                    let distance = report.distance + neighbour.cost;
                    offers.push((
                        root.clone(),
                        distance,
                        &neighbour.name,
                        Reverse(*sequence),
                        port,
                    ));
                }
            }
        }
        let best = offers.into_iter().min();
        if cx.is_anchor(prefix) && best.as_ref().is_none_or(|best| cx.name < best.0) {
            return Some(((Report::local(&cx.name), own_sequence), cx.own_route()));
        }
        let (anchor, distance, _, Reverse(sequence), port) = best?;
        let label = self.labels.entry(anchor.clone()).or_insert((sequence, distance));
        *label = (sequence, if sequence == label.0 { distance.min(label.1) } else { distance });
        let notice = (Report { distance, anchor: Some(anchor.clone()) }, sequence);
        Some((
            notice,
            Route { distance, anchor, next_hops: smallvec![port], feasible_distance: None },
        ))
    }

    /// The root-anchor notification condition, RNC.
    fn notify(&mut self, prefix: &Prefix, notice: &Notice, nearest: &[Notice], cx: &mut Context) {
        let anchor_of = |port: Port| nearest[usize::from(port)].0.anchor.as_ref();
        let surrounded = cx.neighbours().all(|(port, _)| anchor_of(port) == Some(&cx.name));
        for port in cx.live_ports() {
            let root = notice.0.anchor.as_ref();
            let their_root = self.heard(port, cx.now).and_then(|heard| heard.0.anchor.as_ref());
            let rivals = cx.neighbours().filter(|&(other, _)| anchor_of(other) == anchor_of(port));
            let preferred = rivals.min_by_key(|&(other, neighbour)| {
                (nearest[usize::from(other)].0.distance + neighbour.cost, &neighbour.name)
            });
            let wanted = (anchor_of(port) > root || their_root > root)
                && (surrounded || preferred.is_some_and(|preferred| preferred.0 == port));
            let last_sent = &mut self.peers[usize::from(port)].last_sent;
            if wanted && last_sent.as_ref() != Some(notice) {
                let refresh =
                    last_sent.replace(notice.clone()).is_some_and(|last| last.0 == notice.0);
                let entry = notice.0.to_entry(ROOT_NOTICE, prefix);
                cx.send(
                    port,
                    &Entry { sequence: notice.1, refresh: refresh && cx.refresh, ..entry },
                );
            }
        }
    }
}
