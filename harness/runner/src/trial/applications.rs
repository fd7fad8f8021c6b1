//! A trial's waits for its applications.

use std::time::Duration;

use anyhow::Result;
use icn_experiment::apps::Until;
use icn_input::units::format_duration;
use icn_wire::Time;

use super::{TrialDriver, TrialRun};
use crate::apps::Awaited;

/// It does not limit the precision of `until_ms`, since output is timed as it comes.
const POLL: Duration = Duration::from_millis(20);

impl<D: TrialDriver> TrialRun<'_, D> {
    /// Gives the time at which the last copy got there, or else a failed expectation.
    pub(super) fn await_apps(
        &mut self,
        until: &Until,
        timeout: Duration,
    ) -> Result<Result<Time, String>> {
        let wanted =
            until.output.as_ref().map_or("to end".to_owned(), |text| format!("to print {text:?}"));
        let deadline = self.network.driver.now() + timeout;
        loop {
            let now = self.network.driver.now();
            match self.apps.awaited(until, self.step_began) {
                Awaited::Reached(time) => return Ok(Ok(time)),
                Awaited::Never(why) => {
                    return Ok(Err(format!("it waited for {} {wanted}, but {why}", until.app)));
                }
                Awaited::NotYet(why) if now >= deadline => {
                    return Ok(Err(format!(
                        "it waited {} for {} {wanted}, but {why}",
                        format_duration(timeout),
                        until.app
                    )));
                }
                Awaited::NotYet(_) => self.wait_until(now + POLL)?,
            }
        }
    }

    /// A copy that was stopped has ended when this returns.
    pub(super) fn await_stopped_apps(&mut self) -> Result<()> {
        while self.apps.is_stopping() {
            self.wait_until(self.network.driver.now() + POLL)?;
        }
        Ok(())
    }
}
