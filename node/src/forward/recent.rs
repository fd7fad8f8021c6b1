//! Remembers the last few thousand things seen, by a hash of each.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use icn_wire::Time;
use rustc_hash::{FxBuildHasher, FxHashMap};

const CAPACITY: usize = 16_384;
/// That of NFD's dead nonce list.
pub(super) const NONCE_LIFETIME: Duration = Duration::from_secs(6);

#[derive(Default)]
pub(super) struct Recent {
    /// `None` keeps each for as long as there is room.
    lifetime: Option<Duration>,
    /// When each is forgotten.
    hashes: FxHashMap<u64, Time>,
    oldest_first: VecDeque<u64>,
}

impl Recent {
    pub fn of_nonces() -> Recent {
        Recent { lifetime: Some(NONCE_LIFETIME), ..Recent::default() }
    }

    pub fn contains(&self, item: impl Hash, now: Time) -> bool {
        !self.hashes.is_empty()
            && self.hashes.get(&FxBuildHasher.hash_one(item)).is_some_and(|&until| now < until)
    }

    /// Gives `true` if it is new.
    pub fn insert(&mut self, item: impl Hash, now: Time) -> bool {
        let hash = FxBuildHasher.hash_one(item);
        let until = self.lifetime.map_or(Time::NEVER, |lifetime| now + lifetime);
        if let Some(earlier) = self.hashes.insert(hash, until) {
            return earlier <= now;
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
