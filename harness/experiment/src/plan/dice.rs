//! Random choices that stay the same when the candidates change a little.

use icn_topology::Id;

/// Gives every candidate a rank of its own, and takes the best. So a sweep over replicas, which
/// changes what is eligible, still picks the same router and prefix wherever it can.
#[derive(Clone, Copy)]
pub struct Dice(u64);

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice(seed)
    }

    /// Independent dice for each number. This is SplitMix64, spelled out so that no upgrade of a
    /// dependency changes what a seed chooses.
    pub fn derive(self, number: u64) -> Dice {
        let mix = |z: u64| {
            let z = z.wrapping_add(0x9e37_79b9_7f4a_7c15);
            let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
            z ^ (z >> 31)
        };
        Dice(mix(mix(self.0) ^ number))
    }

    pub fn derive_from(self, bytes: &[u8]) -> Dice {
        bytes.iter().fold(self, |dice, &byte| dice.derive(byte.into()))
    }

    pub fn value(self) -> u64 {
        self.0
    }

    /// Routers or links, the luckiest first.
    pub fn order<I: Id>(self, candidates: impl Iterator<Item = I>) -> Vec<I> {
        let mut candidates: Vec<I> = candidates.collect();
        candidates.sort_by_cached_key(|&id| self.derive(id.index() as u64).0);
        candidates
    }
}
