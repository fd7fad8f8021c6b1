//! Costs, distances and instants.

use std::fmt;
use std::num::NonZeroU32;
use std::ops::Add;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The cost of a link: a whole number from 1 up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Cost(NonZeroU32);

impl Cost {
    pub const ONE: Cost = Cost(NonZeroU32::MIN);

    /// `None` for 0.
    pub fn new(value: u32) -> Option<Cost> {
        NonZeroU32::new(value).map(Cost)
    }

    pub fn get(self) -> u32 {
        self.0.get()
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A sum of costs, or infinity, which absorbs addition and is greater than every sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Distance(u64);

impl Distance {
    pub const ZERO: Distance = Distance(0);
    pub const INFINITE: Distance = Distance(u64::MAX);

    pub fn new(value: u64) -> Distance {
        Distance(value)
    }

    /// `None` for infinity.
    pub fn finite(self) -> Option<u64> {
        self.is_finite().then_some(self.0)
    }

    pub fn is_finite(self) -> bool {
        self != Distance::INFINITE
    }
}

impl Add<Cost> for Distance {
    type Output = Distance;

    fn add(self, cost: Cost) -> Distance {
        Distance(self.0.saturating_add(cost.get().into()))
    }
}

impl Add for Distance {
    type Output = Distance;

    fn add(self, onward: Distance) -> Distance {
        Distance(self.0.saturating_add(onward.0))
    }
}

impl fmt::Display for Distance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.finite() {
            Some(value) => value.fmt(f),
            None => f.pad("inf"),
        }
    }
}

/// An instant, in nanoseconds of `CLOCK_MONOTONIC` in a lab and of virtual time in the simulator.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Time(u64);

impl Time {
    pub const ZERO: Time = Time(0);
    /// Later than anything that happens: the deadline of a timer that is not set.
    pub const NEVER: Time = Time(u64::MAX);

    pub fn from_nanos(nanos: u64) -> Time {
        Time(nanos)
    }

    pub fn as_nanos(self) -> u64 {
        self.0
    }

    /// Zero if `earlier` is in fact later.
    pub fn since(self, earlier: Time) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0))
    }

    /// The first multiple of `tick` that is not earlier, so that timers close together fire as one.
    pub fn round_up(self, tick: Duration) -> Time {
        let tick = (Time::ZERO + tick).0.max(1);
        Time(self.0.div_ceil(tick).saturating_mul(tick))
    }
}

impl Add<Duration> for Time {
    type Output = Time;

    fn add(self, span: Duration) -> Time {
        let nanos = u64::try_from(span.as_nanos()).unwrap_or(u64::MAX);
        Time(self.0.saturating_add(nanos))
    }
}
