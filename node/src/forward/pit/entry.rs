//! One entry of the PIT: who has asked, and where their Interest has gone.

use std::time::Duration;

use icn_wire::packet::Interest;
use icn_wire::{NackReason, Time};
use smallvec::SmallVec;

use crate::forward::{Asker, Face, Parcel};

/// The last Interest from one face: NFD's in-record.
pub(in crate::forward) struct Downstream {
    pub asker: Asker,
    pub interest: Parcel,
    pub nonce: u32,
    pub expires: Time,
}

/// The last Interest to one face: NFD's out-record.
#[derive(Clone, Copy)]
pub(in crate::forward) struct Upstream {
    pub face: Face,
    pub nonce: u32,
    pub sent: Time,
    pub expires: Time,
    pub nack: Option<NackReason>,
    /// How often a strategy has sent again to this face, which lengthens its wait.
    pub repeats: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::forward) struct Selectors {
    pub can_be_prefix: bool,
    pub must_be_fresh: bool,
}

impl Selectors {
    pub fn of(interest: &Interest<'_>) -> Selectors {
        Selectors { can_be_prefix: interest.can_be_prefix, must_be_fresh: interest.must_be_fresh }
    }
}

/// The Interests that have one name and the same selectors.
pub(in crate::forward) struct Pending {
    pub selectors: Selectors,
    /// The one that made the entry. Its forwarding hint holds for all.
    pub first: Parcel,
    pub first_has_hint: bool,
    pub downstreams: SmallVec<[Downstream; 1]>,
    pub upstreams: SmallVec<[Upstream; 1]>,
    pub expires: Time,
    /// How often a strategy has sent again to any face.
    pub repeats: u8,
    /// A neighbour sent it as multicast.
    pub came_as_multicast: bool,
    /// The freshness period of the Data that answered it.
    pub answered: Option<Duration>,
}

impl Pending {
    pub fn new(interest: &Interest<'_>, first: Parcel) -> Pending {
        Pending {
            selectors: Selectors::of(interest),
            first,
            first_has_hint: interest.forwarding_hint.is_some(),
            downstreams: SmallVec::new(),
            upstreams: SmallVec::new(),
            expires: Time::ZERO,
            repeats: 0,
            came_as_multicast: false,
            answered: None,
        }
    }

    pub fn downstream(&self, face: Face) -> Option<&Downstream> {
        self.downstreams.iter().find(|downstream| downstream.asker.face == face)
    }

    pub fn upstream(&self, face: Face) -> Option<&Upstream> {
        self.upstreams.iter().find(|upstream| upstream.face == face)
    }

    pub fn upstream_mut(&mut self, face: Face) -> Option<&mut Upstream> {
        self.upstreams.iter_mut().find(|upstream| upstream.face == face)
    }

    /// Whether an answer may still come from some face.
    pub fn awaits_answer(&self, now: Time) -> bool {
        self.upstreams.iter().any(|upstream| upstream.expires > now && upstream.nack.is_none())
    }

    /// Whether this face has sent this very nonce before, which is no loop.
    pub fn is_repeat(&self, face: Face, nonce: u32) -> bool {
        self.downstream(face).is_some_and(|downstream| downstream.nonce == nonce)
    }

    pub fn has_nonce(&self, nonce: u32) -> bool {
        self.downstreams.iter().any(|downstream| downstream.nonce == nonce)
            || self.upstreams.iter().any(|upstream| upstream.nonce == nonce)
    }

    /// The entry then lasts until the last of its askers gives up.
    pub fn add_downstream(&mut self, new: Downstream, now: Time) {
        // A flow has a new face for each Interest, so its records would pile up.
        let is_spent =
            |old: &Downstream| matches!(old.asker.face, Face::Flow(_)) && old.expires <= now;
        self.downstreams.retain(|old| old.asker.face != new.asker.face && !is_spent(old));
        self.downstreams.push(new);
        self.expires = self.downstreams.iter().map(|old| old.expires).fold(now, Time::max);
    }

    /// As in NFD, a face that has sent a Nack is not waited for again, though its Data is taken.
    pub fn add_upstream(&mut self, face: Face, nonce: u32, now: Time, expires: Time) {
        match self.upstream_mut(face) {
            Some(old) => *old = Upstream { nonce, sent: now, expires, ..*old },
            None => self.upstreams.push(Upstream {
                face,
                nonce,
                sent: now,
                expires,
                nack: None,
                repeats: 0,
            }),
        }
    }

    /// The bytes of the Interests that it holds.
    pub fn size(&self) -> usize {
        let held = self.downstreams.iter().map(|downstream| downstream.interest.packet.len());
        held.sum::<usize>().max(self.first.packet.len())
    }
}
