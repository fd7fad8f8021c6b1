//! Draws each link's values from an experiment's ranges.

use std::ops::RangeInclusive;
use std::time::Duration;

use icn_topology::{Link, LinkChange, PerLink};
use icn_wire::Cost;

use super::seed::Seed;
use crate::spec::LinkRanges;

pub fn draw(ranges: &LinkRanges, links: &mut PerLink<Link>, repetition: Seed) {
    for (index, link) in links.iter_mut().enumerate() {
        change(ranges, index, repetition).apply(link, None);
    }
}

/// A link that a step adds draws its values as the topology's do. `index` is its place among them.
pub fn draw_added(ranges: Option<&LinkRanges>, link: &mut Link, index: usize, repetition: Seed) {
    ranges.into_iter().for_each(|ranges| change(ranges, index, repetition).apply(link, None));
}

/// Each value has a seed of its own, so a sweep over one leaves the others as they were, and a link
/// keeps its rank in a wider range.
fn change(ranges: &LinkRanges, index: usize, repetition: Seed) -> LinkChange {
    let seed = ranges.seed.map_or(repetition, Seed::new).derive_from(b"links");
    let share = |value: &[u8]| seed.derive_from(value).derive(index as u64).share();
    let cost = |range: &RangeInclusive<Cost>| {
        let drawn = whole(range.start().get().into()..=range.end().get().into(), share(b"cost"));
        Cost::new(drawn as u32).unwrap_or(*range.start())
    };
    let loss = |range: &RangeInclusive<f64>| {
        range.start() + (range.end() - range.start()) * share(b"loss")
    };
    LinkChange {
        cost: ranges.cost.as_ref().map(cost),
        delay: ranges.delay.as_ref().map(|range| time(range, share(b"delay"))),
        jitter: ranges.jitter.as_ref().map(|range| time(range, share(b"jitter"))),
        loss: ranges.loss.as_ref().map(loss),
        byte_loss: None,
        rate: ranges.rate.clone().map(|limit| limit.map(|range| whole(range, share(b"rate")))),
        queue: ranges.queue,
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
