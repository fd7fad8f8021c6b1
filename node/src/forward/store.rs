//! The content store. When it is full the oldest packet goes, unless it has been used since it was
//! last considered.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Bound;
use std::rc::Rc;

use icn_protocol::Set;
use icn_protocol::host::Group;
use icn_wire::packet::{self, Data, Interest};
use icn_wire::{Prefix, Time};

use super::{Claim, Outbox};

/// Packets under a prefix that are examined for a fresh one.
const SEARCH: usize = 64;

struct Cached {
    packet: Rc<[u8]>,
    stale_at: Time,
    used: bool,
}

pub(super) struct Store {
    capacity: usize,
    by_name: BTreeMap<Rc<[u8]>, Cached>,
    oldest_first: VecDeque<Rc<[u8]>>,
    /// The names for which the router is an anchor because it has them here.
    advertised: Set<Prefix>,
}

impl Store {
    pub fn new(capacity: u64) -> Store {
        let (by_name, oldest_first, advertised) = Default::default();
        Store {
            capacity: capacity.try_into().unwrap_or(usize::MAX),
            by_name,
            oldest_first,
            advertised,
        }
    }

    pub fn find(&mut self, interest: &Interest<'_>, now: Time) -> Option<Rc<[u8]>> {
        let (name, digest) = packet::split_digest(interest.name);
        let usable = |cached: &&mut Cached| !interest.must_be_fresh || cached.stale_at > now;
        let cached = if interest.can_be_prefix && digest.is_none() {
            let from = self.by_name.range_mut::<[u8], _>((Bound::Included(name), Bound::Unbounded));
            let under = from.take(SEARCH).take_while(|(key, _)| key.starts_with(name));
            under.map(|(_, cached)| cached).find(usable)?
        } else {
            self.by_name.get_mut(name).filter(usable)?
        };
        if digest.is_some() && packet::full_name(name, &cached.packet) != interest.name {
            return None;
        }
        cached.used = true;
        Some(Rc::clone(&cached.packet))
    }

    pub fn insert(
        &mut self,
        data: &Data<'_>,
        packet: Rc<[u8]>,
        advertise: bool,
        now: Time,
        out: &mut Outbox,
    ) {
        if self.capacity == 0 {
            return;
        }
        let name: Rc<[u8]> = data.name.into();
        let cached = Cached { packet, stale_at: now + data.freshness, used: false };
        if self.by_name.insert(Rc::clone(&name), cached).is_none() {
            self.make_room(out);
            self.oldest_first.push_back(name);
        }
        if advertise {
            self.advertise(data.name, out);
        }
    }

    fn make_room(&mut self, out: &mut Outbox) {
        while self.oldest_first.len() >= self.capacity
            && let Some(oldest) = self.oldest_first.pop_front()
            && let Some((name, cached)) = self.by_name.remove_entry(&oldest)
        {
            if cached.used {
                self.by_name.insert(name, Cached { used: false, ..cached });
                self.oldest_first.push_back(oldest);
            } else {
                self.withdraw(&oldest, out);
            }
        }
    }

    /// Makes the router an anchor for the name of a packet that is here.
    pub fn advertise(&mut self, name: &[u8], out: &mut Outbox) {
        if self.by_name.contains_key(name)
            && let Ok(prefix) = Prefix::from_wire(name)
            && Group::of(&prefix).is_none()
            && self.advertised.insert(prefix.clone())
        {
            out.claims.push((Claim::Anchor(prefix), true));
        }
    }

    fn withdraw(&mut self, name: &[u8], out: &mut Outbox) {
        out.claims
            .extend(self.advertised.swap_take(name).map(|prefix| (Claim::Anchor(prefix), false)));
    }

    /// Ceases to attract Interests such as this one, which the store could not answer.
    pub fn withdraw_over(&mut self, name: &[u8], out: &mut Outbox) {
        if !self.advertised.is_empty() {
            packet::prefixes(name).for_each(|prefix| self.withdraw(prefix, out));
        }
    }
}
