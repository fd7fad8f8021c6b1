//! The tables, warnings and plots.

use std::fs;

use serde_json::json;

use super::browser::Browser;
use super::{RING, count_elements, results, simulate};
use crate::support::Sandbox;

const FAILURE: &str = "protocols: [dnrp, nlsr]\nsteps: [link-down: [a, b]]";

#[test]
fn a_run_ends_with_the_report_that_the_command_makes_again() {
    let sandbox = simulate(RING, FAILURE);
    let first = sandbox.read("run/report.html");
    assert!(first.contains("All 4 rows converged"));
    fs::remove_file(sandbox.path("run/report.html")).unwrap();
    fs::remove_dir_all(sandbox.path("run/plots")).unwrap();
    let written = sandbox.json(&["report", "run"]);
    assert!(sandbox.read(written["page"].as_str().unwrap()) == first);
    assert_eq!(written["omissions"], json!([]));
    for plot in written["plots"].as_array().unwrap() {
        let svg = sandbox.read(plot.as_str().unwrap());
        assert!(count_elements(&svg, "text") > 4 && first.contains(&svg), "{plot}");
    }
    let traffic = sandbox.read("run/plots/traffic-nlsr.svg");
    assert!(traffic.contains(">link-down</text>") && traffic.contains(">Packets per second<"));
    assert!(
        sandbox.read("run/plots/convergence-cdf-link-down.svg").contains(">Convergence time (ms)<")
    );
}

#[test]
fn the_table_gives_intervals_and_never_averages_a_row_that_did_not_converge() {
    let sandbox = simulate(RING, "protocols: [dnrp, ils, nlsr]\nrepeat: 4");
    let mut results = results(&sandbox);
    for row in results["rows"].as_array_mut().unwrap() {
        let repetition = row["repetition"].as_u64().unwrap();
        let is_dnrp = row["protocol"] == "dnrp";
        row["copy"] = json!(false);
        row["only_timing_differs"] = json!(false);
        row["packets"] = json!(if is_dnrp { 10 * repetition } else { 1000 });
        if row["protocol"] == "nlsr" || (is_dnrp && repetition == 4) {
            row["converged"] = json!(false);
            row["convergence_ms"] = json!(null);
            row["problems"] = json!(["c has no route to /video"]);
        } else if !is_dnrp && repetition == 1 {
            row["flags"] = json!(["socket-drops"]);
            row["failed_expectations"] = json!(["1000 packets, over 5"]);
        }
    }
    results["complete"] = json!(false);
    sandbox.write("run/results.json", results.to_string());
    // An unfinished run's rows are otherwise taken from its journal.
    fs::remove_file(sandbox.path("run/journal.jsonl")).unwrap();
    sandbox.ok(&["report", "run"]);
    assert!(sandbox.read("run/plots/packets.svg").contains("† Leaves out repetitions"));

    let Some(mut browser) = Browser::open(&sandbox.path("run/report.html")) else { return };
    let cells = "[...e.querySelectorAll('td')].filter((_, i) => [0, 1, 3].includes(i)).map(c => c.innerText).join('|')";
    assert_eq!(
        browser.each("#comparison details:first-of-type tbody tr", cells),
        [
            "dnrp|3 of 4|20 ± 24.8",
            "ils|4 of 4\n1 of 4 flagged\nfailed expectation|1,000 ± 0",
            "nlsr|0 of 4|–"
        ]
    );
    let warnings = browser.text("header + #warnings");
    for expected in [
        "The run is incomplete",
        "5 of 12 rows did not converge",
        "c has no route to /video",
        "1000 packets, over 5",
        "In 1 of 12 rows, a router's socket dropped frames",
    ] {
        assert!(warnings.contains(expected), "{expected} is not in {warnings}");
    }
    assert!(!warnings.contains("No validity warning"));
}

#[test]
fn points_of_a_sweep_are_kept_apart_in_tables_and_plots() {
    let sandbox = simulate(
        "links: [[a, b], [b, c], [c, d], [d, a]]",
        "protocols: [ils, nlsr]
workload: {anchors: 3, prefixes: 4, replicas: [1, 3]}
timers: {hello: [500ms, 1s]}
options: {nlsr: {max-faces: [1, 2]}}",
    );
    let plot = sandbox.read("run/plots/stored-anchors-start-by-replicas-hello-1s.svg");
    for label in ["Replicas of each prefix", "Stored anchors (per prefix)", "nlsr max-faces=2"] {
        assert!(plot.contains(&format!(">{label}</text>")), "{label}");
    }
    assert!(sandbox.read("run/plots/bytes-start-by-hello-replicas-3.svg").contains("hello (s)"));

    let Some(mut browser) = Browser::open(&sandbox.path("run/report.html")) else { return };
    assert_eq!(browser.texts("#comparison button").len(), 4);
    let rows = "#comparison .panel:not(.closed) details:first-of-type tbody tr";
    let stored = "[0, 7].map(i => e.querySelectorAll('td')[i].textContent).join(': ')";
    let expected = |count| {
        ["ils", "nlsr max-faces=1", "nlsr max-faces=2"].map(|name| format!("{name}: {count}"))
    };
    assert_eq!(browser.each(rows, stored), expected(1));
    browser.click("#comparison button:last-child");
    assert_eq!(browser.each(rows, stored), expected(3));
}

#[test]
fn missing_and_damaged_records_are_named_and_the_rest_is_shown() {
    let sandbox = simulate(RING, FAILURE);
    sandbox.write("run/logs/0001-dnrp.jsonl.gz", "not gzip");
    let run = sandbox.ok(&["report", "run"]);
    assert!(run.stderr.contains("Trial 1 (dnrp) has no replay"), "{}", run.stderr);
    assert!(sandbox.read("run/report.html").contains("This is repetition 1 (trial 2)"));

    fs::remove_dir_all(sandbox.path("run/logs")).unwrap();
    assert_eq!(sandbox.json(&["report", "run"])["omissions"].as_array().unwrap().len(), 2);
    let page = sandbox.read("run/report.html");
    assert!(page.contains("Trial 2 (nlsr) has no replay") && page.contains("<h2>Comparison"));
    assert!(!page.contains("<h2>Replay"));
}

#[test]
fn a_run_with_no_rows_says_that_it_is_incomplete() {
    let sandbox = Sandbox::new();
    sandbox.write("run/results.json", r#"{"version": 1, "complete": false, "rows": []}"#);
    assert_eq!(sandbox.json(&["report", "run"])["plots"], json!([]));
    assert!(sandbox.read("run/report.html").contains("The run is incomplete"));
}

#[test]
fn what_is_not_a_run_is_refused() {
    let sandbox = simulate(RING, "repeat: 2");
    assert!(sandbox.error(&["report", "nowhere"]).contains("nowhere is not a directory"));
    assert!(sandbox.error(&["report", "."]).contains("results.json"));
    assert!(
        sandbox
            .error(&["report", "run", "--trial", "3"])
            .contains("no trial 3; its first is 1, and its last is 2")
    );
    sandbox.ok(&["report", "run", "--trial", "2"]);
    assert!(sandbox.read("run/report.html").contains("This is repetition 2 (trial 2)"));
    sandbox.write("run/results.json", r#"{"version": 99}"#);
    assert!(sandbox.error(&["report", "run"]).contains("upgrade harness"));
}

#[test]
fn a_wait_is_no_sample_of_the_pooled_distribution() {
    let pooled = |waits: &str| {
        let steps = format!("steps: [link-down: [a, b], link-up: last{waits}]");
        simulate(RING, &steps).read("run/plots/convergence-cdf-all-events.svg")
    };
    assert_eq!(pooled(", wait: 1s, wait: 1s"), pooled(""));
}
