//! `harness run --check`: what a run would do.

use std::time::Duration;

use anyhow::Result;
use icn_catalogue::{Program, programs};
use icn_experiment::Plan;
use icn_experiment::apps::App;
use icn_experiment::plan::PlannedTrial;
use icn_experiment::shard::Share;
use icn_input::units;
use serde_json::{Value, json};

use crate::output::{Output, table};

/// A step as the plan has resolved it.
struct Step<'a> {
    key: &'a str,
    label: &'a str,
    /// From the beginning of its phase.
    at: Duration,
    /// It ends with a wait for convergence.
    waits: bool,
    events: usize,
    split: bool,
    chosen: &'a str,
    round: Option<usize>,
}

/// The JSON has every scenario. The text has the first, as an example.
pub fn show(plan: &Plan, share: Option<Share>, output: Output) -> Result<()> {
    let own = plan.share(share);
    if let Some(share) = share {
        output.notice(format_args!(
            "shard {share} has {} of {} trials",
            own.len(),
            plan.trials.len()
        ));
    }
    let trials = if output.json { trials(plan, &own) } else { Vec::new() };
    let programs: Vec<&Program> = programs::all().filter_map(|named| named.program()).collect();
    let paths: Vec<_> = programs.iter().map(|program| program.path.to_string_lossy()).collect();
    let result = json!({"name": plan.name, "seed": plan.seed, "trials": trials, "programs": paths, "apps": plan.apps()});
    output.result(&result, || text(plan) + &programs_text(&programs) + &apps_text(plan))
}

fn apps_text(plan: &Plan) -> String {
    let line =
        |app: &App| format!("  {}, in {}: {:?}\n", app.name, app.directory.display(), app.command);
    let lines: String = plan.apps().into_iter().map(line).collect();
    if lines.is_empty() { lines } else { format!("\nIt would run these applications:\n{lines}") }
}

fn programs_text(programs: &[&Program]) -> String {
    if programs.is_empty() {
        return String::new();
    }
    let line = |program: &&Program| match &program.adapter {
        Some(adapter) => format!("  {}, by the adapter {program}\n", adapter.programs.join(", ")),
        None => format!("  {program}\n"),
    };
    let mut text =
        format!("\nIt would run these programs:\n{}", String::from_iter(programs.iter().map(line)));
    if programs.iter().any(|program| program.adapter.is_none()) {
        text += "--check runs none, so their options and their needs have not been checked.";
    }
    text
}

fn steps(plan: &Plan, scenario: usize) -> Vec<Step<'_>> {
    let mut steps = Vec::new();
    for phase in &plan.scenarios[scenario].phases {
        let offsets = phase.cues.iter().filter(|cue| cue.begins).map(|cue| cue.offset);
        let last = phase.steps.last().map(|step| step.index);
        for (step, at) in phase.steps.iter().zip(offsets) {
            steps.push(Step {
                key: &step.key,
                label: &step.label,
                at,
                waits: phase.timeout.is_some() && Some(step.index) == last,
                events: step.events,
                split: step.split,
                chosen: &step.chosen,
                round: step.round.as_ref().map(|round| round.number),
            });
        }
    }
    steps
}

fn trials(plan: &Plan, own: &[&PlannedTrial]) -> Vec<Value> {
    let mut trials = Vec::new();
    for planned in own {
        let mut trial = json!(planned.trial);
        trial["steps"] = steps(plan, planned.scenario).iter().map(Step::json).collect();
        trials.push(trial);
    }
    trials
}

fn text(plan: &Plan) -> String {
    let header = ["step", "at", "events", "waits", "splits", "chosen"];
    let lines: Vec<Vec<String>> = steps(plan, 0).iter().map(Step::cells).collect();
    let table = table(&header, |column| (1..=2).contains(&column), &lines);
    match plan.trials.len() {
        1 => format!("{} is valid. Its one trial:\n\n{table}", plan.name),
        count => format!("{} is valid. The first of its {count} trials:\n\n{table}", plan.name),
    }
}

impl Step<'_> {
    fn json(&self) -> Value {
        json!({
            "step": self.key,
            "label": self.label,
            "at_ms": self.at.as_nanos() as f64 / 1e6,
            "waits": self.waits,
            "events": self.events,
            "split": self.split,
            "chosen": self.chosen,
            "round": self.round,
        })
    }

    fn cells(&self) -> Vec<String> {
        let word = |yes: bool| if yes { "yes" } else { "no" }.to_owned();
        vec![
            match self.round {
                Some(round) => format!("{}, round {round}", self.label),
                None => self.label.to_owned(),
            },
            units::format_duration(self.at),
            self.events.to_string(),
            word(self.waits),
            word(self.split),
            self.chosen.to_owned(),
        ]
    }
}
