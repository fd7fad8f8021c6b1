//! What happens to Data, and the Data with which an anchor answers.

use std::cell::OnceCell;
use std::time::Duration;

use icn_wire::packet::{self, Data};
use icn_wire::{Header, NackReason, RouterName, Trace};
use smallvec::SmallVec;

use super::pit::Pending;
use super::scope::LOCALHOST;
use super::settings::{Advertise, Placement};
use super::{Arrival, Asker, Face, Forwarder, Parcel, View};

/// Of the Data with which an anchor answers.
const FRESHNESS: Duration = Duration::from_secs(10);

impl Forwarder {
    pub(super) fn on_data(&mut self, data: Data<'_>, arrival: Arrival<'_>, view: View<'_>) {
        let Arrival { from: Asker { face: from, .. }, header, marks, bytes } = arrival;
        if from.is_link() && data.name.starts_with(LOCALHOST) {
            return;
        }
        let with_digest = OnceCell::new();
        let full_name = || &with_digest.get_or_init(|| packet::full_name(data.name, bytes))[..];
        let satisfied = self.pit.take_satisfied(data.name, full_name, view.now);
        if satisfied.is_empty() {
            return;
        }
        // A face gets one copy, however many of its Interests that answers.
        let mut askers: SmallVec<[Asker; 2]> = SmallVec::new();
        let is_only_entry = satisfied.len() == 1;
        for (name, mut pending) in satisfied {
            let served = askers.len();
            pending.downstreams.retain(|downstream| {
                let waits = downstream.expires > view.now && downstream.asker.face != from;
                if waits && !askers[..served].contains(&downstream.asker) {
                    askers.push(downstream.asker.clone());
                }
                !waits && is_only_entry
            });
            self.note_answer(name, &mut pending, from, &data, view);
            self.pit.put(name, pending, view.now);
        }
        let header = traced(header, from, view);
        let parcel =
            Parcel { packet: bytes.into(), congestion: marks.congestion, source: Some(from.id()) };
        for asker in &askers {
            self.send(asker, header.clone(), &parcel, view.now);
        }
        if !marks.no_cache && self.is_to_keep(&header) {
            let requested_here = askers.iter().any(|asker| !asker.face.is_link());
            let advertise = match self.settings.advertise {
                Advertise::None => false,
                Advertise::Requested => requested_here,
                Advertise::All => true,
            };
            self.store.insert(&data, parcel, view.now, &mut self.out);
            if advertise && from.is_link() {
                self.store.advertise(data.name, &mut self.out);
            }
        }
    }

    /// Tells the strategy, which may keep the entry a little longer to measure other answers.
    fn note_answer(
        &mut self,
        name: &[u8],
        pending: &mut Pending,
        from: Face,
        data: &Data<'_>,
        view: View<'_>,
    ) {
        pending.answered = Some(data.freshness);
        let upstream = pending.upstream(from).copied();
        let round_trip = upstream.map(|upstream| view.now.since(upstream.sent));
        let strategy = self.strategies.of(name, pending.came_as_multicast);
        pending.expires = view.now + strategy.on_data(data.name, from, round_trip, view.now);
        if let Some(upstream) = upstream {
            self.pit.ended.bury(name, pending, upstream.nonce, view.now);
            pending.upstreams.retain(|upstream| upstream.face != from);
        }
    }

    fn is_to_keep(&mut self, header: &Header) -> bool {
        match (self.settings.placement, header) {
            (Placement::Probability(chance), _) => self.random.f64() < chance,
            (Placement::OneHopDown, Header::Trace(trace)) => trace.hops == 1,
            _ => true,
        }
    }

    /// Answers as a configured anchor, which ends the entry.
    pub(super) fn answer(&mut self, name: &[u8], pending: &mut Pending, view: View<'_>) {
        pending.expires = view.now;
        let Some(packet) = sized_answer(view.engine.state().name(), name, self.settings.data_size)
        else {
            return self.refuse_all(NackReason::NoRoute, pending, view);
        };
        pending.answered = Some(FRESHNESS);
        let parcel = Parcel::own(packet);
        for downstream in
            pending.downstreams.iter().filter(|downstream| downstream.expires > view.now)
        {
            self.send(&downstream.asker, Header::Trace(from_here(false, view)), &parcel, view.now);
        }
    }
}

/// The header with which Data goes on, one link further from where it was served.
fn traced(header: Header, from: Face, view: View<'_>) -> Header {
    match (from, header) {
        (Face::Link(port), Header::Trace(trace)) => {
            let cost = view.engine.state().neighbour(port).map_or(0, |n| n.cost.get());
            Header::Trace(Trace {
                hops: trace.hops.saturating_add(1),
                cost: trace.cost.saturating_add(cost.into()),
                ..trace
            })
        }
        // It has come through a foreign router, so its path is not known.
        (Face::Link(_), _) => Header::None,
        _ => Header::Trace(from_here(false, view)),
    }
}

/// An anchor's own Data for an Interest with this name. Its content is the anchor's name. `None` if
/// it would be too long, or the Interest asks for other Data by its digest.
pub fn anchor_answer(anchor: &RouterName, asked: &[u8]) -> Option<Vec<u8>> {
    sized_answer(anchor, asked, 0)
}

/// The content is cut or filled with zeros to `size` bytes, unless that is 0.
fn sized_answer(anchor: &RouterName, asked: &[u8], size: usize) -> Option<Vec<u8>> {
    let (name, digest) = packet::split_digest(asked);
    let mut content = anchor.as_str().as_bytes().to_vec();
    if size > 0 {
        content.resize(size, 0);
    }
    let packet = Data { name, freshness: FRESHNESS, content: &content }.encode();
    let is_another = digest.is_some() && packet::full_name(name, &packet) != asked;
    (!is_another && packet.len() <= packet::MAX_PACKET).then_some(packet)
}

pub(super) fn from_here(cached: bool, view: View<'_>) -> Trace {
    Trace { origin: view.engine.state().name().clone(), hops: 0, cost: 0, cached }
}
