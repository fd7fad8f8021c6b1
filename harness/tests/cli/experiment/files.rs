//! A run's directory: what it holds, and what survives a bad end.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::MetadataExt;
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::json;

use super::*;
use crate::support::{is_root, skip, wait_for};

const LONG: &str =
    "protocols: [dnrp, ils]\nrepeat: 3\nsteps: [link-down: random, wait: 5min, link-up: last]";

#[test]
fn runs_get_new_directories_and_never_overwrite() {
    let sandbox = ring("name: ../my run");
    for expected in ["results/my-run-001", "results/my-run-002"] {
        assert_eq!(simulate(&sandbox, &["--json"]).exits(0).json()["directory"], expected);
    }
    let before = sandbox.read("results/my-run-001/results.json");
    let error = simulate(&sandbox, &["--out", "results/my-run-001", "--seed", "2"]).exits(2);
    assert!(error.stderr.contains("never overwrites"));
    assert_eq!(sandbox.read("results/my-run-001/results.json"), before);
}

#[test]
fn results_say_how_they_were_made_and_the_csv_agrees_with_them() {
    let sandbox = ring("seed: 9\nsteps: [{name: '=cmd(), \"x\"', link-down: [a, b]}]");
    simulate(&sandbox, &["--out", "o"]).exits(0);
    let results = stored(&sandbox, "o");
    let head = ["version", "complete", "seed", "runtime"].map(|field| results[field].clone());
    assert_eq!(head, [json!(1), json!(true), json!(9), json!("sim")]);
    let kernel = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap();
    assert_eq!(results["host"]["kernel"], kernel.trim());
    assert_eq!(results["trials"][0]["options"]["dead"], "4s");
    assert!(sandbox.read("o/report.html").contains("dnrp"));
    assert_eq!(sandbox.json(&["topo", "check", "o/inputs/topology-1.yaml"])["links"], 5);

    let mut csv = csv::Reader::from_path(sandbox.path("o/results.csv")).unwrap();
    let lines: Vec<std::collections::BTreeMap<String, String>> =
        csv.deserialize().map(Result::unwrap).collect();
    assert_eq!((lines.len(), &lines[1]["label"][..]), (2, "'=cmd(), \"x\""));
    for field in ["repetition", "converged", "convergence_ms", "packets", "bytes", "operations"] {
        assert_eq!(lines[1][field], results["rows"][1][field].to_string());
    }
}

#[test]
fn a_record_is_in_order_of_time_and_adds_up_to_its_rows() {
    let sandbox =
        ring("steps: [{link-down: [a, b], wait: 150us}, link-flap: [a, d], router-kill: c]");
    simulate(&sandbox, &["--out", "o"]).exits(0);
    let file = fs::File::open(sandbox.path("o/logs/0001-dnrp.jsonl.gz")).unwrap();
    let (mut packets, mut events, mut latest) = (Vec::new(), 0, 0.0);
    for line in BufReader::new(flate2::read::GzDecoder::new(file)).lines().skip(1) {
        let entry: Value = serde_json::from_str(&line.unwrap()).unwrap();
        let (kind, body) = entry.as_object().unwrap().iter().next().unwrap();
        let time = number(body.get("batch").unwrap_or(body), "time");
        assert!(time >= std::mem::replace(&mut latest, time));
        events += usize::from(kind == "event");
        packets.extend((kind == "begin").then_some(0));
        *packets.last_mut().unwrap() +=
            body["batch"]["events"][0]["Work"]["packets"].as_u64().unwrap_or(0);
    }
    assert_eq!(json!(packets), column(&rows_of(&stored(&sandbox, "o")), "packets"));
    assert_eq!(events, 12);
}

#[test]
fn a_run_that_is_interrupted_or_killed_resumes_to_the_same_results() {
    let sandbox = ring(LONG);
    simulate(&sandbox, &["--out", "whole"]).exits(0);
    for (out, signal) in [("interrupted", Signal::SIGINT), ("killed", Signal::SIGKILL)] {
        let child = sandbox.spawn(&["run", "x.yaml", "--runtime", "sim", "--out", out]);
        let journal = sandbox.path(out).join("journal.jsonl");
        let written = || fs::read_to_string(&journal).map_or(0, |text| text.matches('\n').count());
        wait_for("a trial and a half", || written() >= 6);
        kill(Pid::from_raw(child.id() as i32), signal).unwrap();
        let run = Run::wait(child);
        assert_eq!(run.stderr.contains("--resume"), signal == Signal::SIGINT, "{run:?}");
        let partial = stored(&sandbox, out);
        assert!(partial["complete"] == false && rows_of(&partial).len() >= 5);
        let torn = fs::read_to_string(&journal).unwrap() + "{\"trial\": 2, \"prot";
        fs::write(&journal, torn).unwrap();
    }
    sandbox.write("x.yaml", "the inputs are stored, so this is not read");
    for out in ["interrupted", "killed", "killed"] {
        sandbox.ok(&["run", "--resume", out]);
        assert_eq!(sandbox.read(&format!("{out}/results.csv")), sandbox.read("whole/results.csv"));
        assert_eq!(stored(&sandbox, out)["complete"], true);
    }
}

#[test]
fn a_full_disk_loses_no_finished_row() {
    let sandbox = ring("repeat: 30\nsteps: [link-down: random, link-up: last]");
    let harness = sandbox.command(&[]).get_program().to_owned();
    let script = r#"mkdir disk && mount -t tmpfs -o size=440k none disk || exit 77
        "$0" run x.yaml --runtime sim --jobs 1 --out disk/o; status=$?; cp -r disk/o o; exit $status"#;
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--mount", "sh", "-c", script]).arg(harness);
    let run = Run::of(command.current_dir(sandbox.dir()));
    if run.code == Some(77) || run.stderr.starts_with("unshare:") {
        return skip("it needs a mount namespace");
    }
    assert!(run.exits(2).stderr.contains("No space left"));
    let kept = rows_of(&stored(&sandbox, "o"));
    // The disk may have filled in the middle of the journal's last line.
    assert_eq!(kept.len(), sandbox.read("o/journal.jsonl").matches('\n').count());
    assert!(kept.len() > 3);
    let all = rows_of(&sandbox.json(&["run", "--resume", "o"]));
    assert_eq!((all.len(), &all[..kept.len()]), (90, &kept[..]));
}

#[test]
fn results_from_a_later_release_or_a_damaged_plan_are_refused() {
    let sandbox = ring("steps: [link-down: [a, b]]");
    simulate(&sandbox, &["--out", "o"]).exits(0);
    let plan = sandbox.read("o/inputs/plan.json");
    sandbox.write("o/inputs/plan.json", plan.replace("\"Link\":[0,", "\"Link\":[99,"));
    assert!(sandbox.error(&["run", "--resume", "o"]).contains("damaged"));
    sandbox.write("o/results.json", r#"{"version": 2, "rows": "elsewhere"}"#);
    assert!(sandbox.error(&["run", "--resume", "o"]).contains("version 2"));
}

#[test]
fn under_sudo_the_invoking_user_owns_the_results() {
    if !is_root() {
        return skip("it needs root");
    }
    let sandbox = ring("");
    let mut command = sandbox.command(&["run", "x.yaml", "--runtime", "sim"]);
    Run::of(command.env("SUDO_UID", "4321").env("SUDO_GID", "4322")).exits(0);
    let mut paths = vec![sandbox.path("results")];
    while let Some(path) = paths.pop() {
        let file = path.metadata().unwrap();
        assert_eq!((file.uid(), file.gid()), (4321, 4322), "{path:?}");
        paths.extend(fs::read_dir(path).into_iter().flatten().map(|entry| entry.unwrap().path()));
    }
}
