//! Remembers the last few thousand things seen, by a hash of each.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashSet};

const CAPACITY: usize = 16_384;

#[derive(Default)]
pub(super) struct Recent {
    hashes: FxHashSet<u64>,
    oldest_first: VecDeque<u64>,
}

impl Recent {
    pub fn contains(&self, item: impl Hash) -> bool {
        !self.hashes.is_empty() && self.hashes.contains(&FxBuildHasher.hash_one(item))
    }

    /// Gives `true` if it is new.
    pub fn insert(&mut self, item: impl Hash) -> bool {
        let hash = FxBuildHasher.hash_one(item);
        if !self.hashes.insert(hash) {
            return false;
        }
        if self.oldest_first.len() == CAPACITY
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.hashes.remove(&oldest);
        }
        self.oldest_first.push_back(hash);
        true
    }
}
