//! What happens to an Interest, to Data and to a Nack.

use std::rc::Rc;
use std::time::Duration;

use icn_wire::packet::{self, DEFAULT_LIFETIME, Data, Interest, Packet};
use icn_wire::{Header, NackReason, Prefix, RouterName, Trace};
use smallvec::SmallVec;

use super::pit::{Downstream, Pending};
use super::scope::{LOCALHOST, is_scoped};
use super::{Advertise, Asker, Claim, Face, Forwarder, View};

const MAX_LIFETIME: Duration = Duration::from_secs(600);
/// A consumer that asks again sooner than this does not cause another try.
const SUPPRESSION: Duration = Duration::from_millis(10);
/// Of the Data with which an anchor answers.
const FRESHNESS: Duration = Duration::from_secs(10);

/// Where the longest matching prefix leads.
enum Way {
    Faces(SmallVec<[Face; 8]>),
    /// This router is configured to anchor it, and no application has registered it.
    Here,
}

impl Forwarder {
    pub(super) fn on_interest(&mut self, from: Asker, mut interest: Interest<'_>, view: View<'_>) {
        if let Some(command) = interest.name.strip_prefix(LOCALHOST) {
            match from.face {
                Face::App(app) if self.on_command(app, &from, command, interest, view) => return,
                Face::Link(_) => return,
                _ => {}
            }
        }
        let nonce = *interest.nonce.get_or_insert_with(|| self.random.u32(..));
        let existing = self.pit.find(&interest, view.now);
        let seen_from = existing.and_then(|pending| pending.face_with(nonce));
        let looped = seen_from.is_some_and(|face| face != Some(from.face));
        if looped || self.dead_nonces.contains((interest.name, nonce)) {
            self.out.counters.looped_interests += u64::from(looped);
            return self.refuse(&from, interest, NackReason::Duplicate, view);
        }
        if let Some(data) = self.store.find(&interest, view.now) {
            self.out.counters.cache_hits += 1;
            if self.advertise == Advertise::Requested && !matches!(from.face, Face::Link(_)) {
                let (name, _) = packet::split_digest(interest.name);
                self.store.advertise(name, &mut self.out);
            }
            return self.send(&from, Header::Trace(from_here(true, view)), &data, view.now);
        }
        self.store.withdraw_over(interest.name, &mut self.out);
        let expires = view.now + interest.lifetime.unwrap_or(DEFAULT_LIFETIME).min(MAX_LIFETIME);
        let crossed = u8::from(matches!(from.face, Face::Link(_)));
        interest.hop_limit = Some(interest.hop_limit.unwrap_or(u8::MAX).saturating_sub(crossed));
        let face = from.face;
        let mut pending =
            self.pit.take(&interest, view.now).unwrap_or_else(|| Pending::new(&interest));
        if !self.pit.has_room(&pending) {
            self.pit.put(interest.name, pending);
            self.out.counters.refused += 1;
            return self.refuse(&from, interest, NackReason::Congestion, view);
        }
        let again = pending.add(Downstream { asker: from, nonce, expires }, view.now);
        let is_waiting = pending.upstream.is_some_and(|upstream| {
            upstream.expires > view.now
                && upstream.face != face
                && !(again && view.now >= upstream.sent + SUPPRESSION)
        });
        if is_waiting {
            return self.pit.put(interest.name, pending);
        }
        pending.failure = None;
        self.forward(pending, interest, true, view);
    }

    /// Sends the Interest to a next hop not yet tried, or ends it. With `start_over`, one that was
    /// tried will do when no other is left.
    fn forward(
        &mut self,
        mut pending: Pending,
        interest: Interest<'_>,
        start_over: bool,
        view: View<'_>,
    ) {
        let mut faces = match self.way(interest.name, &pending, view) {
            Way::Faces(faces) => faces,
            Way::Here => return self.answer(&pending, interest, view),
        };
        faces.retain(|face| !pending.came_from(*face));
        if interest.hop_limit == Some(0) && faces.iter().any(|face| matches!(face, Face::Link(_))) {
            self.out.counters.refused += 1;
            faces.clear();
        }
        if start_over && faces.iter().all(|face| pending.tried.contains(face)) {
            pending.tried.clear();
        }
        faces.retain(|face| !pending.tried.contains(face));
        let choice = match faces.len() {
            0 => return self.fail(&pending, interest, view),
            count if self.multipath => self.random.u32(..count as u32) as usize,
            _ => 0,
        };
        let packet = pending.send_to(faces[choice], &interest, view.now);
        self.send(&faces[choice].into(), Header::None, &packet, view.now);
        self.pit.put(interest.name, pending);
    }

    fn way(&self, name: &[u8], pending: &Pending, view: View<'_>) -> Way {
        let routing = view.engine.state();
        let mut anchored = false;
        for prefix in packet::prefixes(name) {
            let apps = self.apps.producers(prefix).map(Face::App);
            let apps: SmallVec<[Face; 8]> = apps.filter(|&app| !pending.came_from(app)).collect();
            if !apps.is_empty() {
                return Way::Faces(apps);
            }
            match routing.route(prefix).filter(|_| !anchored && !is_scoped(name)) {
                // An application with a shorter prefix still comes before the router's own answer.
                Some(route) if route.delivers() => {
                    if let Some(&port) = self.static_routes.get(prefix) {
                        return Way::Faces([Face::Link(port)].into_iter().collect());
                    }
                    let claim = Prefix::from_wire(prefix).map(Claim::Anchor);
                    anchored = self.apps.producers(prefix).next().is_none()
                        && claim.is_ok_and(|claim| view.configured.contains(&claim));
                }
                Some(route) => {
                    let live =
                        route.next_hops.iter().filter(|&&port| routing.neighbour(port).is_some());
                    return Way::Faces(live.map(|&port| Face::Link(port)).collect());
                }
                None => {}
            }
        }
        if anchored { Way::Here } else { Way::Faces(SmallVec::new()) }
    }

    fn answer(&mut self, pending: &Pending, interest: Interest<'_>, view: View<'_>) {
        let Some(packet) = anchor_answer(view.engine.state().name(), interest.name) else {
            return self.fail(pending, interest, view);
        };
        let packet: Rc<[u8]> = packet.into();
        for downstream in pending.waiting(view.now) {
            self.send(&downstream.asker, Header::Trace(from_here(false, view)), &packet, view.now);
        }
    }

    fn fail(&mut self, pending: &Pending, interest: Interest<'_>, view: View<'_>) {
        let reason = pending.failure.unwrap_or(NackReason::NoRoute);
        for Downstream { asker, nonce, .. } in pending.waiting(view.now) {
            if !pending.tried.is_empty() {
                self.dead_nonces.insert((interest.name, *nonce));
            }
            self.refuse(asker, Interest { nonce: Some(*nonce), ..interest }, reason, view);
        }
    }

    fn refuse(
        &mut self,
        asker: &Asker,
        interest: Interest<'_>,
        reason: NackReason,
        view: View<'_>,
    ) {
        self.send(asker, Header::Nack(reason), &interest.encode().into(), view.now);
    }

    pub(super) fn on_nack(
        &mut self,
        from: Face,
        nacked: Interest<'_>,
        reason: NackReason,
        view: View<'_>,
    ) {
        let upstream = self.pit.find(&nacked, view.now).and_then(|pending| pending.upstream);
        if upstream
            .is_some_and(|upstream| upstream.face == from && Some(upstream.nonce) == nacked.nonce)
            && let Some(mut pending) = self.pit.take(&nacked, view.now)
        {
            pending.failure = Some(pending.failure.map_or(reason, |earlier| earlier.min(reason)));
            self.retry(pending, None, view);
        }
    }

    pub(super) fn face_lost(&mut self, face: Face, view: View<'_>) {
        for pending in self.pit.take_sent_to(face) {
            // The old nonce may still be pending beyond the break, where it would look like a loop.
            let nonce = self.random.u32(..);
            self.retry(pending, Some(nonce), view);
        }
    }

    fn retry(&mut self, pending: Pending, nonce: Option<u32>, view: View<'_>) {
        let bytes = Rc::clone(&pending.interest);
        if let Ok(Packet::Interest(interest)) = Packet::decode(&bytes) {
            self.forward(
                pending,
                Interest { nonce: nonce.or(interest.nonce), ..interest },
                false,
                view,
            );
        }
    }

    pub(super) fn on_data(
        &mut self,
        from: Face,
        data: Data<'_>,
        bytes: &[u8],
        trace: Option<Trace>,
        view: View<'_>,
    ) {
        let header = match (from, trace) {
            (Face::Link(_), _) if is_scoped(data.name) => return,
            (Face::Link(port), Some(trace)) => {
                let cost = view.engine.state().neighbour(port).map_or(0, |n| n.cost.get());
                Header::Trace(Trace {
                    hops: trace.hops.saturating_add(1),
                    cost: trace.cost.saturating_add(cost.into()),
                    ..trace
                })
            }
            // It has come through a foreign router, so its path is not known.
            (Face::Link(_), None) => Header::None,
            _ => Header::Trace(from_here(false, view)),
        };
        let satisfied = self.pit.take_satisfied(data.name, bytes);
        if satisfied.is_empty() {
            return;
        }
        let packet: Rc<[u8]> = bytes.into();
        let mut requested_here = false;
        for pending in &satisfied {
            for Downstream { asker, .. } in
                pending.waiting(view.now).filter(|d| d.asker.face != from)
            {
                requested_here |= !matches!(asker.face, Face::Link(_));
                self.send(asker, header.clone(), &packet, view.now);
            }
        }
        if !is_scoped(data.name) {
            let advertise = matches!(from, Face::Link(_))
                && (self.advertise == Advertise::All
                    || (self.advertise == Advertise::Requested && requested_here));
            self.store.insert(&data, packet, advertise, view.now, &mut self.out);
        }
    }
}

/// An anchor's own Data for an Interest with this name. Its content is the anchor's name. `None` if
/// it would be too long, or the Interest asks for other Data by its digest.
pub fn anchor_answer(anchor: &RouterName, asked: &[u8]) -> Option<Vec<u8>> {
    let (name, digest) = packet::split_digest(asked);
    let packet = Data { name, freshness: FRESHNESS, content: anchor.as_str().as_bytes() }.encode();
    let is_another = digest.is_some() && packet::full_name(name, &packet) != asked;
    (!is_another && packet.len() <= packet::MAX_PACKET).then_some(packet)
}

fn from_here(cached: bool, view: View<'_>) -> Trace {
    Trace { origin: view.engine.state().name().clone(), hops: 0, cost: 0, cached }
}
