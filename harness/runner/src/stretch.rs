//! What the path of an Interest's Data is measured against.

use std::collections::BTreeMap;

use icn_wire::{RouterName, Trace};

/// The anchors that a consumer could reach while its Interest was under way, each at the least
/// distance that it had in that time. A link or an anchor that comes up meanwhile may serve it.
#[derive(Default)]
pub struct Yardstick {
    distances: BTreeMap<RouterName, u64>,
}

impl Yardstick {
    pub fn add(&mut self, anchor: &RouterName, distance: u64) {
        let least = self.distances.entry(anchor.clone()).or_insert(distance);
        *least = distance.min(*least);
    }

    pub fn has_anchor(&self) -> bool {
        !self.distances.is_empty()
    }

    /// `None` where there is no shortest path to compare with. The Data may have come from a cache,
    /// from the consumer's own router, or from the anchor of a shorter prefix. Or it had set out for
    /// an earlier Interest, by a way that was gone before this one was sent.
    pub fn stretch(&self, trace: &Trace) -> Option<f64> {
        let shortest = *self.distances.values().min()?;
        let to_origin = *self.distances.get(&trace.origin)?;
        let way_existed = trace.cost >= to_origin;
        (!trace.cached && shortest > 0 && way_existed).then(|| trace.cost as f64 / shortest as f64)
    }
}
