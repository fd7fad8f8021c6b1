//! NLSR's LSA database, kept in step with the neighbours' by announcing versions and fetching LSAs.

use std::mem;
use std::time::Duration;

use icn_protocol::{Context, Entry, Map, Port, Prefix, RouterName, Set, Time};
use sha2::{Digest, Sha256};

use super::kinds::{LsaType, Step};
use crate::linkstate::PortSet;

/// One LSA of one router.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    origin: RouterName,
    lsa_type: LsaType,
}

impl Key {
    fn of(entry: &Entry) -> Option<(Key, Step)> {
        let (lsa_type, step) = LsaType::of(entry.kind)?;
        Some((Key { origin: entry.router.clone()?, lsa_type }, step))
    }

    fn entry(&self, step: Step) -> Entry {
        self.lsa_type.entry(step, &self.origin)
    }
}

/// A router that restarts can use a number twice, so the digest breaks a tie.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Version {
    sequence: u64,
    digest: u64,
}

fn version(entry: &Entry) -> Version {
    Version { sequence: entry.sequence, digest: entry.digest }
}

/// A version that a neighbour has announced.
#[derive(Clone, Copy)]
struct Announcement {
    port: Port,
    version: Version,
}

struct Slot {
    lsa: Entry,
    expires: Time,
    /// The version held is a periodic refresh, and so no news to any neighbour.
    refreshed: bool,
    /// The neighbours that have the version held, or have been told of it.
    told: PortSet,
    /// Other versions that neighbours have announced.
    offers: Vec<Announcement>,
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

    pub fn count(&self, lsa_type: LsaType) -> u64 {
        let held = |(key, slot): &(&Key, &Slot)| key.lsa_type == lsa_type && slot.lsa.sequence > 0;
        self.slots.iter().filter(held).count() as u64
    }

    pub fn take_changes(&mut self) -> Vec<(Entry, Entry)> {
        mem::take(&mut self.changes)
    }

    fn slot(&mut self, key: &Key) -> &mut Slot {
        self.pending.insert(key.clone());
        self.slots.entry(key.clone()).or_insert_with(|| Slot {
            lsa: key.entry(Step::Lsa),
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
        slot.refreshed = mem::take(&mut slot.lsa.refresh) && old.digest == new.digest;
        slot.told = PortSet::of(from);
        for offer in slot.offers.iter().filter(|offer| offer.version == new) {
            slot.told.insert(offer.port);
        }
        slot.offers.retain(|offer| offer.version > new);
        let lsa = &slot.lsa;
        if old.links != lsa.links || old.prefixes != lsa.prefixes || old.fields != lsa.fields {
            let new = slot.lsa.clone();
            self.changes.push((old, new));
        }
    }

    /// Makes this router's name LSA list the prefixes that it now anchors, sorted.
    pub fn originate_names(&mut self, cx: &Context) {
        let mut prefixes: Vec<Prefix> = cx.anchored().iter().cloned().collect();
        prefixes.sort_unstable();
        self.originate(Entry { prefixes, ..LsaType::Name.lsa(cx.name) }, cx);
    }

    /// Gives this router's LSA new content, under a number above any that was heard for it.
    pub fn originate(&mut self, content: Entry, cx: &Context) {
        let Some((key, _)) = Key::of(&content) else { return };
        let mut bytes = Vec::new();
        Entry { sequence: 0, digest: 0, refresh: false, ..content.clone() }.encode(&mut bytes);
        let hash = Sha256::digest(&bytes);
        let digest = u32::from_be_bytes([hash[0], hash[1], hash[2], hash[3]]).into();
        let slot = self.slot(&key);
        let heard = slot.offers.iter().map(|offer| offer.version.sequence);
        let sequence = heard.fold(slot.lsa.sequence, u64::max) + 1;
        self.install(&key, Entry { sequence, digest, ..content }, cx.now + self.lifetime, None);
    }

    pub fn refresh_own(&mut self, cx: &Context) {
        for lsa_type in LsaType::ALL {
            let content = self.slot(&Key { origin: cx.name.clone(), lsa_type }).lsa.clone();
            self.originate(Entry { refresh: true, ..content }, cx);
        }
    }

    pub fn receive(&mut self, port: Port, mut entry: Entry, cx: &mut Context) {
        let well_formed = entry.prefixes.is_sorted_by(|a, b| a < b);
        let Some((key, step)) = Key::of(&entry).filter(|_| well_formed) else {
            return cx.reject();
        };
        let lifetime = entry.lifetime.min(self.lifetime);
        let slot = self.slot(&key);
        if step == Step::Fetch {
            let lifetime = slot.expires.since(cx.now);
            let reply = match slot.lsa.sequence {
                0 => key.entry(Step::Lsa),
                _ => {
                    Entry { lifetime, refresh: entry.refresh && slot.refreshed, ..slot.lsa.clone() }
                }
            };
            return cx.send(port, &reply);
        }
        slot.offers.retain(|offer| offer.port != port);
        if step == Step::Lsa {
            slot.fetching.take_if(|from| *from == port);
        }
        if version(&entry) == version(&slot.lsa) {
            slot.told.insert(port);
        } else if step == Step::Announce || key.origin == *cx.name {
            slot.refresh_offered = entry.refresh;
            slot.offers.push(Announcement { port, version: version(&entry) });
        } else if version(&entry) > version(&slot.lsa) && !lifetime.is_zero() {
            entry.lifetime = Duration::ZERO;
            match key.lsa_type {
                LsaType::Adjacency => entry.prefixes.clear(),
                LsaType::Name => entry.links.clear(),
            }
            self.install(&key, entry, cx.now + lifetime, Some(port));
        } else if !lifetime.is_zero() {
            slot.offers.push(Announcement { port, version: version(&entry) });
        }
    }

    pub fn forget_neighbour(&mut self, port: Port) {
        for slot in self.slots.values_mut() {
            slot.told.remove(port);
            slot.refreshed = false;
            slot.offers.retain(|offer| offer.port != port);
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
        let over = self
            .slots
            .iter()
            .filter(|(key, slot)| slot.expires <= cx.now && key.origin != *cx.name);
        for key in over.map(|(key, _)| key.clone()).collect::<Vec<Key>>() {
            self.install(&key, key.entry(Step::Lsa), Time::NEVER, None);
        }
        let expiries = self.slots.values().map(|slot| slot.expires);
        self.deadline = expiries.min().unwrap_or(Time::NEVER);
    }

    /// Announces what the neighbours lack, and fetches what they have newer.
    pub fn synchronise(&mut self, cx: &mut Context) {
        for key in mem::take(&mut self.pending) {
            let slot = &mut self.slots[&key];
            let best = slot.offers.iter().copied().max_by_key(|offer| offer.version);
            match best.filter(|best| best.version > version(&slot.lsa)) {
                Some(_) if key.origin == *cx.name => {
                    let content = slot.lsa.clone();
                    self.originate(content, cx);
                }
                Some(Announcement { port, version: Version { sequence, digest } })
                    if slot.fetching.is_none() =>
                {
                    slot.fetching = Some(port);
                    let refresh = digest == slot.lsa.digest && slot.refresh_offered;
                    cx.send(port, &Entry { sequence, refresh, ..key.entry(Step::Fetch) });
                }
                _ => {}
            }
            let slot = &mut self.slots[&key];
            let Version { sequence, digest } = version(&slot.lsa);
            let refresh = slot.refreshed;
            let announcement = Entry { sequence, digest, refresh, ..key.entry(Step::Announce) };
            for port in cx.live_ports().filter(|&port| sequence > 0 && slot.told.insert(port)) {
                cx.send(port, &announcement);
            }
        }
    }
}
