//! The released baselines and history.

use serde_json::{Value, json};

use super::{items, read_json, released, words};
use crate::support::{Run, Sandbox, has_runtime};

const HISTORY: &str = "regress/history.jsonl";

fn sandbox() -> Sandbox {
    released::sandbox_with(&["baselines", "regress"])
}

fn regress(sandbox: &Sandbox, arguments: &str) -> Run {
    sandbox.run(&words(&format!("regress --baselines baselines --out regress --json {arguments}")))
}

/// The case must have run, and been compared with every figure of this baseline.
#[track_caller]
fn assert_compared_with(case: &Value, baseline: &str) {
    let stored = released::json(&format!("baselines/{baseline}.json"));
    let figures_of = |row: &Value| row["figures"].as_object().unwrap().len();
    let figures: usize = items(&stored["rows"]).iter().map(figures_of).sum();
    assert_eq!(case["name"], baseline);
    assert_eq!(case["error"], Value::Null);
    assert_eq!(case["figures"], figures);
}

#[test]
fn the_simulator_meets_the_baselines() {
    let verdict = regress(&sandbox(), "--runtime sim").exits(0).json();
    let [att, geant] = items(&verdict["cases"]) else { panic!("{verdict}") };
    assert_compared_with(att, "regress-att.sim");
    assert_compared_with(geant, "regress-geant.sim");
}

#[test]
fn a_figure_that_differs_from_a_baseline_is_a_regression() {
    let sandbox = sandbox();
    let file = "baselines/regress-geant.sim.json";
    let mut baseline = read_json(&sandbox, file);
    baseline["rows"][0]["figures"]["entries"] = json!(6000);
    sandbox.write(file, baseline.to_string());

    let verdict = regress(&sandbox, "--runtime sim regress-geant.yaml").exits(1).json();
    let [regression] = items(&verdict["cases"][0]["regressions"]) else { panic!("{verdict}") };
    assert_eq!(regression["figure"], "entries");
    assert_eq!(regression["found"], 6039.0);
}

#[test]
fn a_run_on_containers_has_every_step_and_figure_of_its_baseline() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = sandbox();
    std::fs::remove_file(sandbox.path("baselines/regress-geant.sim.json")).unwrap();
    let verdict = regress(&sandbox, "--runtime native regress-geant.yaml").json();
    let [case] = items(&verdict["cases"]) else { panic!("{verdict}") };
    assert_compared_with(case, "regress-geant.containers");

    // Beside other tests a figure may leave its bounds, but none may be missing.
    for regression in items(&case["regressions"]) {
        assert!(regression["found"].is_number(), "{regression}");
    }
}

#[test]
fn the_history_keeps_its_old_line_and_plots_it_beside_the_new() {
    let with_history = sandbox();
    let run = regress(&with_history, "--runtime sim regress-geant.yaml").exits(0);
    assert!(!run.stderr.contains("not plotted"), "{}", run.stderr);

    let history = with_history.read(HISTORY);
    let old_line = released::text(HISTORY);
    let new_line = history.strip_prefix(&old_line).expect("the old line has changed");
    let entries = |line: &str| {
        let run: Value = serde_json::from_str(line).unwrap();
        run["cases"]["regress-geant.sim"]["entries"].clone()
    };
    assert_eq!(entries(new_line), entries(&old_line));

    let without_history = released::sandbox_with(&["baselines"]);
    regress(&without_history, "--runtime sim regress-geant.yaml").exits(0);
    let plot = run.json()["plots"][0].as_str().unwrap().to_owned();
    let elements = |sandbox: &Sandbox| sandbox.read(&plot).matches('<').count();
    assert!(elements(&with_history) > elements(&without_history));
}
