//! However a lab ends, nothing of it is left, and the next one works.

use std::fs;
use std::os::unix::fs::symlink;

use nix::sys::signal::Signal;
use serde_json::json;

use super::{Bench, KITE, PAIR, STUCK, host, signal, words};
use crate::support::{Run, has_runtime, on_both_runtimes, wait_for};

/// Signals an `up` once one of its routers' directories has this file.
fn signal_up(bench: &Bench, runtime: &str, file: &str, how: Signal) -> Run {
    let up = bench.0.spawn(&["up", "net.yaml", "--runtime", runtime, "--keep"]);
    wait_for("the lab to be under way", || bench.has_router_file(file));
    signal(up.id(), how);
    Run::wait(up)
}

on_both_runtimes! {
    fn down_needs_only_the_name_and_leaves_nothing(runtime: &str) {
        let bench = Bench::up(KITE, runtime, "");
        let pids = bench.pids();
        assert!(pids.len() == 5 && pids.iter().all(|&pid| host::is_running(pid)));
        assert!(bench.traces(runtime).len() > 5);
        bench.ok("router pause a");
        fs::remove_file(bench.0.path("net.yaml")).unwrap();
        assert_eq!(bench.json("down --lab net"), json!({"removed": ["net"]}));
        assert!(!pids.into_iter().any(host::is_running));
        bench.assert_no_trace(runtime);
        assert_eq!(bench.json("status"), json!({"labs": []}));
    }

    fn an_interrupted_up_leaves_nothing(runtime: &str) {
        let bench = Bench::new(STUCK);
        for (file, how) in [(".", Signal::SIGINT), ("control", Signal::SIGTERM)] {
            assert!(signal_up(&bench, runtime, file, how).exits(2).stderr.contains("interrupted"));
            bench.assert_no_trace(runtime);
        }
    }

    fn a_killed_up_leaves_nothing(runtime: &str) {
        let bench = Bench::new(STUCK);
        for file in [".", "init", "control"] {
            assert_eq!(signal_up(&bench, runtime, file, Signal::SIGKILL).code, None);
            bench.await_no_trace(runtime);
        }
    }

    fn an_experiment_keeps_its_lab_to_itself_and_takes_it_down_when_killed(runtime: &str) {
        let bench = Bench::new(PAIR);
        let steps = "steps: [{link-down: [a, b], wait: 10min}, link-up: last]";
        bench.0.write("slow.yaml", format!("topology: net.yaml\nprotocols: [dnrp]\n{steps}"));
        let run = bench.0.spawn(&["run", "slow.yaml", "--runtime", runtime]);
        wait_for("the routers", || bench.has_router_file("control"));
        wait_for("the first step", || bench.status()["links"][0]["state"] == "down");
        assert_eq!(bench.status()["state"], "owned");
        bench.refuses("link up a b", "belongs to a running experiment");
        signal(run.id(), Signal::SIGKILL);
        assert_eq!(Run::wait(run).code, None);
        bench.await_no_trace(runtime);
    }

    fn a_lab_that_does_not_converge_is_removed_unless_it_is_to_be_kept(runtime: &str) {
        let bench = Bench::new(STUCK);
        let up = format!("up net.yaml --runtime {runtime} --timeout 50ms");
        let report = bench.run(&up).exits(1).stdout;
        assert!(report.contains("router a: has no adjacency with b"), "{report}");
        bench.assert_no_trace(runtime);
        let result = bench.run(&format!("{up} --keep --json")).exits(1).json();
        assert_eq!((&result["converged"], &result["kept"]), (&json!(false), &json!(true)));
        assert_eq!(bench.status()["converged"], false);
        bench.ok("link set a b --delay 0");
        assert_eq!(bench.verify()["routes"], 16);
    }

    fn of_racing_ups_one_wins_and_the_others_are_refused(runtime: &str) {
        let bench = Bench::new(PAIR);
        let up = format!("up net.yaml --runtime {runtime}");
        let mut runs = [(); 3].map(|()| bench.0.spawn(&words(&up))).map(Run::wait);
        runs.sort_by_key(|run| run.code);
        assert_eq!(runs.each_ref().map(|run| run.code), [0, 2, 2].map(Some), "{runs:?}");
        assert!(runs[1..].iter().all(|run| run.stderr.contains("a lab named `net` is already")));
        let pids = bench.pids();
        bench.refuses(&up, "a lab named `net` is already up");
        assert_eq!(bench.pids(), pids);
        bench.verify();
    }

    fn a_lab_that_is_starting_is_left_to_its_command(runtime: &str) {
        let bench = Bench::new(STUCK);
        let up = bench.0.spawn(&["up", "net.yaml", "--runtime", runtime]);
        wait_for("the routers", || bench.has_router_file("control"));
        assert_eq!(bench.status()["state"], "starting");
        bench.refuses("link down a b", "still starting");
        bench.refuses("down --all", "a command that is still running");
        signal(up.id(), Signal::SIGINT);
        Run::wait(up).exits(2);
        bench.assert_no_trace(runtime);
    }

    fn a_stale_lab_is_noticed_and_can_be_replaced_or_removed(runtime: &str) {
        let bench = Bench::up(PAIR, runtime, "");
        let spoil = || {
            let inits: Vec<u64> = bench.pids().into_iter().map(host::parent).collect();
            let victims = if runtime == "native" { vec![host::parent(inits[0])] } else { inits };
            victims.into_iter().for_each(|pid| signal(pid, Signal::SIGKILL));
            wait_for("the lab to be stale", || bench.status()["state"] == "stale");
        };
        spoil();
        bench.refuses("verify", "lab `net` is stale");
        let up = bench.ok(&format!("up net.yaml --runtime {runtime}"));
        assert!(up.stderr.contains("replacing the stale lab net"), "{}", up.stderr);
        spoil();
        bench.ok("down --lab net");
        bench.await_no_trace(runtime);
    }
}

#[test]
fn without_its_engine_a_lab_is_stopped_and_its_containers_are_removed_later() {
    if !has_runtime("docker") {
        return;
    }
    let bench = Bench::new(PAIR);
    let socket = bench.0.path("engine");
    symlink(host::engine_socket(), &socket).unwrap();
    let mut up = bench.0.command(&["up", "net.yaml", "--json"]);
    let up = Run::of(up.env("DOCKER_HOST", format!("unix://{}", socket.display()))).exits(0);
    assert_eq!(up.json()["runtime"], "docker");
    let pids = bench.pids();
    fs::remove_file(&socket).unwrap();
    bench.verify();
    bench.refuses("down", &format!("no engine answers at {}", socket.display()));
    assert!(!pids.into_iter().any(host::is_running));
    assert_eq!(bench.containers(), 2);
    assert_eq!(bench.json("down --all"), json!({"removed": ["net"]}));
    bench.assert_no_trace("docker");
}
