//! The times at which a router with periodic updates sends its messages.

use std::time::Duration;

use icn_protocol::{Context, Time};

pub(super) struct Beat {
    interval: Duration,
    /// `Time::NEVER` until it is started.
    next: Time,
}

impl Beat {
    pub fn new(interval: Duration) -> Beat {
        Beat { interval, next: Time::NEVER }
    }

    /// Gives it a random phase, unless it has one.
    pub fn start(&mut self, cx: &mut Context) {
        if self.next == Time::NEVER {
            self.next = cx.now + cx.jitter(self.interval);
        }
    }

    pub fn deadline(&self) -> Time {
        self.next
    }

    /// Whether a message is due. A router that was held up sends one, and not all that it missed.
    pub fn take_due(&mut self, now: Time) -> bool {
        let is_due = self.next <= now;
        while self.next <= now {
            self.next = self.next + self.interval;
        }
        is_due
    }
}
