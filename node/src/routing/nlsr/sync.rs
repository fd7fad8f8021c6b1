//! NLSR's LSA database, kept in step with the neighbours' by announcing versions and fetching LSAs.

use std::mem;
use std::time::Duration;

use sha2::{Digest, Sha256};

use crate::control::Port;
use crate::routing::Context;
use crate::routing::linkstate::PortSet;
use crate::wire::Entry;
use crate::{Map, RouterName, Set, Time};

pub(super) const MESSAGES: &[&str] = &[
    "adjacency-announce",
    "name-announce",
    "adjacency-fetch",
    "name-fetch",
    "adjacency-lsa",
    "name-lsa",
];
// An entry's kind is one of these plus the kind of its LSA.
const ANNOUNCE: u8 = 0;
const FETCH: u8 = 2;
const LSA: u8 = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Adjacency = 0,
    Name = 1,
}

impl Kind {
    fn entry(self, step: u8, origin: &RouterName) -> Entry {
        Entry { router: Some(origin.clone()), ..Entry::new(step + self as u8) }
    }

    /// An empty LSA. With sequence number 0, it stands for having none.
    pub fn lsa(self, origin: &RouterName) -> Entry {
        self.entry(LSA, origin)
    }
}

type Key = (RouterName, Kind);

fn key(entry: &Entry) -> Option<Key> {
    let kind = [Kind::Adjacency, Kind::Name][usize::from(entry.kind % 2)];
    Some((entry.router.clone()?, kind))
}

/// (sequence number, digest). A router that restarts can use a number twice.
type Version = (u64, u64);

fn version(entry: &Entry) -> Version {
    (entry.sequence, entry.digest)
}

struct Slot {
    lsa: Entry,
    expires: Time,
    /// The version held is a periodic refresh, and so no news to any neighbour.
    refreshed: bool,
    /// The neighbours that have the version held, or have been told of it.
    told: PortSet,
    /// Other versions that neighbours have announced.
    offers: Vec<(Port, Version)>,
    /// The last offer was announced as a refresh.
    refresh_offered: bool,
    fetching: Option<Port>,
}

pub(super) struct Database {
    lifetime: Duration,
    slots: Map<Key, Slot>,
    /// Slots that may need an announcement or a fetch.
    pending: Set<Key>,
    /// (old, new) for each LSA whose content changed.
    changes: Vec<(Entry, Entry)>,
    deadline: Time,
}

impl Database {
    pub fn new(lifetime: Duration) -> Database {
        let (slots, pending, changes) = Default::default();
        Database { lifetime, slots, pending, changes, deadline: Time::NEVER }
    }

    /// No LSA ages out earlier.
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    pub fn count(&self, kind: Kind) -> u64 {
        let held = |(key, slot): &(&Key, &Slot)| key.1 == kind && slot.lsa.sequence > 0;
        self.slots.iter().filter(held).count() as u64
    }

    pub fn take_changes(&mut self) -> Vec<(Entry, Entry)> {
        mem::take(&mut self.changes)
    }

    fn slot(&mut self, key: &Key) -> &mut Slot {
        self.pending.insert(key.clone());
        self.slots.entry(key.clone()).or_insert_with(|| Slot {
            lsa: key.1.lsa(&key.0),
            expires: Time::NEVER,
            refreshed: false,
            told: PortSet::default(),
            offers: Vec::new(),
            refresh_offered: false,
            fetching: None,
        })
    }

    fn install(&mut self, key: &Key, lsa: Entry, expires: Time, from: Option<Port>) {
        self.deadline = self.deadline.min(expires);
        let slot = self.slot(key);
        let old = mem::replace(&mut slot.lsa, lsa);
        let new = version(&slot.lsa);
        slot.expires = expires;
        slot.refreshed = mem::take(&mut slot.lsa.refresh) && old.digest == new.1;
        slot.told = PortSet::of(from);
        for &(port, _) in slot.offers.iter().filter(|offer| offer.1 == new) {
            slot.told.insert(port);
        }
        slot.offers.retain(|offer| offer.1 > new);
        if old.links != slot.lsa.links || old.prefixes != slot.lsa.prefixes {
            let new = slot.lsa.clone();
            self.changes.push((old, new));
        }
    }

    /// Gives this router's LSA new content, under a number above any that was heard for it.
    pub fn originate(&mut self, content: Entry, cx: &Context) {
        let Some(key) = key(&content) else { return };
        let mut bytes = Vec::new();
        Entry { sequence: 0, digest: 0, refresh: false, ..content.clone() }.encode(&mut bytes);
        let hash = Sha256::digest(&bytes);
        let digest = u32::from_be_bytes([hash[0], hash[1], hash[2], hash[3]]).into();
        let slot = self.slot(&key);
        let heard = slot.offers.iter().map(|offer| offer.1.0);
        let sequence = heard.fold(slot.lsa.sequence, u64::max) + 1;
        self.install(&key, Entry { sequence, digest, ..content }, cx.now + self.lifetime, None);
    }

    pub fn refresh_own(&mut self, cx: &Context) {
        for kind in [Kind::Adjacency, Kind::Name] {
            let content = self.slot(&(cx.name.clone(), kind)).lsa.clone();
            self.originate(Entry { refresh: true, ..content }, cx);
        }
    }

    pub fn receive(&mut self, port: Port, mut entry: Entry, cx: &mut Context) {
        let well_formed = entry.kind < LSA + 2 && entry.prefixes.is_sorted_by(|a, b| a < b);
        let Some(key) = key(&entry).filter(|_| well_formed) else {
            return cx.reject();
        };
        let lifetime = entry.lifetime.min(self.lifetime);
        let slot = self.slot(&key);
        let step = entry.kind - key.1 as u8;
        if step == FETCH {
            let lifetime = slot.expires.since(cx.now);
            let reply = match slot.lsa.sequence {
                0 => key.1.lsa(&key.0),
                _ => {
                    Entry { lifetime, refresh: entry.refresh && slot.refreshed, ..slot.lsa.clone() }
                }
            };
            return cx.send(port, &reply);
        }
        slot.offers.retain(|offer| offer.0 != port);
        if step == LSA {
            slot.fetching.take_if(|from| *from == port);
        }
        if version(&entry) == version(&slot.lsa) {
            slot.told.insert(port);
        } else if step == ANNOUNCE || key.0 == cx.name {
            slot.refresh_offered = entry.refresh;
            slot.offers.push((port, version(&entry)));
        } else if version(&entry) > version(&slot.lsa) && !lifetime.is_zero() {
            entry.lifetime = Duration::ZERO;
            match key.1 {
                Kind::Adjacency => entry.prefixes.clear(),
                Kind::Name => entry.links.clear(),
            }
            self.install(&key, entry, cx.now + lifetime, Some(port));
        } else if !lifetime.is_zero() {
            slot.offers.push((port, version(&entry)));
        }
    }

    pub fn forget_neighbour(&mut self, port: Port) {
        for slot in self.slots.values_mut() {
            slot.told.remove(port);
            slot.refreshed = false;
            slot.offers.retain(|offer| offer.0 != port);
            slot.fetching.take_if(|from| *from == port);
        }
        self.pending.extend(self.slots.keys().cloned());
    }

    /// Removes the LSAs whose lifetime is over. This router's own are spared: they can be that old
    /// only after it has been held up, and their refresh is then due.
    pub fn age(&mut self, cx: &Context) {
        if self.deadline > cx.now {
            return;
        }
        let over =
            self.slots.iter().filter(|(key, slot)| slot.expires <= cx.now && key.0 != cx.name);
        for key in over.map(|(key, _)| key.clone()).collect::<Vec<Key>>() {
            self.install(&key, key.1.lsa(&key.0), Time::NEVER, None);
        }
        let expiries = self.slots.values().map(|slot| slot.expires);
        self.deadline = expiries.min().unwrap_or(Time::NEVER);
    }

    /// Announces what the neighbours lack, and fetches what they have newer.
    pub fn synchronise(&mut self, cx: &mut Context) {
        let ports = cx.live_ports();
        for key in mem::take(&mut self.pending) {
            let slot = &mut self.slots[&key];
            let best = slot.offers.iter().copied().max_by_key(|offer| offer.1);
            match best.filter(|best| best.1 > version(&slot.lsa)) {
                Some(_) if key.0 == cx.name => {
                    let content = slot.lsa.clone();
                    self.originate(content, cx);
                }
                Some((port, (sequence, digest))) if slot.fetching.is_none() => {
                    slot.fetching = Some(port);
                    let refresh = digest == slot.lsa.digest && slot.refresh_offered;
                    cx.send(port, &Entry { sequence, refresh, ..key.1.entry(FETCH, &key.0) });
                }
                _ => {}
            }
            let slot = &mut self.slots[&key];
            let (sequence, digest) = version(&slot.lsa);
            let refresh = slot.refreshed;
            let announcement = Entry { sequence, digest, refresh, ..key.1.entry(ANNOUNCE, &key.0) };
            for &port in ports.iter().filter(|&&port| sequence > 0 && slot.told.insert(port)) {
                cx.send(port, &announcement);
            }
        }
    }
}
