//! The router's deadline, on a timerfd: tokio's own timers round up to a millisecond, which would
//! add to every delay that a link imposes.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use icn_linux::sys;
use icn_wire::Time;
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use tokio::io::unix::AsyncFd;

pub(super) struct Alarm {
    timer: TimerFd,
    rings: AsyncFd<OwnedFd>,
    due: Time,
}

impl Alarm {
    pub fn new() -> io::Result<Alarm> {
        let timer = TimerFd::new(ClockId::CLOCK_MONOTONIC, TimerFlags::TFD_NONBLOCK)?;
        Ok(Alarm { rings: sys::watch(timer.as_fd())?, timer, due: Time::NEVER })
    }

    /// A time that has passed rings at once.
    pub fn set(&mut self, due: Time) -> io::Result<()> {
        if std::mem::replace(&mut self.due, due) == due {
            return Ok(());
        }
        if due == Time::NEVER {
            return Ok(self.timer.unset()?);
        }
        // Zero would disarm it.
        let at = Expiration::OneShot(Duration::from_nanos(due.as_nanos().max(1)).into());
        Ok(self.timer.set(at, TimerSetTimeFlags::TFD_TIMER_ABSTIME)?)
    }

    /// The timer is never read: setting it again clears it, and it has to be set after it rings.
    pub async fn ring(&mut self) -> io::Result<()> {
        self.rings.readable().await?.clear_ready();
        self.due = Time::NEVER;
        Ok(())
    }
}
