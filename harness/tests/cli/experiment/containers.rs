//! Runs on real routers.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::json;

use super::*;
use crate::support::{has_runtime, on_both_runtimes, wait_for};

const STEPS: &str = "protocols: [lscr, dnrp, dcr, ils, nlsr]\nsteps:
  - link-down: random
  - link-up: last
  - prefix-add: random
  - prefix-del: random
  - {router-kill: hub, wait: false}
  - router-start: last
  - link-flap: {link: random, count: 2, down: 20ms, up: 20ms}
  - partition: random";

on_both_runtimes! {
    fn one_lab_takes_every_protocol_through_the_simulators_events(runtime: &str) {
        let sandbox = ring(STEPS);
        let results = sandbox.json(&["run", "x.yaml", "--runtime", runtime, "--out", "o"]);
        let rows = rows_of(&results);
        assert_eq!(results["runtime"], runtime);
        let simulated = simulated(STEPS);
        for field in ["protocol", "chosen", "split", "converged"] {
            assert_eq!(column(&rows, field), column(&simulated, field), "{field}");
        }
        for row in &rows {
            assert_eq!((&row["counted_by"], &row["capture_mismatch"]), (&json!("capture"), &json!(null)));
            if row["step"].as_str().unwrap().starts_with("prefix") {
                for field in ["packets", "bytes", "entries"] {
                    assert_eq!(row[field], row[format!("router_{field}")], "{row}");
                }
                assert!(number(row, "packets") > 0.0 && number(row, "convergence_ms") > 0.0);
            }
        }
        assert!(sandbox.path("o/captures/0005-nlsr.pcapng").exists());
        assert_eq!(sandbox.json(&["status"])["labs"], json!([]));
    }

    fn an_interrupted_run_removes_its_lab_and_resumes(runtime: &str) {
        let sandbox = ring("protocols: [dnrp, ils]\nsteps: [wait: 1s]");
        let child = sandbox.spawn(&["run", "x.yaml", "--runtime", runtime, "--out", "o"]);
        let journal = sandbox.path("o/journal.jsonl");
        wait_for("the first row", || journal.metadata().is_ok_and(|file| file.len() > 0));
        assert!(sandbox.error(&["run", "--resume", "o"]).contains("another run"));
        kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
        assert!(Run::wait(child).exits(2).stderr.contains("interrupted"));
        assert_eq!(sandbox.json(&["status"])["labs"], json!([]));
        let rows = rows_of(&sandbox.json(&["run", "--resume", "o"]));
        assert_eq!(column(&rows, "step"), json!(["start", "wait", "start", "wait"]));
    }
}

#[test]
fn an_ordinary_user_can_sweep_topologies_without_a_capture() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = Sandbox::unprivileged();
    sandbox.write("ring.yaml", RING);
    sandbox.write("pair.yaml", "links: [[a, b]]");
    sandbox.write("x.yaml", "topology: [ring.yaml, pair.yaml]\nsteps: [link-down: [a, b]]");
    let results =
        sandbox.json(&["run", "x.yaml", "--runtime", "native", "--no-capture", "--out", "o"]);
    let rows = rows_of(&results);
    assert_eq!(column(&rows, "routers"), json!([5, 5, 2, 2]));
    assert!(rows.iter().all(|row| row["counted_by"] == "routers" && row["converged"] == true));
    assert!(!sandbox.path("o/captures").exists());
}

#[test]
fn a_router_that_the_host_stalls_flags_the_row() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = ring("timers: {hello: 50ms}\nsteps: [wait: 4s]");
    let child = sandbox.spawn(&["run", "x.yaml", "--runtime", "native", "--out", "o"]);
    let journal = sandbox.path("o/journal.jsonl");
    wait_for("the first row", || journal.metadata().is_ok_and(|file| file.len() > 0));
    let pid = sandbox.json(&["status"])["labs"][0]["routers"][4]["pid"].as_i64().unwrap();
    let router = Pid::from_raw(pid as i32);
    kill(router, Signal::SIGSTOP).unwrap();
    wait_for("d to lose e", || sandbox.ok(&["logs", "d"]).stdout.contains("silence"));
    kill(router, Signal::SIGCONT).unwrap();
    assert!(Run::wait(child).exits(0).stdout.contains("lost with no injected cause"));
    assert!(number(&rows_of(&stored(&sandbox, "o"))[1], "unexplained_losses") >= 1.0);
}
