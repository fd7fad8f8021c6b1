//! Measures how long a router's work waited for the host.

use std::time::Duration;

use icn_control::log::Counters;
use icn_wire::Time;

#[derive(Default)]
pub(super) struct Lateness {
    /// Of the step in hand: when its oldest work was due, and the delay and pace which had held it.
    oldest: Option<(Time, Duration)>,
    /// Work that fell due while the router was paused is not late until then.
    pub resumed: Time,
    /// When the last step began.
    stepped: Option<Time>,
}

impl Lateness {
    pub fn add_work(&mut self, due: Time, held: Duration) {
        if self.oldest.is_none_or(|(oldest, _)| due < oldest) {
            self.oldest = Some((due, held));
        }
    }

    /// Call it in every step. A protocol may set its timer to a time long past, to mean "at once".
    pub fn add_timer(&mut self, due: Time, now: Time) {
        let last_step = self.stepped.replace(now);
        if last_step.is_some_and(|last| last < due) && due <= now {
            self.add_work(due, Duration::ZERO);
        }
    }

    /// Counts the step, if it had work. `now` is asked once all its frames have left.
    pub fn end_step(&mut self, counters: &mut Counters, now: impl FnOnce() -> Time) {
        if let Some((due, held)) = self.oldest.take() {
            counters.late_ns += now().since(due.max(self.resumed)).as_nanos() as u64;
            counters.held_ns += held.as_nanos() as u64;
        }
    }
}
