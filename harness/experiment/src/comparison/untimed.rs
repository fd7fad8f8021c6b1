//! The steps whose times a comparison of two protocols leaves out.
//!
//! Where both wait for hellos with the same timers, a step's times are mostly that wait, and would
//! swamp all others. Where only one waits, or their timers differ, the wait is how they differ.

use std::collections::BTreeSet;

use icn_catalogue::shared::{CARRIER, DEAD, HELLO};
use indexmap::IndexSet;
use serde::Serialize;

use crate::results::{Results, Row};

/// What is left out for one protocol and the baseline, at one point of the sweep.
#[derive(Debug, Serialize)]
pub struct LeftOut {
    pub point: String,
    pub protocol: String,
    /// The labels of the steps.
    pub steps: IndexSet<String>,
    /// Empty where the two cannot be compared at all.
    pub times: Vec<LeftOutTime>,
}

/// A figure that is left out, and that some pair of rows has.
#[derive(Debug, Serialize)]
pub struct LeftOutTime {
    /// The metric's key.
    pub figure: &'static str,
    /// For one step, as is `baseline_mean`.
    pub mean: f64,
    pub baseline_mean: f64,
    pub host_shaped: bool,
}

/// Steps whose times count although they hold a wait for hellos, for one protocol and the baseline
/// at one point of the sweep.
#[derive(Debug, Serialize)]
pub struct CountedWait {
    pub point: String,
    pub protocol: String,
    /// The labels of the steps.
    pub steps: IndexSet<String>,
    /// The timers in which the two differ.
    pub timers: Vec<&'static str>,
}

/// Steps, by repetition and `step_index`.
type Steps = BTreeSet<(usize, usize)>;

/// The steps in which a protocol or the baseline waits for hellos.
pub(super) struct Waits {
    of_either: Steps,
    left_out: Steps,
    pub differing_timers: Vec<&'static str>,
}

impl Waits {
    pub fn between(results: &Results, rows: &[&Row], baseline_rows: &[&Row]) -> Waits {
        let differs =
            |name: &str| timer(results, rows, name) != timer(results, baseline_rows, name);
        let wait_alike = timer(results, rows, HELLO.name).is_some()
            && !differs(HELLO.name)
            && !differs(DEAD.name);
        let (own, baseline) = (waiting_steps(rows), waiting_steps(baseline_rows));
        let timers = [HELLO.name, DEAD.name, CARRIER.name];
        Waits {
            of_either: &own | &baseline,
            left_out: if wait_alike { &own & &baseline } else { Steps::new() },
            differing_timers: timers.into_iter().filter(|name| differs(name)).collect(),
        }
    }

    pub fn is_left_out(&self, row: &Row) -> bool {
        self.left_out.contains(&(row.at.repetition, row.step_index))
    }

    pub fn is_counted(&self, row: &Row) -> bool {
        self.of_either.contains(&(row.at.repetition, row.step_index)) && !self.is_left_out(row)
    }
}

/// The value that these rows' routers have. An adapter need declare no timer.
fn timer<'a>(results: &'a Results, rows: &[&Row], name: &str) -> Option<&'a String> {
    let at = &rows.first()?.at;
    results.trials.iter().find(|trial| trial.at == *at)?.options.get(name)
}

fn waiting_steps(rows: &[&Row]) -> Steps {
    // Rows that an earlier version stored lack the first of these.
    let waiting = rows.iter().filter(|row| {
        row.noticed_by_hellos
            || row.hello_phase.is_some()
            || ["router-kill", "router-pause"].contains(&row.step.as_str())
    });
    waiting.map(|row| (row.at.repetition, row.step_index)).collect()
}
