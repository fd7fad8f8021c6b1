//! `harness run --shard` and `harness merge`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;

use super::*;
use crate::support::{has_runtime, items, words};

/// Twelve units. Each has `dnrp` once, and `nlsr` once for each value of its option.
const SWEEP: &str = "protocols: [dnrp, nlsr]\nbaseline: dnrp\nrepeat: 3\ndilation: auto
links: {delay: [1ms, 2ms]}\ntimers: {hello: [1s, 2s]}\noptions: {nlsr: {max-faces: [1, 2]}}
steps: [link-down: random]";
const SMALL: &str = "protocols: [dnrp, ils]\nbaseline: ils\nrepeat: 3\nsteps: [link-down: random]";

/// Simulates a shard into a directory.
#[track_caller]
fn shard(sandbox: &Sandbox, share: &str, out: &str) -> Run {
    simulate(sandbox, &["--shard", share, "--out", out]).exits(0)
}

fn copy(sandbox: &Sandbox, from: impl AsRef<Path>, to: &str) {
    Run::of(Command::new("cp").arg("-r").arg(sandbox.path(from)).arg(sandbox.path(to))).exits(0);
}

/// Every file below a folder, by its path from there.
fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let (mut files, mut paths) = (BTreeMap::new(), vec![folder.to_owned()]);
    while let Some(path) = paths.pop() {
        if let Ok(entries) = fs::read_dir(&path) {
            paths.extend(entries.map(|entry| entry.unwrap().path()));
        } else {
            files.insert(path.strip_prefix(folder).unwrap().to_owned(), fs::read(&path).unwrap());
        }
    }
    files
}

fn edit(sandbox: &Sandbox, run: &str, change: impl FnOnce(&mut Value)) {
    let mut results = stored(sandbox, run);
    change(&mut results);
    sandbox.write(&format!("{run}/results.json"), results.to_string());
}

/// Leaves a run as a kill after this many rows would have.
fn cut_short(sandbox: &Sandbox, run: &str, rows: usize) {
    edit(sandbox, run, |results| results["complete"] = json!(false));
    let journal = format!("{run}/journal.jsonl");
    let kept: String = sandbox.read(&journal).split_inclusive('\n').take(rows).collect();
    sandbox.write(&journal, kept);
}

/// Runs a command on a host of this name.
fn on_host(sandbox: &Sandbox, name: &str, line: &str) -> Run {
    let named = r#"hostname "$0" && exec "$@""#;
    let launcher = ["unshare", "--map-root-user", "--uts", "sh", "-c", named, name];
    Run::of(&mut sandbox.command_under(&launcher, &words(line))).exits(0)
}

fn hosts(results: &Value) -> Value {
    items(&results["trials"]).iter().map(|trial| trial["host"]["name"].clone()).collect()
}

#[test]
fn merged_shards_give_the_rows_files_and_conclusions_of_one_run() {
    let sandbox = ring(SWEEP);
    let whole = simulate(&sandbox, &["--out", "whole", "--json"]).exits(0).json();
    for index in 1..=3 {
        shard(&sandbox, &format!("{index}/3"), &format!("parts/{index}"));
    }
    let before = contents(&sandbox.path("parts"));
    let merged = sandbox.json(&words("merge parts/3 parts/1 parts/2 --out merged"));
    for field in ["rows", "trials", "comparison", "complete", "shard"] {
        assert_eq!(merged[field], whole[field], "{field}");
    }
    assert_eq!((rows_of(&merged).len(), &merged["merged_shards"]), (72, &json!(3)));
    let [mut merged, mut whole] = ["merged", "whole"].map(|run| contents(&sandbox.path(run)));
    for own in ["results.json", "report.html"].map(Path::new) {
        assert!(merged.remove(own).is_some() && whole.remove(own).is_some());
    }
    assert!(merged == whole, "the tables, journal, inputs, logs or plots differ");
    assert!(contents(&sandbox.path("parts")) == before, "a shard was changed");
    assert_eq!(sandbox.json(&words("run --resume merged"))["merged_shards"], 3);
}

/// The trials of each of `count` shards.
fn shares(sandbox: &Sandbox, count: usize) -> Vec<Vec<Value>> {
    let trials = |index| {
        let plan = sandbox.json(&words(&format!("run x.yaml --check --shard {index}/{count}")));
        items(&plan["trials"]).to_vec()
    };
    (1..=count).map(trials).collect()
}

#[test]
fn every_shard_gets_whole_units_and_its_part_of_every_point() {
    for (count, units) in [(2, vec![6, 6]), (3, vec![4, 4, 4]), (5, vec![2, 2, 2, 3, 3])] {
        let mut sizes = Vec::new();
        for trials in shares(&ring(SWEEP), count) {
            let mut points: BTreeMap<String, BTreeMap<String, usize>> = BTreeMap::new();
            for trial in &trials {
                let point =
                    format!("{} {}", trial["sweep"]["links.delay"], trial["sweep"]["hello"]);
                let repetitions = points.entry(point).or_default();
                *repetitions.entry(trial["repetition"].to_string()).or_default() += 1;
            }
            assert!(points.values().flat_map(BTreeMap::values).all(|&trials| trials == 3));
            assert!(count == 5 || points.len() == 4, "{points:?}");
            sizes.push(trials.len() / 3);
        }
        sizes.sort();
        assert_eq!(sizes, units);
    }
}

#[test]
fn shares_are_even_when_points_differ_in_size_or_alternate() {
    let sized = ring("workload: {anchors: 2, replicas: 1, prefixes: [10, 40, 20, 30]}");
    for trials in shares(&sized, 2) {
        // The ring has two prefixes of its own.
        assert_eq!(trials.iter().map(|trial| number(trial, "prefixes")).sum::<f64>(), 54.0);
    }
    let alternating = ring("timers: {dead: [10s, 20s, 30s, 40s], hello: [10ms, 2s]}");
    for trials in shares(&alternating, 2) {
        assert_eq!(trials.iter().filter(|trial| trial["sweep"]["hello"] == "10ms").count(), 2);
    }
}

#[test]
fn a_shard_does_not_pass_for_the_whole_experiment() {
    let sandbox = ring(SMALL);
    let printed = shard(&sandbox, "1/2", "a").stdout;
    assert!(printed.starts_with("This is only shard 1/2, with 2 of the experiment's 6 trials"));
    assert!(!printed.contains("dnrp") && !sandbox.path("a/report.html").exists(), "{printed}");
    assert_eq!(stored(&sandbox, "a")["comparison"]["conclusions"], json!(null));
    assert!(sandbox.ok(&words("report a --baseline dnrp")).stdout.contains("only shard 1/2"));
    let page = sandbox.read("a/report.html");
    assert!(page.contains("only shard 1/2") && !page.contains("No validity warning"));
}

#[test]
fn shards_beyond_the_number_of_units_are_empty_and_need_not_be_given() {
    let sandbox = ring("protocols: [dnrp, ils]");
    shard(&sandbox, "1/50", "a");
    assert!(shard(&sandbox, "50/50", "z").stdout.contains("with 0 of the experiment's 2 trials"));
    sandbox.ok(&words("report z"));
    assert_eq!(rows_of(&sandbox.json(&words("merge z a"))).len(), 2);
    assert!(sandbox.error(&words("merge z")).contains("shard 1/50 is missing"));
}

#[test]
fn missing_and_unfinished_shards_are_named_and_none_is_counted_twice() {
    let sandbox = ring(&SMALL.replace("repeat: 3", "repeat: 5"));
    for (share, out) in [("1/5", "a"), ("4/5", "d")] {
        shard(&sandbox, share, out);
    }
    cut_short(&sandbox, "d", 3);
    let error = sandbox.error(&words("merge d a a --out m"));
    assert!(error.contains("shards 2-3,5 of 5 are missing"), "{error}");
    assert!(error.contains("shard 4/5 is unfinished") && error.contains("--resume d"), "{error}");
    assert!(!sandbox.path("m").exists());

    assert!(sandbox.ok(&words("run --resume d")).stderr.contains("1 of 2 trials were done"));
    for (share, out) in [("2/5", "b"), ("3/5", "c"), ("5/5", "e")] {
        shard(&sandbox, share, out);
    }
    copy(&sandbox, "b", "twin");
    let merged = sandbox.ok(&words("merge a twin b c ./a/ d e --json"));
    assert_eq!(merged.stderr.matches("which is counted once").count(), 2, "{}", merged.stderr);
    assert_eq!(rows_of(&merged.json()), rows_of(&simulate(&sandbox, &["--json"]).json()));

    edit(&sandbox, "twin", |results| results["rows"][0]["packets"] = json!(1));
    assert!(sandbox.error(&words("merge a twin b c d e")).contains("with different rows"));
    edit(&sandbox, "twin", |results| drop(results["rows"].as_array_mut().unwrap().pop()));
    assert!(sandbox.error(&words("merge a twin c d e")).contains("twin does not have exactly"));
}

#[test]
fn shards_that_do_not_belong_together_are_refused_with_the_cause() {
    let sandbox = ring(SMALL);
    shard(&sandbox, "1/2", "a");
    let cases = [
        ("--shard 2/2 --seed 5", "their seeds differ"),
        ("--shard 2/2 --repeat 4", "repetitions"),
        ("--shard 2/3", "divide the trials differently (1/2 and 2/3)"),
        ("--repeat 1", "is not a shard"),
    ];
    for (number, (flags, cause)) in cases.iter().enumerate() {
        simulate(&sandbox, &words(&format!("{flags} --out o{number}"))).exits(0);
        let error = sandbox.error(&words(&format!("merge o{number} a --out m")));
        assert!(error.contains(cause), "{error}");
    }
    shard(&sandbox, "2/2", "b");
    assert!(sandbox.error(&words("merge a b --out b/new/m")).contains("within the shard b"));
    assert!(sandbox.error(&words("merge a b --out o0")).contains("never overwrites"));
    assert!(sandbox.error(&words("merge a x.yaml")).contains("x.yaml is not a directory"));
    edit(&sandbox, "b", |results| results["runtime"] = json!("native"));
    assert!(sandbox.error(&words("merge a b")).contains("different runtimes (sim and native)"));
    assert!(!sandbox.path("m").exists() && !sandbox.path("b/new").exists());
}

#[test]
fn another_binary_of_the_same_commit_is_another_build() {
    let sandbox = ring(SMALL);
    let script = r#"cp "$0" other && echo >> other && exec ./other "$@""#;
    let line = words("run x.yaml --runtime sim --shard 2/2 --out b");
    Run::of(&mut sandbox.command_under(&["sh", "-c", script], &line)).exits(0);
    shard(&sandbox, "1/2", "a");
    assert!(sandbox.error(&words("merge a b")).contains("different builds"));
    cut_short(&sandbox, "b", 1);
    assert!(sandbox.error(&words("run --resume b")).contains("another build began this shard"));
}

#[test]
fn what_cannot_be_sharded_is_refused_before_anything_is_made() {
    let sandbox = ring("protocols: [dnrp, ils]\nbaseline: ils\nrepeat: {within: 10%, at-most: 20}");
    let error = simulate(&sandbox, &["--shard", "1/2"]).exits(2).stderr;
    assert!(error.contains("cannot see the others' rows") && error.contains("--repeat"), "{error}");
    for share in ["0/2", "3/2", "1/0", "2", "1/10001", "a/b"] {
        assert!(simulate(&sandbox, &["--shard", share]).exits(2).stderr.contains("I from 1 to N"));
    }
    assert!(!sandbox.path("results").exists());
    simulate(&sandbox, &["--shard", "1/2", "--repeat", "2"]).exits(0);
}

#[test]
fn a_simulated_shard_that_moves_to_another_host_keeps_every_finished_trial() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = ring(SMALL);
    on_host(&sandbox, "one", "run x.yaml --runtime sim --shard 2/2 --out a");
    on_host(&sandbox, "two", "run x.yaml --runtime sim --shard 1/2 --out b");
    cut_short(&sandbox, "a", 3);
    on_host(&sandbox, "three", "run --resume a");
    let merged = sandbox.ok(&words("merge a b --out m --json"));
    assert_eq!(merged.stderr, "");
    let names = hosts(&merged.json());
    assert_eq!(names, json!(["two", "two", "one", "three", "three", "three"]));
    let table = sandbox.read("m/hosts.csv");
    assert!(table.starts_with("trial,host,cpu,cores,kernel,lab_hosts\n1,two,"), "{table}");
    let page = sandbox.read("m/report.html");
    assert!(page.contains("two (2 trials), one (1 trial), three (3 trials): "));
}

#[test]
fn in_containers_a_repetition_that_another_host_began_runs_again_whole() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = ring(
        "protocols: [dnrp, ils]\nbaseline: ils\nrepeat: 3\napps: [{name: hi, routers: [a], run: [echo, hello]}]
steps: [until: hi]",
    );
    on_host(&sandbox, "one", "run x.yaml --runtime native --shard 2/2 --out a");
    on_host(&sandbox, "two", "run x.yaml --runtime native --shard 1/2 --out b");
    let steps = rows_of(&stored(&sandbox, "b")).len() / 2;
    cut_short(&sandbox, "a", 3 * steps + 1);
    copy(&sandbox, "a", "stays");
    assert!(on_host(&sandbox, "one", "run --resume stays").stderr.contains("3 of 4 trials were"));

    let capture = fs::read(sandbox.path("a/captures/0005-dnrp.pcapng")).unwrap();
    let told = on_host(&sandbox, "three", "run --resume a").stderr;
    assert!(told.contains("trials (5) run again") && told.contains("2 of 4 trials were"), "{told}");
    let merged = sandbox.ok(&words("merge a b --out m --json"));
    assert_eq!(hosts(&merged.json()), json!(["two", "two", "one", "one", "three", "three"]));
    assert!(!merged.stderr.contains("host"), "{}", merged.stderr);
    let kept = "m/superseded/shard-2/1";
    assert_eq!(sandbox.read(&format!("{kept}/journal.jsonl")).lines().count(), steps);
    assert!(fs::read(sandbox.path(kept).join("captures/0005-dnrp.pcapng")).unwrap() == capture);
    assert_eq!(contents(&sandbox.path("m/captures")).len(), 6);
    let printed = BTreeSet::from_iter(rows_of(&merged.json()).iter().filter_map(|row| {
        row["apps"][0]["file"]
            .as_str()
            .map(|file| (file.to_owned(), sandbox.read(&format!("m/{file}"))))
    }));
    assert!(printed.len() == 6 && printed.iter().all(|(_, text)| text.contains("hello")));

    edit(&sandbox, "b", |results| results["trials"][0]["host"]["cpu"] = json!("Z80"));
    let told = sandbox.ok(&words("merge a b --out unlike")).stdout;
    for told in [told, sandbox.read("unlike/report.html")] {
        assert!(told.contains("2 kinds of machine"), "{told}");
        assert!(told.contains("in 1 repetition, the protocols are not known to have run on one"));
    }
}
