//! The released run directories: resuming them, and running their inputs again.

use serde_json::{Value, json};

use super::released::{self, assert_includes};
use super::{items, read_json};
use crate::support::{Sandbox, has_runtime};

const RUNS: [&str; 2] = ["run-sim", "run-native"];

fn stored_results(run: &str) -> Value {
    released::json(&format!("{run}/results.json"))
}

/// The cells of a CSV file, as a list of objects keyed by column.
fn cells(table: &str) -> Value {
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let columns = reader.headers().unwrap().clone();
    let rows = reader.records().map(|row| columns.iter().zip(&row.unwrap()).collect::<Value>());
    rows.collect()
}

#[track_caller]
fn assert_has_the_stored_table(sandbox: &Sandbox, directory: &str, run: &str) {
    let found = cells(&sandbox.read(&format!("{directory}/results.csv")));
    let stored = cells(&released::text(&format!("{run}/results.csv")));
    let columns = |table: &Value| Vec::from_iter(table[0].as_object().unwrap().keys().cloned());
    assert!(columns(&found).starts_with(&columns(&stored)), "a released column has moved");
    assert_includes(&found, &stored, "results.csv");
}

/// A copy of the run as a crash in its last trial would have left it: the journal ends in the
/// middle of its last row, and `results.json` is behind the journal.
fn cut_short(run: &str, begun_by: &str) -> Sandbox {
    let sandbox = released::sandbox_with(&[run]);
    let journal = released::text(&format!("{run}/journal.jsonl"));
    sandbox.write(&format!("{run}/journal.jsonl"), &journal[..journal.len() - 100]);

    let mut results = stored_results(run);
    results["complete"] = json!(false);
    results["rows"] = json!([]);
    results["harness_version"] = json!(begun_by);
    sandbox.write(&format!("{run}/results.json"), results.to_string());
    sandbox
}

/// Only the version that began a run may resume it, whatever the format of its files.
fn cut_short_by_this_version(run: &str) -> Sandbox {
    cut_short(run, env!("CARGO_PKG_VERSION"))
}

/// Runs the stored experiment on the stored topology, into the directory `again`.
fn simulate_inputs(run: &str) -> Sandbox {
    let sandbox = released::sandbox_with(&[run]);
    let experiment = format!("{run}/inputs/experiment.yaml");
    let topology = format!("{run}/inputs/topology-1.yaml");
    sandbox.ok(&[
        "run",
        &experiment,
        "--topology",
        &topology,
        "--runtime",
        "sim",
        "--out",
        "again",
    ]);
    sandbox
}

/// What each row says was done, without what was measured.
fn steps_taken(rows: &Value) -> Vec<Value> {
    let fields = ["trial", "protocol", "step", "chosen", "split", "events", "converged"];
    let step = |row: &Value| fields.iter().map(|&field| row[field].clone()).collect();
    items(rows).iter().map(step).collect()
}

#[test]
fn resuming_a_complete_run_keeps_all_that_it_stored() {
    for run in RUNS {
        let sandbox = released::sandbox_with(&[run]);
        let printed = sandbox.json(&["run", "--resume", run]);
        let rewritten = read_json(&sandbox, &format!("{run}/results.json"));
        assert_includes(&printed, &stored_results(run), run);
        assert_includes(&rewritten, &stored_results(run), run);
        assert_has_the_stored_table(&sandbox, run, run);

        let journal = format!("{run}/journal.jsonl");
        assert_eq!(sandbox.read(&journal), released::text(&journal));
    }
}

#[test]
fn resuming_a_simulated_run_that_was_cut_short_gives_the_stored_rows() {
    let sandbox = cut_short_by_this_version("run-sim");
    let resumed = sandbox.ok(&["run", "--resume", "run-sim", "--json"]);
    assert!(resumed.stderr.contains("3 of 4 trials were done"), "{}", resumed.stderr);

    let results = resumed.json();
    assert_eq!(results["complete"], true);
    assert_includes(&results["rows"], &stored_results("run-sim")["rows"], "rows");
}

#[test]
fn resuming_a_native_run_that_was_cut_short_repeats_only_its_last_trial() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = cut_short_by_this_version("run-native");
    let resumed = sandbox.ok(&["run", "--resume", "run-native", "--json"]);
    assert!(resumed.stderr.contains("4 of 5 trials were done"), "{}", resumed.stderr);

    let rows = &resumed.json()["rows"];
    let stored_rows = &stored_results("run-native")["rows"];
    assert_eq!(steps_taken(rows), steps_taken(stored_rows));
    for (row, stored_row) in items(rows).iter().zip(items(stored_rows)) {
        if stored_row["trial"] != 5 {
            assert_includes(row, stored_row, "a kept row");
        }
    }
}

#[test]
fn a_run_that_another_version_left_unfinished_is_reported_on_but_not_resumed() {
    let sandbox = cut_short("run-sim", "0.0.1");
    let error = sandbox.error(&["run", "--resume", "run-sim"]);
    assert!(error.contains("harness 0.0.1 began this run"), "{error}");

    let report = sandbox.json(&["report", "run-sim"]);
    assert!(!items(&report["plots"]).is_empty(), "{report}");
}

#[test]
fn the_stored_inputs_give_the_stored_plan_again() {
    for run in RUNS {
        let plan = read_json(&simulate_inputs(run), "again/inputs/plan.json");
        assert_includes(&plan, &released::json(&format!("{run}/inputs/plan.json")), run);
    }
}

#[test]
fn the_inputs_of_the_simulated_run_give_its_rows_again() {
    let sandbox = simulate_inputs("run-sim");
    let results = read_json(&sandbox, "again/results.json");
    let stored = stored_results("run-sim");
    assert_includes(&results["trials"], &stored["trials"], "trials");
    assert_includes(&results["rows"], &stored["rows"], "rows");
    assert_has_the_stored_table(&sandbox, "again", "run-sim");
}

#[test]
fn the_inputs_of_the_native_run_take_the_same_steps_in_the_simulator() {
    let results = read_json(&simulate_inputs("run-native"), "again/results.json");
    let stored = stored_results("run-native");
    assert_includes(&results["trials"], &stored["trials"], "trials");
    assert_eq!(steps_taken(&results["rows"]), steps_taken(&stored["rows"]));
}
