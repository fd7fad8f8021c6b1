//! What happens to an Interest.

use std::rc::Rc;
use std::time::Duration;

use icn_wire::packet::{self, DEFAULT_LIFETIME, Interest, MAX_PACKET, Packet};
use icn_wire::{Header, NackReason};

use super::data::from_here;
use super::fib::Way;
use super::pit::{Downstream, Pending, Selectors};
use super::scope::{LOCALHOST, may_pass};
use super::settings::Advertise;
use super::strategy::{Decision, Situation, Try};
use super::{Arrival, Asker, Face, Forwarder, Parcel, View};

const MAX_LIFETIME: Duration = Duration::from_secs(600);

/// An Interest as this router passes it on.
pub(super) struct Asked<'a> {
    pub interest: Interest<'a>,
    pub parcel: Parcel,
}

impl<'a> Asked<'a> {
    /// One that the PIT holds.
    pub fn held(parcel: &'a Parcel) -> Option<Asked<'a>> {
        let Ok(Packet::Interest(interest)) = Packet::decode(&parcel.packet) else { return None };
        Some(Asked { interest, parcel: parcel.clone() })
    }

    pub fn with_nonce(&self, nonce: u32) -> Asked<'a> {
        let interest = Interest { nonce: Some(nonce), ..self.interest };
        Asked { interest, parcel: Parcel { packet: encode(interest), ..self.parcel.clone() } }
    }

    fn nonce(&self) -> u32 {
        self.interest.nonce.unwrap_or_default()
    }

    fn lifetime(&self) -> Duration {
        self.interest.lifetime.unwrap_or(DEFAULT_LIFETIME).min(MAX_LIFETIME)
    }
}

/// An Interest that came without a nonce, and has no room for one, goes on without.
fn encode(interest: Interest<'_>) -> Rc<[u8]> {
    match interest.encode() {
        packet if packet.len() <= MAX_PACKET => packet.into(),
        _ => Interest { nonce: None, ..interest }.encode().into(),
    }
}

impl Forwarder {
    pub(super) fn on_interest(
        &mut self,
        interest: Interest<'_>,
        arrival: Arrival<'_>,
        view: View<'_>,
    ) {
        if let Some(command) = interest.name.strip_prefix(LOCALHOST) {
            match arrival.from.face {
                Face::App(app) if self.on_command(app, &arrival.from, command, interest, view) => {
                    return;
                }
                Face::Link(_) => return,
                _ => {}
            }
        }
        if interest.hop_limit == Some(0) {
            self.out.counters.refused += 1;
            return;
        }
        let asked = self.take_in(interest, &arrival, view);
        let pending = self.pit.take(interest.name, Selectors::of(&interest), view.now);
        let kept = if self.is_duplicate(&asked, &arrival, pending.as_deref(), view) {
            pending
        } else {
            self.admit(asked, arrival, pending, view)
        };
        if let Some(pending) = kept {
            self.pit.put(interest.name, pending, view.now);
        }
    }

    /// Gives it a nonce, lowers its hop limit, and removes a hint that has done its work.
    fn take_in<'a>(
        &mut self,
        came: Interest<'a>,
        arrival: &Arrival<'_>,
        view: View<'_>,
    ) -> Asked<'a> {
        let from = arrival.from.face;
        let interest = Interest {
            nonce: Some(came.nonce.unwrap_or_else(|| self.random.u32(..))),
            hop_limit: came.hop_limit.map(|limit| limit - 1),
            forwarding_hint: came
                .forwarding_hint
                .filter(|_| !self.hint_ends_here(&came, from, view)),
            ..came
        };
        let packet = if interest == came { arrival.bytes.into() } else { encode(interest) };
        let (congestion, source) = (arrival.marks.congestion, Some(from.id()));
        Asked { interest, parcel: Parcel { packet, congestion, source } }
    }

    /// If it has been here before, it is refused.
    fn is_duplicate(
        &mut self,
        asked: &Asked<'_>,
        arrival: &Arrival<'_>,
        pending: Option<&Pending>,
        view: View<'_>,
    ) -> bool {
        let (name, nonce) = (asked.interest.name, asked.nonce());
        let is_repeat = pending.is_some_and(|pending| pending.is_repeat(arrival.from.face, nonce));
        let has_looped = !is_repeat && pending.is_some_and(|pending| pending.has_nonce(nonce));
        let is_known = has_looped || self.pit.ended.is_dead(name, nonce, view.now);
        if arrival.header == Header::Multicast {
            let is_new = self.spread.insert((name, nonce), view.now);
            let is_copy = is_known || !(is_new || is_repeat);
            self.out.counters.duplicates += u64::from(is_copy);
            return is_copy;
        }
        if is_known && !self.strategies.is_multicast(name) {
            self.out.counters.looped_interests += u64::from(has_looped);
            self.refuse(&arrival.from, &asked.parcel, NackReason::Duplicate, view);
        }
        is_known
    }

    /// Answers it from the store, or records it and passes it on. Gives the entry for the PIT.
    fn admit(
        &mut self,
        asked: Asked<'_>,
        arrival: Arrival<'_>,
        pending: Option<Box<Pending>>,
        view: View<'_>,
    ) -> Option<Box<Pending>> {
        let Arrival { from, header, marks, .. } = arrival;
        let has_room = self.pit.has_room(pending.as_deref());
        let mut pending = pending
            .unwrap_or_else(|| Box::new(Pending::new(&asked.interest, asked.parcel.clone())));
        if pending.downstreams.is_empty()
            && let Some(freshness) = self.answer_from_store(&asked.interest, &from, view)
        {
            (pending.answered, pending.expires) = (Some(freshness), view.now);
            return Some(pending);
        }
        self.store.misses += 1;
        self.store.withdraw_over(asked.interest.name, &mut self.out);
        if !has_room {
            self.out.counters.refused += 1;
            self.refuse(&from, &asked.parcel, NackReason::Congestion, view);
            return Some(pending);
        }
        let (face, interest) = (from.face, asked.parcel.clone());
        let (nonce, expires) = (asked.nonce(), view.now + asked.lifetime());
        pending.add_downstream(Downstream { asker: from, interest, nonce, expires }, view.now);
        pending.came_as_multicast |= header == Header::Multicast;
        match marks.next_hop {
            None => self.forward(&asked, face, &mut pending, view),
            Some(id) => {
                let stays = asked.interest.name.starts_with(LOCALHOST);
                if let Some(to) = self.faces.with_id(id).filter(|to| !(stays && to.is_link())) {
                    self.send_interest(&asked, to, Header::None, &mut pending, view);
                }
            }
        }
        Some(pending)
    }

    /// Gives the freshness period of the Data, if there was any.
    fn answer_from_store(
        &mut self,
        interest: &Interest<'_>,
        from: &Asker,
        view: View<'_>,
    ) -> Option<Duration> {
        let (parcel, freshness) = self.store.find(interest, view.now)?;
        self.out.counters.cache_hits += 1;
        if self.settings.advertise == Advertise::Requested && !from.face.is_link() {
            let (name, _) = packet::split_digest(interest.name);
            self.store.advertise(name, &mut self.out);
        }
        self.send(from, Header::Trace(from_here(true, view)), &parcel, view.now);
        Some(freshness)
    }

    /// Where the entry may go, for an Interest from this face.
    pub(super) fn way_for<'a>(
        &self,
        name: &'a [u8],
        hinted: Option<&Interest<'a>>,
        from: Face,
        is_multicast: bool,
        view: View<'_>,
    ) -> Way<'a> {
        let routed = hinted.map_or(name, |interest| self.routed_name(interest, from, view));
        let mut way = self.way(routed, from, view);
        if is_multicast {
            way.hops = self.hops_to_all(routed, view);
        }
        way.hops.retain(|hop| may_pass(name, from, hop.face));
        way
    }

    /// Does what the name's strategy decides.
    fn forward(&mut self, asked: &Asked<'_>, from: Face, pending: &mut Pending, view: View<'_>) {
        let name = asked.interest.name;
        let first = pending.first_has_hint.then(|| pending.first.clone());
        let hinted = first.as_ref().and_then(Asked::held).map(|first| first.interest);
        let is_multicast = self.is_multicast(name, pending);
        let Way { prefix, hops, ends_here } =
            self.way_for(name, hinted.as_ref(), from, is_multicast, view);
        if ends_here && !is_multicast {
            return self.answer(asked.interest.name, pending, view);
        }
        let strategy = self.strategies.of(name, pending.came_as_multicast);
        let (now, random) = (view.now, &mut self.random);
        match strategy.on_interest(Situation { name, prefix, hops: &hops, pending, now, random }) {
            Decision::Wait => {}
            Decision::NoRoute => {
                self.refuse_downstream(from, NackReason::NoRoute, pending, view);
                pending.expires = now;
            }
            Decision::Send(tries) => {
                let header = if is_multicast { Header::Multicast } else { Header::None };
                for Try { face, with_new_nonce } in tries {
                    let probe = with_new_nonce.then(|| asked.with_nonce(self.random.u32(..)));
                    self.send_interest(
                        probe.as_ref().unwrap_or(asked),
                        face,
                        header.clone(),
                        pending,
                        view,
                    );
                }
            }
        }
        if ends_here {
            self.answer(name, pending, view);
        }
    }

    pub(super) fn is_multicast(&self, name: &[u8], pending: &Pending) -> bool {
        pending.came_as_multicast || self.strategies.is_multicast(name)
    }

    pub(super) fn send_interest(
        &mut self,
        asked: &Asked<'_>,
        to: Face,
        header: Header,
        pending: &mut Pending,
        view: View<'_>,
    ) {
        if to.is_link() && asked.interest.hop_limit == Some(0) {
            self.out.counters.refused += 1;
            return;
        }
        if to.is_link() && header == Header::Multicast {
            self.spread.insert((asked.interest.name, asked.nonce()), view.now);
        }
        pending.add_upstream(to, asked.nonce(), view.now, view.now + asked.lifetime());
        self.send(&to.into(), header, &asked.parcel, view.now);
    }
}
