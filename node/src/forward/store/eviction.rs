//! Which packet a full content store gives up.

use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Policy {
    /// The oldest, unless it has been used since it was last considered.
    SecondChance,
    LeastRecentlyUsed,
    /// The one with the fewest uses since it came, and of those the longest unused.
    LeastFrequentlyUsed,
    Oldest,
    Random,
}

/// The least goes first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    uses: u64,
    tick: u64,
}

#[derive(Clone, Copy)]
struct Held {
    rank: Rank,
    is_used: bool,
}

/// It knows each packet by the number of its slot in the store.
pub(super) struct Eviction {
    policy: Policy,
    order: BTreeMap<Rank, usize>,
    /// By slot.
    held: Vec<Option<Held>>,
    tick: u64,
    random: fastrand::Rng,
}

impl Eviction {
    /// `policy` is a value of the option `cache-policy`.
    pub fn new(policy: &str, seed: u64) -> Eviction {
        let policy = match policy {
            "lru" => Policy::LeastRecentlyUsed,
            "lfu" => Policy::LeastFrequentlyUsed,
            "fifo" => Policy::Oldest,
            "random" => Policy::Random,
            _ => Policy::SecondChance,
        };
        Eviction {
            policy,
            order: BTreeMap::new(),
            held: Vec::new(),
            tick: 0,
            random: fastrand::Rng::with_seed(seed),
        }
    }

    pub fn len(&self) -> usize {
        self.order.len()
    }

    pub fn add(&mut self, slot: usize) {
        self.held.resize(self.held.len().max(slot + 1), None);
        self.put_last(slot, 0);
    }

    fn put_last(&mut self, slot: usize, uses: u64) {
        self.remove(slot);
        self.tick += 1;
        let rank = Rank { uses, tick: self.tick };
        self.order.insert(rank, slot);
        self.held[slot] = Some(Held { rank, is_used: false });
    }

    pub fn remove(&mut self, slot: usize) {
        if let Some(held) = self.held[slot].take() {
            self.order.remove(&held.rank);
        }
    }

    pub fn note_use(&mut self, slot: usize) {
        let Some(held) = &mut self.held[slot] else { return };
        held.is_used = true;
        let uses = held.rank.uses;
        match self.policy {
            Policy::LeastRecentlyUsed => self.put_last(slot, 0),
            Policy::LeastFrequentlyUsed => self.put_last(slot, uses + 1),
            Policy::SecondChance | Policy::Oldest | Policy::Random => {}
        }
    }

    /// `None` if the store is empty.
    pub fn victim(&mut self) -> Option<usize> {
        loop {
            let (_, &first) = self.order.first_key_value()?;
            match self.policy {
                Policy::SecondChance if self.held[first].is_some_and(|held| held.is_used) => {
                    self.put_last(first, 0)
                }
                Policy::Random => {
                    let slot = self.random.usize(..self.held.len());
                    if self.held[slot].is_some() {
                        return Some(slot);
                    }
                }
                _ => return Some(first),
            }
        }
    }
}
