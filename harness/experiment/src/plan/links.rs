//! Draws each link's values from an experiment's ranges.

use std::ops::RangeInclusive;
use std::time::Duration;

use icn_topology::{Link, LinkId, PerLink};
use icn_wire::Cost;

use super::seed::Seed;
use crate::spec::LinkRanges;

/// Each value has a seed of its own, so a sweep over one leaves the others as they were, and a link
/// keeps its rank in a wider range.
pub fn draw(ranges: &LinkRanges, links: &mut PerLink<Link>, repetition: Seed) {
    let seed = ranges.seed.map_or(repetition, Seed::new).derive_from(b"links");
    for id in LinkId::all(links.len()) {
        let share = |value: &[u8]| seed.derive_from(value).derive(id.index() as u64).share();
        let Link { cost, impairment, .. } = &mut links[id];
        if let Some(range) = &ranges.cost {
            let drawn =
                whole(range.start().get().into()..=range.end().get().into(), share(b"cost"));
            *cost = Cost::new(drawn as u32).unwrap_or(*range.start());
        }
        if let Some(range) = &ranges.delay {
            impairment.delay = time(range, share(b"delay"));
        }
        if let Some(range) = &ranges.jitter {
            impairment.jitter = time(range, share(b"jitter"));
        }
        if let Some(range) = &ranges.loss {
            impairment.loss = range.start() + (range.end() - range.start()) * share(b"loss");
        }
        if let Some(limit) = &ranges.rate {
            impairment.rate = limit.clone().map(|range| whole(range, share(b"rate")));
        }
    }
}

/// Both ends are as likely as any number between.
fn whole(range: RangeInclusive<u64>, share: f64) -> u64 {
    let width = range.end() - range.start();
    range.start() + width.min(((width as f64 + 1.0) * share) as u64)
}

/// A whole number of microseconds above the start.
fn time(range: &RangeInclusive<Duration>, share: f64) -> Duration {
    let width = (*range.end() - *range.start()).as_micros() as u64;
    *range.start() + Duration::from_micros(whole(0..=width, share))
}
