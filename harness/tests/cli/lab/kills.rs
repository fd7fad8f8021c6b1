//! `kill -9` at seeded random moments. What is asserted holds whichever moment is hit.

use std::fs;
use std::time::{Duration, Instant};

use fastrand::Rng;
use nix::sys::signal::Signal;

use super::{Bench, KITE, PAIR, STUCK, host, signal, words};
use crate::support::{Run, has_runtime, on_both_runtimes, wait_for};

/// Kills of each kind. An engine takes far longer over each.
fn rounds(runtime: &str) -> usize {
    if runtime == "docker" { 2 } else { 8 }
}

impl Bench {
    /// How long a command takes here, which is the span from which moments are drawn.
    fn span_of(&self, line: &str) -> Duration {
        let began = Instant::now();
        self.ok(line);
        began.elapsed()
    }

    fn kill_after(&self, line: &str, moment: Duration) {
        let mut command = self.0.spawn(&words(line));
        std::thread::sleep(moment);
        command.kill().unwrap();
        command.wait().unwrap();
    }

    /// The containers of a new supervisor have its name too, for a moment.
    fn supervisor(&self) -> Option<u64> {
        let depth = |pid| host::process_field(pid, "NSpid").map(|ids| words(&ids).len());
        let own = depth(std::process::id().into())?;
        self.processes_named("icn-supervisor").into_iter().find(|&pid| depth(pid) == Some(own + 1))
    }
}

/// Kills a process of a lab that is starting, and gives each `up`'s error to be checked.
fn kill_during_up(victim: impl Fn(&Bench) -> Option<u64>, names_the_cause: impl Fn(&str) -> bool) {
    let (bench, mut dice) = (Bench::new(STUCK), Rng::with_seed(3));
    bench.0.write("next.yaml", KITE);
    for _ in 0..rounds("native") {
        let span = bench.span_of("up next.yaml --lab net --runtime native");
        bench.ok("down");
        let mut up = bench.0.spawn(&words("up net.yaml --runtime native --timeout 10min"));
        let mut pid = None;
        wait_for("the victim", || {
            pid = victim(&bench);
            pid.is_some()
        });
        // Most happens early.
        std::thread::sleep(span.mul_f64(dice.f64().powi(3)));
        signal(pid.unwrap(), Signal::SIGKILL);
        wait_for("`up` to notice", || up.try_wait().unwrap().is_some());
        let error = Run::wait(up).exits(2).stderr;
        assert!(names_the_cause(&error), "{error}");
        bench.await_no_trace("native");
    }
}

#[test]
fn up_names_a_supervisor_that_is_killed_and_the_next_up_works() {
    if has_runtime("native") {
        kill_during_up(Bench::supervisor, |error| error.contains("the lab's supervisor"));
    }
}

#[test]
fn up_names_a_router_that_is_killed_and_the_next_up_works() {
    if has_runtime("native") {
        let router = |bench: &Bench| bench.processes_named("icn-router").pop();
        kill_during_up(router, |error| error.contains("has died: it was killed by SIGKILL"));
    }
}

on_both_runtimes! {
    fn after_up_or_down_is_killed_down_leaves_nothing_and_up_works(runtime: &str) {
        let (bench, mut dice) = (Bench::new(PAIR), Rng::with_seed(1));
        let up = format!("up net.yaml --runtime {runtime}");
        let spans = [bench.span_of(&up), bench.span_of("down")];
        for round in 0..rounds(runtime) {
            if round % 2 == 1 {
                bench.ok(&up);
            }
            bench.kill_after([&up, "down"][round % 2], spans[round % 2].mul_f64(dice.f64()));
            bench.ok("down");
            bench.await_no_trace(runtime);
        }
        bench.ok(&up);
    }

    fn a_fault_whose_command_is_killed_happens_wholly_or_not_at_all(runtime: &str) {
        let (bench, mut dice) = (Bench::up(KITE, runtime, "--set dead=1h"), Rng::with_seed(2));
        let span = bench.span_of("link set a b --cost 2");
        let faults = ["link down b c", "prefix add d /new", "router kill e", "link set c d --cost 3"];
        let repairs = ["link up b c", "prefix del d /new", "router start e", "link set c d --cost 1"];
        for _ in 0..3 {
            for (fault, repair) in faults.into_iter().zip(repairs) {
                for line in [fault, repair] {
                    bench.kill_after(line, span.mul_f64(0.5 + dice.f64()));
                    // Its neighbours would wait out the dead time for a killed router.
                    if repair != "router start e" {
                        bench.verify();
                    }
                    bench.run(line);
                }
            }
            assert_eq!(bench.verify()["routes"], 10);
        }
    }
}

#[test]
fn an_event_that_a_killed_command_had_begun_is_finished_by_the_next_command() {
    if !has_runtime("native") {
        return;
    }
    let bench = Bench::up(KITE, "native", "");
    let lab = fs::read_dir(bench.0.state_dir()).unwrap().next().unwrap().unwrap().path();
    let intends = || fs::metadata(lab.join("intent")).is_ok_and(|intent| intent.len() > 0);
    wait_for("a command to be caught half way", || {
        let cost = if bench.status()["links"][1]["cost"] == 1 { 2 } else { 1 };
        let mut command = bench.0.spawn(&words(&format!("link set b c --cost {cost}")));
        while command.try_wait().unwrap().is_none() && !intends() {}
        command.kill().unwrap();
        command.wait().unwrap();
        let caught = intends();
        bench.verify();
        assert!(!caught || bench.distance("b", "/far") == Some(cost + 1));
        caught
    });
    assert!(!lab.join("intent").exists());
}

#[test]
fn down_removes_what_a_killed_down_left_without_its_record() {
    let bench = Bench::new(PAIR);
    let mut directories = fs::DirBuilder::new();
    std::os::unix::fs::DirBuilderExt::mode(directories.recursive(true), 0o700);
    directories.create(bench.0.state_dir().join("lab-0123456789ab/r0")).unwrap();
    bench.ok("down");
    bench.assert_no_trace("native");
}
