//! Reports made from the released runs, and the replay that they draw from the runs' logs.

use serde_json::{Value, json};

use super::pins::{self, Facts};
use super::{items, released};
use crate::support::Sandbox;

/// The data of the page's replay.
fn scenes(sandbox: &Sandbox, run: &str) -> Value {
    let page = sandbox.read(&format!("{run}/report.html"));
    let (_, rest) = page.split_once("id=\"scenes\">").expect("the page has no replay");
    let (data, _) = rest.split_once("</script>").unwrap();
    serde_json::from_str(data).unwrap()
}

/// How many changes of this kind the replay has for one of its trials, over all prefixes.
fn count_changes(scenes: &Value, trial: usize, kind: &str) -> usize {
    let prefixes = items(&scenes["prefixes"]);
    prefixes.iter().map(|prefix| items(&prefix["trials"][trial][kind]).len()).sum()
}

#[test]
fn a_report_has_the_plots_and_the_replay_that_the_release_drew() {
    let mut facts = Facts::new();
    // Between them, the replays of these trials read every log.
    for (run, trial) in [("run-native", "1"), ("run-sim", "1"), ("run-sim", "3")] {
        let sandbox = released::sandbox_with(&[run]);
        let report = sandbox.json(&["report", run, "--trial", trial]);
        assert_eq!(report["omissions"], json!([]));
        for plot in items(&report["plots"]) {
            let file = plot.as_str().unwrap();
            assert!(sandbox.read(file).starts_with("<svg"), "{file}");
            facts.insert(file.to_owned());
        }

        let scenes = scenes(&sandbox, run);
        for (index, replayed) in items(&scenes["trials"]).iter().enumerate() {
            let subject = format!("{run} --trial {trial} replays {}", replayed["name"]);
            for kind in ["routes", "trees"] {
                let changes = count_changes(&scenes, index, kind);
                facts.insert(format!("{subject}: {changes} changes of {kind}"));
            }
            for event in items(&replayed["events"]) {
                facts.insert(format!("{subject}: {} at {} ns", event["text"], event["time"]));
            }
        }
    }
    pins::assert_still_true("reports", &facts);
}

#[test]
fn the_replay_finds_the_loops_and_black_holes_that_the_stored_rows_count() {
    let sandbox = released::sandbox_with(&["run-native"]);
    sandbox.ok(&["report", "run-native"]);
    let mut replayed = Vec::new();
    for trial in items(&scenes(&sandbox, "run-native")["trials"]) {
        for step in items(&trial["steps"]) {
            replayed.push(json!([trial["name"], step["label"], step["loops"], step["holes"]]));
        }
    }

    let mut stored = Vec::new();
    for row in items(&released::json("run-native/results.json")["rows"]) {
        stored.push(json!([
            row["protocol"],
            row["label"],
            row["transient_loops"],
            row["black_holes"]
        ]));
    }
    assert_eq!(replayed, stored);
}
