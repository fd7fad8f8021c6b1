//! Replaying all that a lab has logged since its cold start.

use anyhow::Result;
use icn_network::replay::{Findings, Replay};
use icn_network::{Growth, State};
use icn_wire::Time;

use super::Lab;

impl Lab {
    /// The last event, whether a command or an application caused it, or else the cold start.
    pub fn last_event(&self, history: &Findings) -> Time {
        let injected = self.events.last().map(|&(time, _)| time);
        injected.max(history.last_local_event).unwrap_or(self.origin())
    }

    /// What happened before `end`. `None` if the log has outgrown its budget and lost its start, or a
    /// host is lost with its part of it.
    pub fn history(&self, end: Time) -> Result<Option<Findings>> {
        if self.network.driver.loss().is_some() {
            return Ok(None);
        }
        let (mut start, mut events) = (State::from(self.directory.model()?), self.events.clone());
        Growth::take_from(events.iter_mut().map(|(_, event)| event), &start.topology)
            .make_room(&mut start);
        let mut replay = Replay::new(start.into());
        events.into_iter().for_each(|(time, event)| replay.add_event(time, event));
        let is_whole = self.network.driver.read_history(end, |log, until| {
            replay.add_log(log);
            replay.advance(until, |_, _| {});
        })?;
        Ok(is_whole.then(|| replay.take_findings()))
    }
}
