//! A trial's waits for its applications.

use std::time::Duration;

use anyhow::Result;
use icn_experiment::apps::Until;
use icn_experiment::results::Row;
use icn_input::units::format_duration;

use super::{TrialDriver, TrialRun};
use crate::apps::{Awaited, StepApps};
use crate::rounding::millis;

/// It does not limit the precision of `until_ms`, since output is timed as it comes.
const POLL: Duration = Duration::from_millis(20);

/// How a step's `until` came out.
pub(super) struct Waited<'a> {
    until: &'a Until,
    /// The time that the last copy took, or else a failed expectation.
    outcome: Result<Duration, String>,
}

impl Waited<'_> {
    pub fn add_to(self, row: &mut Row, apps: &StepApps) {
        let outcome = self.outcome.and_then(|time| apps.check_ending(self.until).map(|()| time));
        row.until_reached = Some(outcome.is_ok());
        match outcome {
            Ok(time) => row.until_ms = Some(millis(time)),
            Err(failure) => row.failed_expectations.push(failure),
        }
    }
}

impl<D: TrialDriver> TrialRun<'_, D> {
    pub(super) fn await_apps<'u>(
        &mut self,
        until: &'u Until,
        timeout: Duration,
    ) -> Result<Waited<'u>> {
        let wanted = match &until.output {
            Some(text) => format!("{} to print {text:?}", until.app),
            None => format!("{} to end", until.app),
        };
        let deadline = self.network.driver.now() + timeout;
        let outcome = loop {
            let now = self.network.driver.now();
            match self.apps.awaited(until, self.step_began) {
                Awaited::Reached(time) => break Ok(time.since(self.step_began)),
                Awaited::Never(why) => break Err(format!("it waited for {wanted}, but {why}")),
                Awaited::NotYet(why) if now >= deadline => {
                    let timeout = format_duration(timeout);
                    break Err(format!("it waited {timeout} for {wanted}, but {why}"));
                }
                Awaited::NotYet(_) => self.wait_until(now + POLL)?,
            }
        };
        Ok(Waited { until, outcome })
    }

    /// A copy that was stopped has ended when this returns.
    pub(super) fn await_stopped_apps(&mut self) -> Result<()> {
        while self.apps.is_stopping() {
            self.wait_until(self.network.driver.now() + POLL)?;
        }
        Ok(())
    }
}
