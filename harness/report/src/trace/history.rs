//! Every change to the routes of each prefix in one trial, held compactly.

use std::cmp::Reverse;
use std::collections::HashSet;

use icn_network::replay::Episode;
use icn_topology::{PerRouter, RouterId};
use icn_wire::{Prefix, Time};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

/// About 32 MB. Beyond it, the prefixes that changed least are forgotten.
const MOST_CHANGES: usize = 2_000_000;

/// A part of what a router holds for a prefix.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    NoRoute,
    Route {
        distance: u64,
        anchor: Option<RouterId>,
        next_hops: SmallVec<[RouterId; 2]>,
    },
    /// Its place in a group's tree. `upstream` is where it has sent a subscription.
    Tree {
        root: Option<RouterId>,
        parent: Option<RouterId>,
        upstream: Option<RouterId>,
    },
    /// Whether it anchors the prefix for an application or for its cache.
    Announced(bool),
}

/// What a new router holds, in the order of [`Value::part`].
const BLANK: [Value; 3] = [
    Value::NoRoute,
    Value::Tree { root: None, parent: None, upstream: None },
    Value::Announced(false),
];

impl Value {
    /// A value replaces the last of the same part.
    fn part(&self) -> usize {
        match self {
            Value::NoRoute | Value::Route { .. } => 0,
            Value::Tree { .. } => 1,
            Value::Announced(_) => 2,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Change {
    pub time: Time,
    /// Half the size of an id, since there are millions of changes.
    router: u32,
    value: u32,
}

impl Change {
    pub fn router(&self) -> RouterId {
        RouterId::new(self.router as usize)
    }
}

#[derive(Default)]
pub struct History {
    /// In order of time.
    pub changes: Vec<Change>,
    pub loops: Vec<Episode>,
    pub black_holes: Vec<Episode>,
    /// Its changes were dropped for want of room.
    pub forgotten: bool,
    /// Each router's present values.
    present: PerRouter<[u32; 3]>,
}

pub struct Histories {
    pub prefixes: IndexMap<Prefix, History, FxBuildHasher>,
    /// Most routes recur under many prefixes, so changes refer to them by position.
    values: IndexSet<Value, FxBuildHasher>,
    /// The prefixes to be forgotten last.
    pub favoured: HashSet<Prefix>,
    /// Those that the reader asked for, which come even before them.
    pub wanted: Vec<Prefix>,
    held: usize,
    limit: usize,
}

impl Default for Histories {
    fn default() -> Histories {
        Histories {
            prefixes: IndexMap::default(),
            values: IndexSet::from_iter(BLANK),
            favoured: HashSet::new(),
            wanted: Vec::new(),
            held: 0,
            limit: MOST_CHANGES,
        }
    }
}

impl Histories {
    pub fn value(&self, change: &Change) -> &Value {
        &self.values[change.value as usize]
    }

    pub fn set(&mut self, prefix: &Prefix, time: Time, router: RouterId, value: Value) {
        let history = self.prefixes.entry(prefix.clone()).or_default();
        if !history.forgotten {
            let part = value.part();
            let (position, _) = self.values.insert_full(value);
            self.held += history.set(time, router, part, position as u32);
        }
        if self.held > self.limit {
            self.forget();
        }
    }

    /// The router's process has gone, and its routes with it.
    pub fn clear(&mut self, time: Time, router: RouterId) {
        for history in self.prefixes.values_mut().filter(|history| !history.forgotten) {
            for part in 0..BLANK.len() {
                self.held += history.set(time, router, part, part as u32);
            }
        }
    }

    /// Frees half the room.
    fn forget(&mut self) {
        let mut histories: Vec<_> = self.prefixes.iter_mut().collect();
        histories.sort_by_key(|(prefix, history)| {
            Reverse((
                self.wanted.contains(prefix),
                self.favoured.contains(*prefix),
                history.changes.len(),
            ))
        });
        self.held = 0;
        for (_, history) in histories {
            if self.held + history.changes.len() <= self.limit / 2 {
                self.held += history.changes.len();
            } else {
                *history = History { forgotten: true, ..History::default() };
            }
        }
    }
}

impl History {
    /// Gives the number of changes that this adds: none if the value is not new.
    fn set(&mut self, time: Time, router: RouterId, part: usize, value: u32) -> usize {
        self.present.grow_to_hold(router, [0, 1, 2]);
        if std::mem::replace(&mut self.present[router][part], value) == value {
            return 0;
        }
        self.changes.push(Change { time, router: router.index() as u32, value });
        1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_history_is_kept_whole_or_not_at_all() {
        let prefix = |index: usize| format!("/p{index}").parse::<Prefix>().unwrap();
        let mut histories = Histories { limit: 100, ..Histories::default() };
        histories.favoured.insert(prefix(19));
        for router in RouterId::all(20) {
            for index in 0..20 {
                let route = Value::Route { distance: 0, anchor: None, next_hops: SmallVec::new() };
                histories.set(&prefix(index), Time::ZERO, router, route);
            }
        }
        let lengths = || histories.prefixes.values().map(|h| (h.forgotten, h.changes.len()));
        assert!(lengths().all(|kept| kept == (true, 0) || kept == (false, 20)));
        assert!(lengths().map(|(_, changes)| changes).sum::<usize>() <= 100);
        assert!(!histories.prefixes[&prefix(19)].forgotten);
    }
}
