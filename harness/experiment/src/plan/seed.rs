//! Random choices that stay the same when the candidates change a little.

use icn_topology::{Id, split_mix};

/// Gives every candidate a rank of its own, and takes the best. So a sweep over replicas, which
/// changes what is eligible, still picks the same router and prefix wherever it can.
#[derive(Clone, Copy)]
pub struct Seed(u64);

impl Seed {
    pub fn new(value: u64) -> Seed {
        Seed(value)
    }

    /// An independent seed for each number.
    pub fn derive(self, number: u64) -> Seed {
        Seed(split_mix(split_mix(self.value()) ^ number))
    }

    pub fn derive_from(self, bytes: &[u8]) -> Seed {
        bytes.iter().fold(self, |seed, &byte| seed.derive(byte.into()))
    }

    pub fn value(self) -> u64 {
        self.0
    }

    /// From 0 up to, but not including, 1.
    pub fn share(self) -> f64 {
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Routers or links, in the order of the ranks that this seed gives them.
    pub fn order<I: Id>(self, candidates: impl Iterator<Item = I>) -> Vec<I> {
        let mut candidates: Vec<I> = candidates.collect();
        candidates.sort_by_cached_key(|&id| self.derive(id.index() as u64).value());
        candidates
    }
}
