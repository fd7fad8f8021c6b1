//! The applications of one trial: it starts and stops them, and judges what they did.

mod instance;
mod output;

use std::process::Command;

use anyhow::{Context, Result, bail};
use icn_experiment::apps::{App, AppExpectation, AppOrder, AppOutcome, AppState, Until};
use icn_experiment::plan::Phase;
use icn_experiment::results::{Coordinates, Flag, Row};
use icn_experiment::store::Directory;
use icn_network::Model;
use icn_topology::RouterId;
use icn_wire::Time;

use instance::Instance;

const TOO_EARLY: &str = "; it printed the text before this step, which does not count";

/// What a row says of the applications.
#[derive(Default)]
pub struct StepApps {
    states: Vec<AppState>,
    failures: Vec<String>,
    /// The copies that ended by themselves, in a way that no step expects.
    failed: Vec<AppState>,
}

impl StepApps {
    /// A copy that has crashed must not pass for one that was quick to finish.
    pub fn check_ending(&self, until: &Until) -> Result<(), String> {
        match self.failed.iter().find(|state| state.app == until.app && until.output.is_none()) {
            Some(AppState { app, router, .. }) => {
                Err(format!("it waited for {app} to end, but {app} at {router} failed"))
            }
            None => Ok(()),
        }
    }

    pub fn add_to(self, row: &mut Row) {
        row.flags.extend((!self.failed.is_empty()).then_some(Flag::AppFailed));
        row.failed_expectations.extend(self.failures);
        row.apps = self.states;
    }
}

/// How far the copies are with what a step waits for.
pub enum Awaited {
    /// When the last got there.
    Reached(Time),
    /// Each says which copy has not, and what has become of it.
    NotYet(String),
    Never(String),
}

pub struct Apps<'a> {
    apps: &'a [App],
    at: &'a Coordinates,
    /// In the order of their starts.
    instances: Vec<Instance>,
    /// What any step of the trial expects.
    foreseen: Vec<AppExpectation>,
}

impl<'a> Apps<'a> {
    pub fn new(apps: &'a [App], at: &'a Coordinates) -> Apps<'a> {
        Apps { apps, at, instances: Vec::new(), foreseen: Vec::new() }
    }

    /// An exit status that a later step expects is no failure in an earlier one.
    pub fn foresee(&mut self, phases: &[Phase]) {
        let steps = phases.iter().flat_map(|phase| &phase.steps);
        let expected = steps.flat_map(|step| &step.expect_of_apps);
        self.foreseen = expected.filter(|one| one.holds_for(self.at.protocol)).cloned().collect();
    }

    /// `keeper` gives the command that runs a program at a router.
    pub fn obey(
        &mut self,
        order: &AppOrder,
        model: &Model,
        run: &Directory,
        keeper: impl Fn(RouterId) -> Result<Command>,
    ) -> Result<()> {
        let is_meant =
            |one: &&mut Instance| one.app == order.app && order.routers.contains(&one.router);
        // A copy that is started again takes the place of the one before.
        self.instances.iter_mut().filter(is_meant).for_each(Instance::stop);
        let app = self
            .apps
            .iter()
            .find(|app| app.name == order.app)
            .context("the plan has no such app")?;
        for (index, &router) in order.routers.iter().enumerate().filter(|_| order.starts) {
            let path = self.at.apps_folder().join(format!(
                "{}-{}.txt",
                app.name,
                self.instances.len() + 1
            ));
            let file = run.create(&run.path().join(&path))?;
            let mut command = keeper(router)?;
            let numbers = [
                ("APP_INDEX", index as u64),
                ("APP_COUNT", order.routers.len() as u64),
                ("SEED", model.seed),
            ];
            command.envs(numbers.map(|(name, number)| (name, number.to_string())));
            // Python would otherwise hold its output back, since it is not writing to a terminal.
            command.env("PYTHONUNBUFFERED", "1");
            self.instances.push(Instance::start(
                app,
                (router, model.name(router).clone()),
                command,
                (path, file),
            )?);
        }
        Ok(())
    }

    /// Whether a copy that has been stopped has yet to end.
    pub fn is_stopping(&self) -> bool {
        self.instances.iter().any(|one| one.is_stopped() && !one.has_ended())
    }

    /// It asks only of the last copy at each router, and not of one that a step has stopped.
    pub fn awaited(&mut self, until: &Until, since: Time) -> Awaited {
        let mut outcome = Awaited::Reached(Time::ZERO);
        let describe = |one: &mut Instance| match until.output.clone().map(AppOutcome::Output) {
            Some(output) if one.has(&output) => describe(one) + TOO_EARLY,
            _ => describe(one),
        };
        for one in self.latest(Some(&until.app)).into_iter().filter(|one| !one.is_stopped()) {
            let has_ended = one.has_ended();
            outcome = match (one.reached(until.output.as_deref(), since), outcome) {
                (Some(time), Awaited::Reached(latest)) => Awaited::Reached(time.max(latest)),
                (None, _) if has_ended => return Awaited::Never(describe(one)),
                (None, Awaited::Reached(_)) => Awaited::NotYet(describe(one)),
                (_, earlier) => earlier,
            };
        }
        outcome
    }

    /// The last copy at each router, of one application or of all.
    fn latest(&mut self, app: Option<&str>) -> Vec<&mut Instance> {
        let mut latest: Vec<&mut Instance> = Vec::new();
        for one in
            self.instances.iter_mut().rev().filter(|one| app.is_none_or(|app| one.app == app))
        {
            if latest.iter().all(|later| (later.router, &later.app) != (one.router, &one.app)) {
                latest.push(one);
            }
        }
        latest.reverse();
        latest
    }

    fn failure(&mut self, expected: &AppExpectation) -> Option<String> {
        let wanted = match &expected.outcome {
            AppOutcome::Output(text) => format!("app-output is {text:?}"),
            AppOutcome::Exit(status) => format!("app-exit is {status}"),
        };
        let copies = self.latest(expected.app.as_deref());
        if copies.is_empty() {
            return Some(format!("{wanted}, but no copy has been started"));
        }
        let mut short =
            copies.into_iter().filter_map(|one| (!one.has(&expected.outcome)).then_some(one));
        let first = describe(short.next()?);
        Some(match short.count() {
            0 => format!("{wanted}, but {first}"),
            more => format!("{wanted}, but {first} (and {more} more fell short)"),
        })
    }

    pub fn end_step(&mut self, expected: &[AppExpectation]) -> StepApps {
        let protocol = self.at.protocol;
        let expected = expected.iter().filter(|one| one.holds_for(protocol));
        let failures = expected.filter_map(|one| self.failure(one)).collect();
        let states: Vec<AppState> = self
            .instances
            .iter_mut()
            .filter(|one| !one.is_past)
            .map(Instance::take_state)
            .collect();
        let is_expected = |state: &AppState| {
            let mut own = self
                .foreseen
                .iter()
                .filter(|one| one.app.as_ref().is_none_or(|app| *app == state.app));
            own.any(|one| matches!(one.outcome, AppOutcome::Exit(status) if state.exit_status == Some(status.into())))
        };
        let has_failed = |state: &AppState| {
            !state.running && !state.stopped && state.exit_status != Some(0) && !is_expected(state)
        };
        let failed = states.iter().filter(|state| has_failed(state)).cloned().collect();
        StepApps { states, failures, failed }
    }

    pub fn stop_all(&mut self) {
        self.instances.iter_mut().for_each(Instance::stop);
    }

    /// Fails if some output could not be kept.
    pub fn check_files(&self) -> Result<()> {
        for one in &self.instances {
            if let Some(error) = &one.output.printed().failure {
                bail!("cannot write the output of {} at {}: {error}", one.app, one.router_name);
            }
        }
        Ok(())
    }
}

impl Drop for Apps<'_> {
    /// They then end side by side, and not each after the last.
    fn drop(&mut self) {
        self.stop_all();
    }
}

fn describe(one: &mut Instance) -> String {
    let state = one.in_words();
    format!("{} at {} {state}", one.app, one.router_name)
}
