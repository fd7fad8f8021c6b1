//! Sweeps, seeds and the ready experiments.

use serde_json::json;

use super::*;

const CHURN: &str = "protocols: [dnrp, nlsr]\nrepeat: 2\nworkload: {anchors: 4, prefixes: 9, replicas: [1, 2]}
steps: [link-set: {link: all, loss: 10%, jitter: 1ms}, link-down: random, prefix-churn: {rate: 50, duration: 200ms}]";

#[test]
fn the_simulator_repeats_itself_exactly_and_another_seed_differs() {
    let sandbox = ring(CHURN);
    for (out, seed) in [("a", "7"), ("b", "7"), ("c", "8")] {
        simulate(&sandbox, &["--out", out, "--seed", seed]).exits(0);
    }
    assert_eq!(sandbox.read("a/results.csv"), sandbox.read("b/results.csv"));
    assert_eq!(sandbox.read("a/journal.jsonl"), sandbox.read("b/journal.jsonl"));
    let chosen = |out| column(&rows_of(&stored(&sandbox, out)), "chosen");
    assert_ne!(chosen("a"), chosen("c"));
}

#[test]
fn a_trial_does_not_depend_on_the_others_in_its_run() {
    let sandbox = ring(CHURN);
    let nlsr = |args: &[&str]| {
        let mut rows = rows_of(&simulate(&sandbox, &[args, &["--json"]].concat()).exits(0).json());
        rows.retain(|row| row["protocol"] == "nlsr" && row["repetition"] == 1);
        rows.iter_mut().for_each(|row| row["trial"] = Value::Null);
        rows
    };
    let alone = nlsr(&["--protocols", "nlsr", "--repeat", "1"]);
    assert_eq!(column(&alone, "replicas"), json!([1, 1, 1, 1, 2, 2, 2, 2]));
    assert_eq!(alone[2]["chosen"], alone[6]["chosen"]);
    assert_eq!(alone, nlsr(&[]));
}

#[test]
fn an_option_multiplies_only_its_own_protocol_and_takes_effect() {
    let sandbox = ring("");
    sandbox.write("pair.yaml", "links: [[a, d]]");
    sandbox.write(
        "x.yaml",
        "topology: [ring.yaml, pair.yaml]\nprotocols: [dnrp, nlsr]\ntimers: {hello: [1s, 500ms]}
options: {nlsr: {compute-delay: [0s, 2s]}}\nsteps: [wait: 10s]",
    );
    let run = simulate(&sandbox, &["--out", "o"]).exits(0);
    let rows = rows_of(&stored(&sandbox, "o"));
    assert_eq!(rows.len(), 2 * 2 * (1 + 2) * 2);
    for trial in rows.chunks(2) {
        let sweep = &trial[0]["sweep"];
        let each_end = if sweep["hello"] == "1s" { 10.0 } else { 20.0 };
        assert_eq!(number(&trial[1], "hellos"), each_end * 2.0 * number(&trial[1], "links"));
        assert_eq!(number(&trial[0], "convergence_ms") >= 2000.0, sweep["compute-delay"] == "2s");
    }
    let line = run.stdout.lines().skip_while(|line| !line.starts_with("sweep ")).nth(3).unwrap();
    assert!(line.starts_with("topology=ring hello=1s     start  nlsr compute-delay=2s "), "{line}");
}

#[test]
fn the_table_has_means_over_the_repetitions() {
    let sandbox = ring("protocols: lscr\nrepeat: 4\nsteps: [link-down: random]");
    let run = simulate(&sandbox, &["--out", "o"]).exits(0);
    let rows = rows_of(&stored(&sandbox, "o"));
    let line = run.stdout.lines().find(|line| line.starts_with("link-down")).unwrap();
    let fields = [
        "convergence_ms",
        "packets",
        "bytes",
        "entries",
        "operations",
        "first_hop_loops",
        "first_hop_loop_ms",
        "black_holes",
        "black_hole_ms",
    ];
    for (field, cell) in fields.into_iter().zip(line.split_whitespace().skip(2)) {
        let mean = rows.iter().skip(1).step_by(2).map(|row| number(row, field)).sum::<f64>() / 4.0;
        let rounding = if cell.contains('.') { 0.051 } else { 0.5 };
        assert!((cell.parse::<f64>().unwrap() - mean).abs() <= rounding, "{field}: {cell}, {mean}");
    }
}

#[test]
fn every_ready_experiment_can_be_planned_anywhere_and_creates_nothing() {
    let sandbox = Sandbox::new();
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../experiments")).unwrap();
    let mut names: Vec<String> =
        files.map(|f| f.unwrap().file_name().into_string().unwrap()).collect();
    names.retain(|name| name.ends_with(".yaml"));
    assert!(names.len() >= 8);
    for name in names {
        let plan = sandbox.json(&["run", &name, "--check"]);
        assert_eq!(plan["trials"][0]["steps"][0]["step"], "start", "{name}");
    }
    assert_eq!(std::fs::read_dir(sandbox.dir()).unwrap().count(), 0);
}

#[test]
fn a_random_partition_of_the_ready_map_is_near_even() {
    let plan = Sandbox::new().json(&[
        "run",
        "partition",
        "--check",
        "--repeat",
        "5",
        "--protocols",
        "dnrp",
    ]);
    for trial in plan["trials"].as_array().unwrap() {
        let step = &trial["steps"][1];
        let side = step["chosen"].as_str().unwrap().split(' ').next().unwrap();
        assert!(step["split"] == true && (60..=77).contains(&side.parse().unwrap()), "{step}");
    }
}

#[test]
fn the_terminal_and_the_report_leave_the_same_failed_repetitions_out() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "x.yaml",
        "topology: geant.yaml\nprotocols: [dnrp]\nrepeat: 6
steps: [link-set: {link: all, delay: 20ms}, {link-down: random, timeout: 200ms}]",
    );
    let run = simulate(&sandbox, &["--out", "o"]).exits(1);
    let mut rows = rows_of(&stored(&sandbox, "o"));
    rows.retain(|row| row["step"] == "link-down" && row["converged"] == true);
    assert!((2..6).contains(&rows.len()), "{} converged", rows.len());
    let mean = rows.iter().map(|row| number(row, "entries")).sum::<f64>() / rows.len() as f64;

    let line = run.stdout.lines().find(|line| line.starts_with("link-down")).unwrap();
    assert!(line.contains(&format!(" {mean:.0} ")), "{mean} is not in {line}");
    assert!(sandbox.read("o/report.html").contains(&format!(">{mean:.0} <span")), "{mean}");
}
