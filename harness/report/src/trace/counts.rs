//! Counts of packets over time, in bounded memory however long a trial lasts.

use std::time::Duration;

use icn_control::log::Counters;

const MOST_BINS: usize = 500;
/// Successive points of a [`Cumulative`] are at least this factor apart in time.
const SPACING: f64 = 1.02;

/// Bins of equal width, which widen as time goes on.
#[derive(Default)]
pub struct Timeline {
    bins: Vec<Bin>,
    /// A bin is ten to this power microseconds wide.
    power: u32,
}

#[derive(Clone, Copy, Default)]
struct Bin {
    routing: u64,
    /// Hellos, acknowledgements and retransmissions.
    link_layer: u64,
}

/// The packets a second in one bin.
pub struct Rates {
    /// In seconds.
    pub start: f64,
    pub routing: f64,
    pub link_layer: f64,
}

impl Timeline {
    pub fn add(&mut self, time: Duration, sent: &Counters) {
        while time.as_micros() / 10u128.pow(self.power) >= 5 * MOST_BINS as u128 {
            self.bins = merged(&self.bins, 10);
            self.power += 1;
        }
        let index = (time.as_micros() / 10u128.pow(self.power)) as usize;
        self.bins.resize(self.bins.len().max(index + 1), Bin::default());
        self.bins[index].routing += sent.packets;
        self.bins[index].link_layer += sent.hellos + sent.acks + sent.retransmissions;
    }

    /// How many of the stored bins make one that is wide enough to see.
    fn factor(&self) -> usize {
        [1, 2].into_iter().find(|factor| self.bins.len() / factor <= MOST_BINS).unwrap_or(5)
    }

    pub fn bin(&self) -> Duration {
        Duration::from_micros(10u64.pow(self.power) * self.factor() as u64)
    }

    pub fn end(&self) -> Duration {
        self.bin() * self.bins.len().div_ceil(self.factor()) as u32
    }

    pub fn rates(&self) -> impl Iterator<Item = Rates> + use<> {
        let width = self.bin().as_secs_f64();
        let bins = merged(&self.bins, self.factor()).into_iter().enumerate();
        bins.map(move |(index, bin)| Rates {
            start: index as f64 * width,
            routing: bin.routing as f64 / width,
            link_layer: bin.link_layer as f64 / width,
        })
    }
}

fn merged(bins: &[Bin], factor: usize) -> Vec<Bin> {
    let sum = |bins: &[Bin]| Bin {
        routing: bins.iter().map(|bin| bin.routing).sum(),
        link_layer: bins.iter().map(|bin| bin.link_layer).sum(),
    };
    bins.chunks(factor).map(sum).collect()
}

/// A running total, which is exact at each point that it keeps.
#[derive(Default)]
pub struct Cumulative {
    points: Vec<(Duration, u64)>,
    /// Until this time, a new count moves the last point and adds none.
    open_until: Duration,
}

impl Cumulative {
    pub fn add(&mut self, time: Duration, count: u64) {
        if count == 0 {
            return;
        }
        let total = self.points.last().map_or(0, |&(_, total)| total) + count;
        if time <= self.open_until {
            self.points.pop();
        } else {
            self.open_until = time.mul_f64(SPACING);
        }
        self.points.push((time, total));
    }

    pub fn totals(&self) -> impl Iterator<Item = (Duration, u64)> {
        self.points.iter().copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_trial_loses_no_packet_and_stays_small() {
        let (mut timeline, mut cumulative) = (Timeline::default(), Cumulative::default());
        for tick in 0..50_000 {
            let time = Duration::from_millis(tick * 7);
            timeline.add(time, &Counters { packets: 2, hellos: 1, acks: 2, ..Counters::default() });
            cumulative.add(time, 2);
        }
        let width = timeline.bin().as_secs_f64();
        let total = |rate: fn(Rates) -> f64| {
            timeline.rates().map(|bin| rate(bin) * width).sum::<f64>().round()
        };
        assert_eq!([total(|bin| bin.routing), total(|bin| bin.link_layer)], [100_000.0, 150_000.0]);
        assert_eq!(cumulative.totals().last(), Some((Duration::from_millis(349_993), 100_000)));
        assert!(timeline.rates().count() <= 500 && cumulative.totals().count() < 500);
    }
}
