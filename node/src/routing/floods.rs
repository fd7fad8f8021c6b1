//! Notices a program that keeps its router busy for ever. In the simulator, where a link is crossed
//! in 100 µs, it could otherwise take hours to reach the timeout of a step.

use std::time::Duration;

use icn_wire::Time;

/// A burst is a run of turns with no longer pause than this.
const PAUSE: Duration = Duration::from_millis(10);
// These are for each second of the program's patience.
const MOST_TURNS: f64 = 500.0;
const MOST_ENTRIES: f64 = 10_000.0;
const MOST_ENTRIES_FOR_A_PREFIX_AND_PORT: f64 = 50.0;

#[derive(Default)]
pub(super) struct Burst {
    last_turn: Time,
    turns: u64,
    entries: usize,
    /// The most prefixes times ports that the router has had.
    size: usize,
}

impl Burst {
    /// The router's own links or prefixes have changed, which explains new work.
    pub fn restart(&mut self) {
        (self.turns, self.entries) = (0, 0);
    }

    /// An error completes "the program ...".
    pub fn add_turn(
        &mut self,
        now: Time,
        entries: usize,
        size: usize,
        patience: f64,
    ) -> Result<(), String> {
        if now.since(std::mem::replace(&mut self.last_turn, now)) > PAUSE {
            self.restart();
        }
        self.turns += 1;
        self.entries += entries;
        self.size = self.size.max(size);
        let most_entries = MOST_ENTRIES + MOST_ENTRIES_FOR_A_PREFIX_AND_PORT * self.size as f64;
        if self.turns as f64 > MOST_TURNS * patience
            || self.entries as f64 > most_entries * patience
        {
            return Err(format!(
                "floods: it had {} turns and {} entries with no pause of {PAUSE:?}; if it would come \
                 to rest, raise its `patience`",
                self.turns, self.entries
            ));
        }
        Ok(())
    }
}
