//! The pending Interest table, and the nonces of the entries that have left it.

mod entry;

use std::time::Duration;

use icn_protocol::Map;
use icn_wire::{Time, packet};
use smallvec::SmallVec;

use super::recent::{NONCE_LIFETIME, Recent};
pub(super) use entry::{Downstream, Pending, Selectors};

const MAX_ENTRIES: usize = 16_384;
const MAX_BYTES: usize = 16 << 20;
/// Askers recorded in all entries together.
const MAX_ASKERS: usize = 4 * MAX_ENTRIES;
/// Expired entries are never used, and their memory is freed this often.
const SWEEP: Duration = Duration::from_millis(250);

/// An entry that is out of the table, with its name.
pub(super) type Taken = (Box<[u8]>, Box<Pending>);

/// Those of one name.
type Entries = SmallVec<[Box<Pending>; 1]>;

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
        self.bytes += pending.size();
        self.askers += pending.downstreams.len();
    }

    fn remove(&mut self, pending: &Pending) {
        self.entries -= 1;
        self.bytes -= pending.size();
        self.askers -= pending.downstreams.len();
    }
}

/// What is kept of the entries that have ended.
pub(super) struct Ended {
    dead_nonces: Recent,
    pub satisfied: u64,
    pub unsatisfied: u64,
}

impl Ended {
    /// A nonce that comes again must be known, unless the content store will answer it.
    pub fn bury(&mut self, name: &[u8], pending: &Pending, nonce: u32, now: Time) {
        let goes_stale = |freshness| pending.selectors.must_be_fresh && freshness < NONCE_LIFETIME;
        if pending.answered.is_none_or(goes_stale) {
            self.dead_nonces.insert((name, nonce), now);
        }
    }

    pub fn is_dead(&self, name: &[u8], nonce: u32, now: Time) -> bool {
        self.dead_nonces.contains((name, nonce), now)
    }

    /// Takes an entry that will not go back into the table.
    pub fn add(&mut self, name: &[u8], pending: &Pending, now: Time) {
        for upstream in &pending.upstreams {
            self.bury(name, pending, upstream.nonce, now);
        }
        match pending.answered {
            Some(_) => self.satisfied += 1,
            None => self.unsatisfied += 1,
        }
    }
}

/// Takes the wanted entries out of those of one name, and ends those that have expired.
fn take_from(
    name: &[u8],
    entries: &mut Entries,
    load: &mut Occupancy,
    ended: &mut Ended,
    now: Time,
    wanted: impl Fn(&Pending) -> bool,
    mut take: impl FnMut(Box<Pending>),
) {
    while let Some(place) = entries.iter().position(|entry| entry.expires <= now || wanted(entry)) {
        let pending = entries.swap_remove(place);
        load.remove(&pending);
        match pending.expires > now {
            true => take(pending),
            false => ended.add(name, &pending, pending.expires),
        }
    }
}

pub(super) struct Pit {
    by_name: Map<Box<[u8]>, Entries>,
    load: Occupancy,
    sweep: Option<Time>,
    /// Whether any entry since the table was last empty ended in an implicit digest, or could be a prefix.
    has_digests: bool,
    has_prefixes: bool,
    pub ended: Ended,
}

impl Default for Pit {
    fn default() -> Pit {
        Pit {
            by_name: Map::default(),
            load: Occupancy::default(),
            sweep: None,
            has_digests: false,
            has_prefixes: false,
            ended: Ended { dead_nonces: Recent::of_nonces(), satisfied: 0, unsatisfied: 0 },
        }
    }
}

impl Pit {
    pub fn entries(&self, now: Time) -> impl Iterator<Item = (&[u8], &Pending)> {
        let all = self
            .by_name
            .iter()
            .flat_map(|(name, entries)| entries.iter().map(|pending| (&**name, &**pending)));
        all.filter(move |(_, pending)| pending.expires > now)
    }

    /// Whether this entry, which is out of the table, could go back with one more asker.
    pub fn has_room(&self, pending: Option<&Pending>) -> bool {
        let Occupancy { entries, bytes, askers } = self.load;
        let own = pending.map_or(0, |pending| pending.downstreams.len());
        entries < MAX_ENTRIES && bytes < MAX_BYTES && askers + own < MAX_ASKERS
    }

    pub fn take(&mut self, name: &[u8], selectors: Selectors, now: Time) -> Option<Box<Pending>> {
        let mut found = None;
        self.take_named(
            name,
            now,
            |pending| pending.selectors == selectors,
            |pending| found = Some(pending),
        );
        found
    }

    /// Removes the wanted entries of one name, and ends those that have expired.
    fn take_named(
        &mut self,
        name: &[u8],
        now: Time,
        wanted: impl Fn(&Pending) -> bool,
        take: impl FnMut(Box<Pending>),
    ) {
        let Some((index, _, entries)) = self.by_name.get_full_mut(name) else {
            return;
        };
        take_from(name, entries, &mut self.load, &mut self.ended, now, wanted, take);
        if entries.is_empty() {
            self.by_name.swap_remove_index(index);
        }
    }

    /// Removes every entry that is wanted. It looks at them all.
    pub fn take_where(
        &mut self,
        now: Time,
        wanted: impl Fn(&[u8], &Pending) -> bool,
    ) -> Vec<Taken> {
        let mut taken = Vec::new();
        self.by_name.retain(|name, entries| {
            let take = |pending| taken.push((name.clone(), pending));
            take_from(
                name,
                entries,
                &mut self.load,
                &mut self.ended,
                now,
                |pending| wanted(name, pending),
                take,
            );
            !entries.is_empty()
        });
        taken
    }

    /// An entry whose time is over ends instead.
    pub fn put(&mut self, name: &[u8], pending: Box<Pending>, now: Time) {
        if pending.expires <= now {
            return self.ended.add(name, &pending, now);
        }
        let sweep = pending.expires.round_up(SWEEP);
        self.sweep = Some(self.sweep.map_or(sweep, |earlier| earlier.min(sweep)));
        let (_, digest) = packet::split_digest(name);
        self.has_digests |= digest.is_some();
        self.has_prefixes |= pending.selectors.can_be_prefix;
        self.load.add(&pending);
        self.by_name.entry(name.into()).or_default().push(pending);
    }

    /// Removes the entries that Data satisfies, each with its name. `full_name` gives the Data's
    /// name with its digest.
    pub fn take_satisfied<'a>(
        &mut self,
        name: &'a [u8],
        full_name: impl FnOnce() -> &'a [u8],
        now: Time,
    ) -> SmallVec<[(&'a [u8], Box<Pending>); 2]> {
        let mut taken = SmallVec::new();
        self.take_named(name, now, |_| true, |pending| taken.push((name, pending)));
        if self.has_prefixes {
            for prefix in packet::prefixes(name).skip(1) {
                let wanted = |pending: &Pending| pending.selectors.can_be_prefix;
                self.take_named(prefix, now, wanted, |pending| taken.push((prefix, pending)));
            }
        }
        if self.has_digests {
            let full_name = full_name();
            self.take_named(full_name, now, |_| true, |pending| taken.push((full_name, pending)));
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
        self.take_where(now, |_, _| false);
        self.sweep = self.entries(now).map(|(_, pending)| pending.expires.round_up(SWEEP)).min();
        if self.by_name.is_empty() {
            self.by_name.shrink_to_fit();
            (self.has_digests, self.has_prefixes) = (false, false);
        }
    }
}
