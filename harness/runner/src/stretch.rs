//! What the path of an Interest's Data is measured against.

use std::collections::BTreeMap;

use icn_wire::{RouterName, Trace};

/// The anchors that a consumer can reach at one time, with their distances.
pub type Anchors = BTreeMap<RouterName, u64>;

/// The states that the network was in while an Interest was under way, from its sending on. A link
/// or an anchor that comes up meanwhile may serve it, by a path that did not exist at first.
#[derive(Default)]
pub struct Yardstick {
    states: Vec<Anchors>,
}

impl Yardstick {
    pub fn add(&mut self, state: Anchors) {
        if self.states.last() != Some(&state) {
            self.states.push(state);
        }
    }

    /// Measures the Data's path in the first state that had such a path.
    ///
    /// `None` where there is no shortest path to compare with. The Data may have come from a cache,
    /// from the consumer's own router, or from the anchor of a shorter prefix. Or it had set out for
    /// an earlier Interest, by a way that was gone before this one was sent.
    pub fn stretch(&self, trace: &Trace) -> Option<f64> {
        let has_path =
            |state: &&Anchors| state.get(&trace.origin).is_some_and(|&least| least <= trace.cost);
        let shortest = *self.states.iter().find(has_path)?.values().min()?;
        (!trace.cached && shortest > 0).then(|| trace.cost as f64 / shortest as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The anchor `old` is at 10 throughout. Then `new` appears at 2, and `far` at 5.
    fn stretch(origin: &str, cost: u64) -> Option<f64> {
        let anchors = [("old", 10), ("new", 2), ("far", 5)];
        let anchors = anchors.map(|(name, distance)| (name.parse().unwrap(), distance));
        let mut yardstick = Yardstick::default();
        yardstick.add(anchors[..1].iter().cloned().collect());
        yardstick.add(anchors.into());
        yardstick.stretch(&Trace { origin: origin.parse().unwrap(), hops: 1, cost, cached: false })
    }

    #[test]
    fn a_path_that_was_the_shortest_is_not_stretched_by_an_anchor_that_came_later() {
        assert_eq!([stretch("old", 10), stretch("old", 15)], [Some(1.0), Some(1.5)]);
    }

    #[test]
    fn a_path_to_a_new_anchor_is_measured_against_the_nearest_of_its_time() {
        assert_eq!([stretch("new", 2), stretch("far", 5)], [Some(1.0), Some(2.5)]);
    }

    #[test]
    fn data_that_came_by_a_way_that_its_interest_never_had_has_no_stretch() {
        assert_eq!([stretch("far", 3), stretch("withdrawn", 3)], [None, None]);
    }
}
