//! Files that must be refused before anything is created.

use super::*;

#[test]
fn a_bad_file_is_refused_with_its_cause_and_line() {
    let steps = |steps: &str| format!("steps:\n  - {}", steps.replace("; ", "\n  - "));
    for (text, line, cause) in [
        ("protocol: dnrp".to_owned(), 2, "did you mean `protocols`"),
        ("protocols: [dnrp, dnpr]".to_owned(), 2, "did you mean `dnrp`"),
        ("protocols: [dnrp, DNRP]".to_owned(), 2, "given twice"),
        (
            "tree: scoped\noptions: {DCR: {Tree: [complete]}}".to_owned(),
            3,
            "the `tree` of dcr is given twice, on line 2 and on line 3",
        ),
        ("protocols: []".to_owned(), 2, "empty"),
        ("version: 2\nnovelty: 1".to_owned(), 2, "version 2"),
        ("repeat: 0".to_owned(), 2, "from 1"),
        ("timeout: 30".to_owned(), 2, "needs a unit"),
        ("timers: {hello: [1s, 3s], dead: 2s}".to_owned(), 2, "must be longer"),
        ("options: {dnrp: {period: 1s}}".to_owned(), 2, "unknown key `period`"),
        ("workload: {anchors: 2, replicas: [1, 3]}".to_owned(), 2, "3 replicas need"),
        ("expect: {protocols: dnrp}".to_owned(), 2, "expects nothing"),
        (steps("link-dwon: random"), 3, "did you mean `link-down`"),
        (steps("link-down: [a, z]"), 3, "unknown router `z`"),
        (steps("link-down: [a, c]"), 3, "no link"),
        (steps("link-down: [a, b]; link-down: [b, a]"), 4, "already down"),
        (steps("link-up: last"), 3, "an earlier step"),
        (steps("{link-down: random, link-up: last}"), 3, "its own dash"),
        (steps("link-down: [a, b]; link-down: {link: random, split: false}"), 4, "whole"),
        (steps("link-down: {link: [a, b], split: false}"), 3, "narrows"),
        (steps("link-set: [a, b]"), 3, "what to set"),
        (steps("router-start: a"), 3, "is running"),
        (steps("heal"), 3, "no partition"),
        (steps("partition: [a, b, c, d, e]"), 3, "no working link"),
        (steps("prefix-del: {router: b, prefix: /v}"), 3, "does not anchor"),
        (steps("prefix-churn: {rate: 1e9, duration: 1h}"), 3, "from 1 to"),
        (steps("wait: false"), 3, "does nothing"),
        (steps("{at: 2s, link-down: random}; {at: 1s, link-up: last}"), 4, "order of time"),
        (steps("{link-down: random, wait: false, timeout: 1s}"), 3, "does not wait"),
    ] {
        let sandbox = ring(&text);
        let error = sandbox.error(&["run", "x.yaml"]);
        assert!(
            error.contains(cause) && error.contains(&format!("x.yaml:{line}:")),
            "{text}\n{error}"
        );
        assert!(!sandbox.path("results").exists() && !sandbox.state_dir().exists());
    }
}

#[test]
fn a_step_that_is_impossible_only_late_in_a_sweep_stops_the_run_before_it_begins() {
    let sandbox = ring("");
    sandbox.write("pair.yaml", "links: [[a, b]]");
    sandbox.write("x.yaml", "topology: [ring.yaml, pair.yaml]\nsteps: [router-kill: e]");
    let error = simulate(&sandbox, &[]).exits(2).stderr;
    assert!(error.contains("router `e`") && error.contains("topology=pair"), "{error}");
    assert!(!sandbox.path("results").exists());
}

#[test]
fn a_topology_is_found_beside_its_experiment_and_its_errors_keep_their_place() {
    let sandbox = Sandbox::new();
    sandbox.write("deep/x.yaml", "topology: net.yaml");
    assert!(sandbox.error(&["run", "deep/x.yaml"]).contains("deep/x.yaml:1:11"));
    sandbox.write("deep/net.yaml", "links: [[a, a]]");
    assert!(sandbox.error(&["run", "deep/x.yaml"]).contains("deep/net.yaml:1:"));
    sandbox.write("deep/net.yaml", "links: [[random, hub], [hub, last]]");
    assert!(sandbox.error(&["run", "deep/net.yaml"]).contains("this is a topology"));
    sandbox.write("deep/x.yaml", "topology: net.yaml\nsteps: [router-kill: last]");
    let plan = sandbox.json(&["run", "deep/x.yaml", "--check"]);
    assert_eq!(plan["trials"][0]["steps"][1]["chosen"], "last", "a router's own name wins");
}

#[test]
fn the_stored_schema_is_current() {
    let stored = include_str!("../../../../schemas/experiment.json");
    let current = Sandbox::new().ok(&["run", "--schema"]).stdout;
    assert!(stored == current, "run: harness run --schema > schemas/experiment.json");
}

#[test]
fn an_experiments_tree_replaces_that_of_its_topology() {
    let sandbox = ring("protocols: dcr\ntree: scoped\noptions: {dcr: {period: 1min}}");
    sandbox.write("ring.yaml", format!("{RING}options: {{dcr: {{tree: complete}}}}"));
    let results = simulate(&sandbox, &["--json"]).exits(0).json();
    assert_eq!(results["trials"][0]["options"]["tree"], "scoped");
}
