//! Converts between the wall clock and the clock of the route logs.

use std::time::Duration;

use anyhow::Result;
use icn_linux::now;
use icn_wire::Time;
use nix::time::ClockId;

/// What the wall clock, by which the kernel stamps frames, is ahead of the route logs' clock, in
/// nanoseconds. The two run at one rate, so it changes only when the wall clock is set.
#[derive(Clone, Copy)]
pub struct Epoch {
    offset: i128,
}

impl Epoch {
    /// Far above the error of a measurement.
    const JUMP: u128 = 100_000;

    /// The best of several tries, since the thread may lose its core in any one.
    pub fn measure() -> Result<Epoch> {
        let mut least_gap = u64::MAX;
        let mut offset = 0;
        for _ in 0..8 {
            let before = now().as_nanos();
            let wall = Duration::from(ClockId::CLOCK_REALTIME.now()?).as_nanos() as i128;
            let gap = now().as_nanos() - before;
            if gap < least_gap {
                least_gap = gap;
                offset = wall - i128::from(before + gap / 2);
            }
        }
        Ok(Epoch { offset })
    }

    /// The same, unless the wall clock has been set.
    pub fn follow(self) -> Result<Epoch> {
        let new = Epoch::measure()?;
        Ok(if new.offset.abs_diff(self.offset) > Epoch::JUMP { new } else { self })
    }

    pub fn time(self, wall: Duration) -> Time {
        Time::from_nanos(u64::try_from(wall.as_nanos() as i128 - self.offset).unwrap_or(0))
    }

    /// Since 1970.
    pub fn wall(self, time: Time) -> Duration {
        Duration::from_nanos(u64::try_from(i128::from(time.as_nanos()) + self.offset).unwrap_or(0))
    }
}
