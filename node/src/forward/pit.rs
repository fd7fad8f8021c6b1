//! The pending Interest table.

use std::rc::Rc;
use std::time::Duration;

use icn_protocol::Map;
use icn_wire::packet::{self, DEFAULT_LIFETIME, Interest};
use icn_wire::{NackReason, Time};
use smallvec::SmallVec;

use super::{Asker, Face};

const MAX_ENTRIES: usize = 16_384;
const MAX_BYTES: usize = 16 << 20;
/// Askers recorded in all entries together.
const MAX_ASKERS: usize = 4 * MAX_ENTRIES;
/// Expired entries are never used, and their memory is freed this often.
const SWEEP: Duration = Duration::from_millis(250);

pub(super) struct Downstream {
    pub asker: Asker,
    pub nonce: u32,
    pub expires: Time,
}

#[derive(Clone, Copy)]
pub(super) struct Upstream {
    pub face: Face,
    pub nonce: u32,
    pub sent: Time,
    pub expires: Time,
}

/// The Interests that one Data packet would satisfy.
pub(super) struct Pending {
    selectors: Selectors,
    downstreams: SmallVec<[Downstream; 1]>,
    /// The last try.
    pub upstream: Option<Upstream>,
    /// As it was last sent.
    pub interest: Rc<[u8]>,
    pub tried: SmallVec<[Face; 2]>,
    /// The least severe Nack so far.
    pub failure: Option<NackReason>,
}

#[derive(PartialEq, Eq)]
struct Selectors {
    can_be_prefix: bool,
    must_be_fresh: bool,
}

fn selectors(interest: &Interest<'_>) -> Selectors {
    Selectors { can_be_prefix: interest.can_be_prefix, must_be_fresh: interest.must_be_fresh }
}

impl Pending {
    pub fn new(interest: &Interest<'_>) -> Pending {
        Pending {
            selectors: selectors(interest),
            downstreams: SmallVec::new(),
            upstream: None,
            interest: Rc::default(),
            tried: SmallVec::new(),
            failure: None,
        }
    }

    pub fn waiting(&self, now: Time) -> impl Iterator<Item = &Downstream> {
        self.downstreams.iter().filter(move |downstream| downstream.expires > now)
    }

    pub fn came_from(&self, face: Face) -> bool {
        self.downstreams.iter().any(|downstream| downstream.asker.face == face)
    }

    /// `Some` if the nonce is known: with the face that it came from, unless it was made here.
    pub fn face_with(&self, nonce: u32) -> Option<Option<Face>> {
        let asked = self.downstreams.iter().find(|downstream| downstream.nonce == nonce);
        let made_here = self.upstream.filter(|upstream| upstream.nonce == nonce).map(|_| None);
        asked.map(|downstream| Some(downstream.asker.face)).or(made_here)
    }

    /// Gives `true` if the same face had asked before.
    pub fn add(&mut self, new: Downstream, now: Time) -> bool {
        let again = self.came_from(new.asker.face);
        self.downstreams.retain(|old| old.asker.face != new.asker.face && old.expires > now);
        self.downstreams.push(new);
        again
    }

    /// Records a try, and gives the packet to send.
    pub fn send_to(&mut self, face: Face, interest: &Interest<'_>, now: Time) -> Rc<[u8]> {
        let expires = now + interest.lifetime.unwrap_or(DEFAULT_LIFETIME);
        let nonce = interest.nonce.unwrap_or_default();
        self.upstream = Some(Upstream { face, nonce, sent: now, expires });
        self.tried.push(face);
        self.interest = interest.encode().into();
        Rc::clone(&self.interest)
    }

    fn expires(&self) -> Time {
        self.downstreams.iter().map(|downstream| downstream.expires).max().unwrap_or(Time::ZERO)
    }
}

/// How full the table is.
#[derive(Default)]
struct Occupancy {
    entries: usize,
    bytes: usize,
    askers: usize,
}

impl Occupancy {
    fn add(&mut self, pending: &Pending) {
        self.entries += 1;
        self.bytes += pending.interest.len();
        self.askers += pending.downstreams.len();
    }

    fn remove(&mut self, pending: &Pending) {
        self.entries -= 1;
        self.bytes -= pending.interest.len();
        self.askers -= pending.downstreams.len();
    }
}

#[derive(Default)]
pub(super) struct Pit {
    by_name: Map<Box<[u8]>, SmallVec<[Pending; 1]>>,
    load: Occupancy,
    sweep: Option<Time>,
    /// Whether any entry since the table was last empty ended in an implicit digest, or could be a prefix.
    has_digests: bool,
    has_prefixes: bool,
}

impl Pit {
    pub fn find(&self, interest: &Interest<'_>, now: Time) -> Option<&Pending> {
        let mut entries = self.by_name.get(interest.name)?.iter();
        entries.find(|pending| pending.selectors == selectors(interest) && pending.expires() > now)
    }

    /// Whether this entry, which is out of the table, could go back with one more asker.
    pub fn has_room(&self, pending: &Pending) -> bool {
        let Occupancy { entries, bytes, askers } = self.load;
        entries < MAX_ENTRIES
            && bytes < MAX_BYTES
            && askers + pending.downstreams.len() < MAX_ASKERS
    }

    pub fn take(&mut self, interest: &Interest<'_>, now: Time) -> Option<Pending> {
        let mut taken = SmallVec::new();
        self.take_where(
            interest.name,
            |pending| pending.selectors == selectors(interest),
            &mut taken,
        );
        taken.pop().filter(|pending| pending.expires() > now)
    }

    fn take_where(
        &mut self,
        name: &[u8],
        wanted: impl Fn(&Pending) -> bool,
        taken: &mut SmallVec<[Pending; 1]>,
    ) {
        let Some((index, _, entries)) = self.by_name.get_full_mut(name) else {
            return;
        };
        while let Some(place) = entries.iter().position(&wanted) {
            self.load.remove(&entries[place]);
            taken.push(entries.swap_remove(place));
        }
        if entries.is_empty() {
            self.by_name.swap_remove_index(index);
        }
    }

    /// An entry that nobody waits on is dropped.
    pub fn put(&mut self, name: &[u8], pending: Pending) {
        if pending.downstreams.is_empty() {
            return;
        }
        let sweep = pending.expires().round_up(SWEEP);
        self.sweep = Some(self.sweep.map_or(sweep, |earlier| earlier.min(sweep)));
        let (_, digest) = packet::split_digest(name);
        self.has_digests |= digest.is_some();
        self.has_prefixes |= pending.selectors.can_be_prefix;
        self.load.add(&pending);
        self.by_name.entry(name.into()).or_default().push(pending);
    }

    /// Removes the entries that this Data, whose encoding is `bytes`, satisfies.
    pub fn take_satisfied(&mut self, name: &[u8], bytes: &[u8]) -> SmallVec<[Pending; 1]> {
        let mut taken = SmallVec::new();
        self.take_where(name, |_| true, &mut taken);
        if self.has_prefixes {
            for prefix in packet::prefixes(name).skip(1) {
                self.take_where(prefix, |pending| pending.selectors.can_be_prefix, &mut taken);
            }
        }
        if self.has_digests {
            self.take_where(&packet::full_name(name, bytes), |_| true, &mut taken);
        }
        taken
    }

    /// Forgets a face that has gone, and removes the entries that were waiting for it to answer.
    pub fn take_sent_to(&mut self, face: Face) -> Vec<Pending> {
        let mut taken = Vec::new();
        for (name, entries) in std::mem::take(self).by_name {
            for mut pending in entries {
                pending.downstreams.retain(|downstream| downstream.asker.face != face);
                match pending.upstream {
                    Some(upstream) if upstream.face == face && !pending.downstreams.is_empty() => {
                        taken.push(pending)
                    }
                    _ => self.put(&name, pending),
                }
            }
        }
        taken
    }

    pub fn deadline(&self) -> Time {
        self.sweep.unwrap_or(Time::NEVER)
    }

    pub fn expire(&mut self, now: Time) {
        if self.deadline() > now {
            return;
        }
        let mut earliest = Time::NEVER;
        self.by_name.retain(|_, entries| {
            entries.retain(|pending| {
                let live = pending.expires() > now;
                match live {
                    true => earliest = earliest.min(pending.expires()),
                    false => self.load.remove(pending),
                }
                live
            });
            !entries.is_empty()
        });
        self.sweep = Some(earliest.round_up(SWEEP));
        if self.by_name.is_empty() {
            *self = Pit::default();
        }
    }
}
