//! The anchor LSAs that a router holds: one record for each (prefix, anchor).
//!
//! A detach spreads for one hold time, is kept for a second to meet attaches that crossed it, and
//! is then forgotten. An attach that outlives it, as behind a long partition, travels toward its
//! anchor as soon as it matters to a route, and the anchor detaches again.

use std::cmp::Ordering;
use std::time::Duration;

use icn_protocol::{Context, Map, Port, Prefix, Set, Stored, Time};
use smallvec::SmallVec;

use super::{AnchorIndex, PortSet, Vertex};

pub(crate) struct Record {
    pub anchor: Vertex,
    pub sequence: u64,
    /// For a detach, when it ceases to spread. `None` for an attach.
    pub detached: Option<Time>,
    /// The neighbours that have this version.
    pub known: PortSet,
}

impl Record {
    /// At equal numbers a detach is the newer.
    fn version(&self) -> (u64, bool) {
        (self.sequence, self.detached.is_some())
    }

    /// The anchors that are attached.
    pub fn attached(records: &[Record]) -> SmallVec<[Vertex; 8]> {
        records.iter().filter(|r| r.detached.is_none()).map(|r| r.anchor).collect()
    }
}

pub(super) struct Anchors {
    pub table: Map<Prefix, Vec<Record>>,
    /// Of the attaches in `table`.
    pub index: AnchorIndex,
    /// Prefixes with a record that is new, or must be sent again.
    pub changed: Set<Prefix>,
    /// One count for all of this router's prefixes, so that it survives forgetting any of them.
    sequence: u64,
    hold: Duration,
    /// No detach is to be forgotten earlier.
    pub deadline: Time,
}

impl Anchors {
    pub fn new(hold: Duration) -> Anchors {
        let (table, index, changed) = Default::default();
        Anchors { table, index, changed, sequence: 0, hold, deadline: Time::NEVER }
    }

    /// Advertises whether this router, `own`, anchors the prefix.
    pub fn originate(&mut self, prefix: Prefix, own: Vertex, cx: &Context) {
        self.sequence += 1;
        let detached = (!cx.is_anchor(&prefix)).then_some(cx.now + self.hold);
        let known = PortSet::default();
        self.store(prefix, Record { anchor: own, sequence: self.sequence, detached, known });
    }

    fn store(&mut self, prefix: Prefix, record: Record) {
        if let Some(time) = record.detached {
            self.deadline = self.deadline.min(forget_at(time, self.hold));
        }
        self.changed.insert(prefix.clone());
        let slot = self.table.entry(prefix);
        match record.detached {
            None => self.index.attach(record.anchor, slot.index()),
            Some(_) => self.index.detach(record.anchor, slot.index()),
        }
        let records = slot.or_default();
        match records.iter_mut().find(|old| old.anchor == record.anchor) {
            Some(old) => *old = record,
            None => {
                records.reserve_exact(1);
                records.push(record);
            }
        }
    }

    pub fn receive(
        &mut self,
        port: Port,
        prefix: Prefix,
        mut new: Record,
        own: Vertex,
        cx: &Context,
    ) {
        let fresh = Some(cx.now + self.hold);
        let mut records = self.table.get_mut(&prefix).into_iter().flatten();
        if let Some(old) = records.find(|old| old.anchor == new.anchor) {
            match new.version().cmp(&old.version()) {
                Ordering::Equal => {
                    old.known.insert(port);
                    return;
                }
                // The sender may have had the detach and forgotten it.
                Ordering::Less if old.detached.is_some() && new.detached.is_none() => {
                    old.detached = fresh;
                    old.known.remove(port);
                    self.changed.insert(prefix);
                    return;
                }
                Ordering::Less => return,
                // A detach that has just met an attach has more of them to meet.
                Ordering::Greater if old.detached.is_none() && new.detached.is_some() => {
                    new.detached = fresh;
                }
                Ordering::Greater => {}
            }
        }
        new.detached = new.detached.min(fresh);
        if new.anchor == own {
            self.sequence = self.sequence.max(new.sequence);
            if new.detached.is_none() || cx.is_anchor(&prefix) {
                return self.originate(prefix, own, cx);
            }
        }
        self.store(prefix, new);
    }

    pub fn forget_neighbour(&mut self, port: Port) {
        self.table.values_mut().flatten().for_each(|record| record.known.remove(port));
    }

    pub fn forget_old_detaches(&mut self, now: Time) {
        self.deadline = Time::NEVER;
        let prefixes_before = self.table.len();
        self.table.retain(|_, records| {
            records.retain(|record| {
                let end = record.detached.map_or(Time::NEVER, |time| forget_at(time, self.hold));
                if end > now {
                    self.deadline = self.deadline.min(end);
                }
                end > now
            });
            !records.is_empty()
        });
        if self.table.len() < prefixes_before {
            self.rebuild_index();
        }
    }

    /// Removing a prefix from the table changes the places of those behind it.
    fn rebuild_index(&mut self) {
        self.index = AnchorIndex::default();
        for (place, records) in self.table.values().enumerate() {
            for anchor in Record::attached(records) {
                self.index.attach(anchor, place);
            }
        }
    }

    pub fn stored(&self) -> Stored {
        let records = || self.table.values().flatten();
        Stored {
            prefixes: self.table.len() as u64,
            anchors: records().filter(|record| record.detached.is_none()).count() as u64,
            records: records().count() as u64,
        }
    }
}

fn forget_at(spreads_until: Time, hold: Duration) -> Time {
    (spreads_until + hold).round_up(hold / 8)
}
