//! The network's clock, which may run slower than the host's.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use icn_wire::Time;
use serde::{Deserialize, Serialize};

/// Turns the host's time into the network's, and back. The default is the host's own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    /// In order. Each lasts until the next begins.
    stretches: Vec<Stretch>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Stretch {
    /// When it begins, on each clock.
    host: Time,
    network: Time,
    /// How many times slower the network's clock runs.
    factor: f64,
}

impl Clock {
    /// Enough for a frame that has waited in a socket while the rate changed.
    const RECENT: usize = 8;

    /// From the host's time `from` on, the clock runs `factor` times slower. It never jumps, and
    /// any change that was set for later is dropped.
    pub fn set_factor(&mut self, from: Time, factor: f64) {
        let network = self.network(from);
        self.stretches.retain(|stretch| stretch.host < from);
        self.stretches.push(Stretch { host: from, network, factor });
    }

    /// The same clock, without its distant past.
    pub fn recent(&self) -> Clock {
        let first = self.stretches.len().saturating_sub(Clock::RECENT);
        Clock { stretches: self.stretches[first..].to_vec() }
    }

    pub fn network(&self, host: Time) -> Time {
        let Some(first) = self.stretches.first() else { return host };
        match self.latest(|stretch| stretch.host <= host) {
            Some(Stretch { host: begins, network, factor }) => {
                network + nanos((host.since(begins).as_nanos() as f64 / factor).floor())
            }
            None => Time::ZERO + first.network.since(Time::ZERO + first.host.since(host)),
        }
    }

    /// When the clock will show this time, or showed it.
    pub fn host(&self, network: Time) -> Time {
        let Some(first) = self.stretches.first() else { return network };
        match self.latest(|stretch| stretch.network <= network) {
            _ if network == Time::NEVER => Time::NEVER,
            Some(Stretch { host, network: begins, factor }) => {
                // Rounded up with room to spare, so that an alarm never rings early.
                host + nanos((network.since(begins).as_nanos() as f64 * factor).ceil() + 1.0)
            }
            None => Time::ZERO + first.host.since(Time::ZERO + first.network.since(network)),
        }
    }

    fn latest(&self, has_begun: impl Fn(&Stretch) -> bool) -> Option<Stretch> {
        self.stretches[..self.stretches.partition_point(has_begun)].last().copied()
    }
}

/// One clock for a lab's driver and its capture, which has a thread of its own.
#[derive(Clone, Default)]
pub struct SharedClock(Arc<Mutex<Clock>>);

impl SharedClock {
    pub fn lock(&self) -> MutexGuard<'_, Clock> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn nanos(count: f64) -> Duration {
    Duration::from_nanos(count as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(millis: u64) -> Time {
        Time::ZERO + Duration::from_millis(millis)
    }

    #[test]
    fn each_stretch_has_its_own_rate_and_the_clock_never_jumps() {
        let mut clock = Clock::default();
        clock.set_factor(at(1000), 10.0);
        clock.set_factor(at(2000), 1.0);
        clock.set_factor(at(2500), 4.0);
        let shown = [500, 1000, 1500, 2000, 2500, 2900].map(|host| clock.network(at(host)));
        assert_eq!(shown, [500, 1000, 1050, 1100, 1600, 1700].map(at));
        clock.set_factor(at(1500), 2.0);
        assert_eq!(clock.network(at(2900)), at(1750));
        assert_eq!(clock.host(Time::NEVER), Time::NEVER);
    }

    #[test]
    fn an_alarm_is_never_early_and_hardly_late() {
        let mut clock = Clock::default();
        for step in 1..30 {
            clock.set_factor(at(step * 1000), 1.0 + (step % 7) as f64 * 3.3);
        }
        for network in (0..20_000_000_000).step_by(7_654_321).map(Time::from_nanos) {
            let shown = clock.network(clock.host(network));
            assert!(shown >= network && shown.since(network).as_nanos() <= 2, "{network:?}");
        }
        assert_eq!(clock.recent().network(at(27_500)), clock.network(at(27_500)));
    }
}
