//! Replaying all that a lab has logged since its cold start.

use anyhow::{Context, Result};
use icn_control::route_log::Reader;
use icn_network::replay::{Findings, Replay};
use icn_network::{Growth, Log, State, interrupt};
use icn_wire::Time;

use super::Lab;

/// Events read ahead, over all routers. A log can be far larger than is worth holding in memory.
const READ_AHEAD: usize = 1 << 18;

impl Lab {
    /// The last event, whether a command or an application caused it, or else the cold start.
    pub fn last_event(&self, history: &Findings) -> Time {
        let injected = self.events.last().map(|&(time, _)| time);
        injected.max(history.last_local_event).unwrap_or(self.origin())
    }

    /// What happened before `end`. `None` if the log has outgrown its budget and lost its start.
    pub fn history(&self, end: Time) -> Result<Option<Findings>> {
        let (mut start, mut events) = (State::from(self.directory.model()?), self.events.clone());
        Growth::take_from(events.iter_mut().map(|(_, event)| event), &start.topology)
            .make_room(&mut start);
        let mut replay = Replay::new(start.into());
        events.into_iter().for_each(|(time, event)| replay.add_event(time, event));
        // Each unfinished log, with the time up to which it has been read.
        let reader = |router| Reader::new(self.network.driver.router_dir(router), false);
        let mut logs: Vec<_> =
            self.network.model().router_ids().map(|r| (Time::ZERO, r, reader(r))).collect();
        let share = (READ_AHEAD / logs.len().max(1)).max(1);
        while !logs.is_empty() {
            let mut log = Log::default();
            let behind = logs.len().div_ceil(2);
            for (reached, router, reader) in &mut logs[..behind] {
                let part = reader.read(share).context("cannot read a route log")?;
                if part.gap {
                    return Ok(None);
                }
                *reached = part.batches.last().filter(|_| part.more).map_or(end, |last| last.time);
                log.batches.extend(part.batches.into_iter().map(|batch| (*router, batch)));
            }
            logs.retain(|&(reached, ..)| reached < end);
            logs.sort_by_key(|&(reached, ..)| reached);
            replay.add_log(log);
            replay.advance(logs.first().map_or(end, |&(reached, ..)| reached), |_, _| {});
            interrupt::check()?;
        }
        Ok(Some(replay.take_findings()))
    }
}
