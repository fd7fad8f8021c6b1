//! What happens when an Interest fails: a Nack comes, or the face that it went to is lost.

use std::mem;
use std::rc::Rc;

use icn_wire::packet::Interest;
use icn_wire::{Header, NackReason};

use super::fib::Way;
use super::interest::Asked;
use super::pit::{Pending, Selectors};
use super::strategy::Situation;
use super::{Asker, Face, Forwarder, Parcel, View};

impl Forwarder {
    pub(super) fn on_nack(
        &mut self,
        from: Face,
        nacked: Interest<'_>,
        reason: NackReason,
        view: View<'_>,
    ) {
        let name = nacked.name;
        let Some(mut pending) = self.pit.take(name, Selectors::of(&nacked), view.now) else {
            return;
        };
        let upstream =
            pending.upstream_mut(from).filter(|upstream| Some(upstream.nonce) == nacked.nonce);
        if let Some(upstream) = upstream {
            upstream.nack = Some(reason);
            self.strategies.of(name, pending.came_as_multicast).on_nack(name, from, view.now);
            let nonce = nacked.nonce.unwrap_or_default();
            let is_last = !pending.awaits_answer(view.now);
            if !(is_last && self.fail_over(name, |_| nonce, &mut pending, view)) {
                if !self.is_multicast(name, &pending) {
                    self.pass_back(&mut pending, view);
                }
                if is_last {
                    pending.expires = view.now;
                }
            }
        }
        self.pit.put(name, pending, view.now);
    }

    /// Sends the least severe Nack to those who can now get no Data.
    fn pass_back(&mut self, pending: &mut Pending, view: View<'_>) {
        let reasons = pending.upstreams.iter().filter_map(|upstream| upstream.nack);
        let reason = reasons.min().unwrap_or(NackReason::NoRoute);
        let open = pending.upstreams.iter().filter(|upstream| upstream.nack.is_none());
        match open.map(|upstream| upstream.face).collect::<Vec<Face>>()[..] {
            [] => self.refuse_all(reason, pending, view),
            // If it has asked too, each of the two would wait for the other.
            [only] => self.refuse_downstream(only, reason, pending, view),
            _ => {}
        }
    }

    /// Forgets a face that has gone, and tries elsewhere what was waiting for it alone.
    pub(super) fn face_lost(&mut self, face: Face, view: View<'_>) {
        let has_face = |_: &[u8], pending: &Pending| {
            pending.downstream(face).is_some() || pending.upstream(face).is_some()
        };
        for (name, mut pending) in self.pit.take_where(view.now, has_face) {
            let was_awaited = pending.awaits_answer(view.now);
            pending.downstreams.retain(|downstream| downstream.asker.face != face);
            pending.upstreams.retain(|upstream| upstream.face != face);
            // The old nonce may still be pending beyond the break, where it would look like a loop.
            if was_awaited
                && !pending.awaits_answer(view.now)
                && !self.fail_over(&name, |random| random.u32(..), &mut pending, view)
                && self.settings.failover
                && face.is_link()
                && !self.is_multicast(&name, &pending)
            {
                let reasons = pending.upstreams.iter().filter_map(|upstream| upstream.nack);
                self.refuse_all(reasons.min().unwrap_or(NackReason::NoRoute), &mut pending, view);
                pending.expires = view.now;
            }
            self.pit.put(&name, pending, view.now);
        }
    }

    /// Sends the newest asker's Interest over a link that has not been tried, and is not waiting for
    /// it. Gives `false` if it does not.
    fn fail_over(
        &mut self,
        name: &[u8],
        nonce: impl FnOnce(&mut fastrand::Rng) -> u32,
        pending: &mut Pending,
        view: View<'_>,
    ) -> bool {
        let newest = pending.downstreams.iter().rfind(|downstream| downstream.expires > view.now);
        let newest = newest.filter(|_| self.settings.failover && !self.is_multicast(name, pending));
        let Some((from, parcel)) =
            newest.map(|newest| (newest.asker.face, newest.interest.clone()))
        else {
            return false;
        };
        let Some(asked) = Asked::held(&parcel).filter(|asked| asked.interest.hop_limit != Some(0))
        else {
            return false;
        };
        let asked = asked.with_nonce(nonce(&mut self.random));
        let Way { prefix, mut hops, ends_here } =
            self.way_for(name, Some(&asked.interest), from, false, view);
        if ends_here {
            self.answer(name, pending, view);
            return true;
        }
        let is_unused =
            |face| pending.upstream(face).is_none() && pending.downstream(face).is_none();
        hops.retain(|hop| hop.face.is_link() && is_unused(hop.face));
        if hops.is_empty() {
            return false;
        }
        let situation = Situation {
            name,
            prefix,
            hops: &hops,
            pending,
            now: view.now,
            random: &mut self.random,
        };
        let face = self.strategies.of(name, false).fail_over(situation);
        self.send_interest(&asked, face, Header::None, pending, view);
        true
    }

    pub(super) fn refuse_all(&mut self, reason: NackReason, pending: &mut Pending, view: View<'_>) {
        for downstream in mem::take(&mut pending.downstreams) {
            self.refuse(&downstream.asker, &downstream.interest, reason, view);
        }
    }

    /// Does nothing if the face has not asked.
    pub(super) fn refuse_downstream(
        &mut self,
        face: Face,
        reason: NackReason,
        pending: &mut Pending,
        view: View<'_>,
    ) {
        if let Some(place) =
            pending.downstreams.iter().position(|downstream| downstream.asker.face == face)
        {
            let downstream = pending.downstreams.remove(place);
            self.refuse(&downstream.asker, &downstream.interest, reason, view);
        }
    }

    pub(super) fn refuse(
        &mut self,
        asker: &Asker,
        interest: &Parcel,
        reason: NackReason,
        view: View<'_>,
    ) {
        self.send(asker, Header::Nack(reason), &Parcel::own(Rc::clone(&interest.packet)), view.now);
    }
}
