//! `harness run --on slurm`, as an ordinary user.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::{Cluster, HOSTS, Running};
use crate::support::{Run, Sandbox, find, items, next_line, wait_for, words};

const RING: &str = "links: [[a, b], [b, c], [c, d], [d, a]]\nprefixes: {/v: [a]}\n";
const QUICK: &str = "repeat: 3\nsteps: [link-down: random]";
/// A shard of it lasts for seconds after its first trial.
const LONG: &str = "repeat: 8\nsteps: [link-down: random, wait: 10min, link-up: last]";
const LONG_ROWS: usize = 4;
const SIMULATE: &str = "run x.yaml --runtime sim --on slurm";

/// An experiment on a cluster. Its jobs are cancelled in the end.
struct Sweep {
    cluster: Cluster,
    sandbox: Sandbox,
}

fn sandbox(experiment: &str) -> Sandbox {
    let sandbox = Sandbox::unprivileged();
    sandbox.write("ring.yaml", RING);
    let head = "topology: ring.yaml\nprotocols: [dnrp, ils]\nbaseline: ils";
    sandbox.write("x.yaml", format!("{head}\n{experiment}\n"));
    sandbox
}

impl Sweep {
    fn new(experiment: &str) -> Sweep {
        Sweep { cluster: Cluster::get(), sandbox: sandbox(experiment) }
    }

    fn command(&self, line: &str) -> Command {
        self.cluster.harness_command(&self.sandbox, "host1", &words(line))
    }

    fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    /// Starts two shards in `o`, and gives the array's id once both have finished a trial.
    fn start(&self) -> (Running, String) {
        let running = Running::start(self.command(&format!("{SIMULATE} --shards 2 --out o")));
        wait_for("a trial in each shard", || {
            [1, 2].iter().all(|&shard| self.journal(shard).lines().count() > LONG_ROWS)
        });
        (running, self.queue("%F").remove(0))
    }

    fn journal(&self, shard: usize) -> String {
        let path = self.sandbox.path(format!("o/slurm/shards/{shard}/journal.jsonl"));
        fs::read_to_string(path).unwrap_or_default()
    }

    fn queue(&self, format: &str) -> Vec<String> {
        self.cluster.lines("host1", &["squeue", "--noheader", "--array", "--format", format])
    }

    fn admin(&self, line: &str) {
        self.cluster.on("host1", &words(line)).exits(0);
    }

    /// Puts a script in front of one of Slurm's commands, which it knows as `$real`.
    fn wrap(&self, command: &mut Command, program: &str, script: &str) {
        let real = find(program).unwrap();
        let text = format!("#!/bin/sh\nreal={}\n{script}\n", real.display());
        let file = self.sandbox.write(&format!("bin/{program}"), text);
        fs::set_permissions(file, fs::Permissions::from_mode(0o755)).unwrap();
        let path = std::env::var("PATH").unwrap();
        command.env("PATH", format!("{}:{path}", self.sandbox.path("bin").display()));
    }

    /// Gives the sweep's results.
    #[track_caller]
    fn assert_equals_a_local_run(&self, out: &str) -> Value {
        let local = self.sandbox.json(&words("run x.yaml --runtime sim --out local"));
        let read = |run: &str, file: &str| self.sandbox.read(&format!("{run}/{file}"));
        let results: Value = serde_json::from_str(&read(out, "results.json")).unwrap();
        assert!(results["rows"] == local["rows"] && results["comparison"] == local["comparison"]);
        assert!(read(out, "results.csv") == read("local", "results.csv"));
        assert!(read(out, "report.html").contains("id=\"replay\""));
        assert!(hosts(&results).iter().all(|host| HOSTS.contains(host)));
        results
    }
}

impl Drop for Sweep {
    fn drop(&mut self) {
        self.cluster.on("host1", &["scancel", "--user=65534"]);
        if !std::thread::panicking() {
            wait_for("the queue to empty", || self.queue("%i").is_empty());
        }
    }
}

fn hosts(results: &Value) -> Vec<&str> {
    items(&results["trials"]).iter().map(|trial| trial["host"]["name"].as_str().unwrap()).collect()
}

/// Each of the shard's trials was begun once, but for one that was cut short.
#[track_caller]
fn assert_no_trial_ran_twice(journal: &str) {
    let trials = journal.matches("\"step\":\"link-up\"").count();
    let begun = journal.matches("\"step\":\"start\"").count();
    assert!(trials == 8 && begun <= 9, "{trials} trials were finished, and {begun} begun");
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_sweep_with_one_job_killed_midway_gives_the_rows_of_a_local_run() {
    let sweep = Sweep::new(LONG);
    let (running, id) = sweep.start();
    sweep.admin(&format!("scancel --batch --signal=KILL {id}_2"));
    let error = running.wait().exits(2).stderr;
    assert!(error.contains(&format!("shard 2 is unfinished: job {id}_2 on host")), "{error}");
    assert!(error.contains("of 16 trials; jobs: ") && error.contains("--resume o"), "{error}");

    let experiment = sweep.sandbox.read("x.yaml");
    sweep.sandbox.write("x.yaml", "the inputs are stored, so this is not read");
    let resumed = sweep.run("run --resume o -- --nodelist=host3").exits(0);
    assert!(resumed.stderr.contains("runs shards 2 of 2"), "{}", resumed.stderr);
    sweep.sandbox.write("x.yaml", experiment);
    assert!(hosts(&sweep.assert_equals_a_local_run("o")).contains(&"host3"));
    assert_no_trial_ran_twice(&sweep.journal(2));
    assert!(!sweep.run("run --resume o --on slurm").exits(0).stderr.contains("job"));
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_job_that_is_requeued_goes_on_where_it_stopped() {
    let sweep = Sweep::new(LONG);
    let (running, id) = sweep.start();
    sweep.admin(&format!("scontrol requeue {id}_1"));
    let told = running.wait().exits(0).stderr;
    assert_eq!(told.matches("runs shards").count(), 1, "{told}");
    assert_eq!(items(&sweep.assert_equals_a_local_run("o")["resumed"]).len(), 1);
    assert_no_trial_ran_twice(&sweep.journal(1));
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn ctrl_c_cancels_the_jobs_and_one_that_fails_on_resuming_shows_its_error() {
    let sweep = Sweep::new(LONG);
    let (mut running, _) = sweep.start();
    assert!(sweep.run("run --resume o").exits(2).stderr.contains("another run is using"));
    running.signal(Signal::SIGINT);
    assert!(running.wait().exits(2).stderr.contains("the jobs are cancelled"));
    wait_for("the jobs to end", || sweep.queue("%i").is_empty());
    assert!(!sweep.sandbox.path("o/slurm/finished/1").exists());

    let (file, journal) = ("o/slurm/shards/1/journal.jsonl", sweep.journal(1));
    sweep.sandbox.write(file, "damaged\n");
    let error = sweep.run("run --resume o").exits(2).stderr;
    assert!(error.contains("is FAILED\n  cannot read ") && error.contains(file), "{error}");
    sweep.sandbox.write(file, journal);
    assert!(sweep.run("run --resume o").exits(0).stderr.contains("runs shards 1 of 2"));
    sweep.assert_equals_a_local_run("o");
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn jobs_outlive_their_command_and_are_not_submitted_twice_even_if_squeue_fails() {
    let sweep = Sweep::new(LONG);
    let (mut running, _) = sweep.start();
    running.signal(Signal::SIGHUP);
    assert!(running.wait().exits(2).stderr.contains("the jobs go on"));

    let mut resume = sweep.command("run --resume o");
    let fails_once = r#"mkdir failed 2>/dev/null && echo timed out >&2 && exit 1; exec $real "$@""#;
    sweep.wrap(&mut resume, "squeue", fails_once);
    let told = Run::of(resume.env("SQUEUE_PARTITION", "other")).exits(0).stderr;
    assert!(told.contains("squeue failed: timed out") && !told.contains("runs shards"), "{told}");
    assert_eq!(sweep.assert_equals_a_local_run("o")["resumed"], json!([]));
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_command_that_is_killed_as_it_submits_leaves_jobs_that_resuming_finds() {
    let sweep = Sweep::new(QUICK);
    let mut first = sweep.command(&format!("{SIMULATE} --out o"));
    let kills =
        r#"case "$*" in *--array*) $real --hold "$@"; kill -KILL $PPID;; *) $real "$@";; esac"#;
    sweep.wrap(&mut first, "sbatch", kills);
    assert_ne!(Run::of(&mut first).code, Some(0));

    let mut resumed = Running::start(sweep.command("run --resume o"));
    let line = next_line(resumed.child().stderr.as_mut().unwrap());
    assert_eq!(line, "0 of 6 trials; jobs: 3 pending (JobHeldUser)");
    let id = sweep.queue("%F %r").into_iter().find(|job| job.ends_with("JobHeldUser")).unwrap();
    sweep.admin(&format!("scontrol release {}", words(&id)[0]));
    assert!(!resumed.wait().exits(0).stderr.contains("runs shards"));
    sweep.assert_equals_a_local_run("o");
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_sweep_keeps_to_the_largest_array_and_takes_any_directory() {
    let sweep = Sweep::new(QUICK);
    let out = "it's \"100%j\" $(x) \\ é";
    let mut command = sweep.command(&format!("{SIMULATE} --shards 3"));
    command.args(["--out", out, "--", "--export=NONE", "-w", "host2"]);
    sweep.wrap(&mut command, "scontrol", r#"$real "$@" | sed '/^MaxArraySize/s/=.*/= 3/'"#);
    let told = Run::of(&mut command).exits(0).stderr;
    assert!(told.contains("lowered to 2") && told.contains("runs shards 1-2 of 2"), "{told}");
    assert_eq!(hosts(&sweep.assert_equals_a_local_run(out)), ["host2"; 6]);
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn containers_run_without_root_and_each_repetition_has_one_host() {
    let sweep = Sweep::new(QUICK);
    let results = sweep.run("run x.yaml --on slurm --out o --json").exits(0).json();
    assert_eq!((&results["runtime"], &results["merged_shards"]), (&json!("native"), &json!(3)));
    let hosts = hosts(&results);
    assert!(hosts.chunks(2).all(|pair| pair[0] == pair[1]), "{hosts:?}");
    assert!(items(&results["rows"]).iter().all(|row| row["counted_by"] == "capture"));
    assert_eq!(fs::read_dir(sweep.sandbox.path("o/captures")).unwrap().count(), 6);

    // As if the command had been killed near the end of its merge.
    let capture = || fs::read(sweep.sandbox.path("o/captures/0006-ils.pcapng")).unwrap();
    let before = capture();
    fs::remove_file(sweep.sandbox.path("o/results.json")).unwrap();
    assert_eq!(sweep.run("run --resume o --json").exits(0).json()["rows"], results["rows"]);
    assert!(!before.is_empty() && capture() == before);
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn nodes_that_cannot_run_the_sweep_are_found_before_it_is_submitted() {
    let sweep = Sweep::new(QUICK);
    let refusal = |command: &mut Command| {
        let error = Run::of(command).exits(2).stderr;
        assert!(!error.contains("runs shards") && !sweep.sandbox.path("o").exists(), "{error}");
        error
    };
    let mut without_labs = sweep.command("run x.yaml --on slurm --out o");
    let error = refusal(without_labs.env("HARNESS_STATE_DIR", "/proc/none"));
    assert!(error.contains("allows only the simulator") && error.contains("/proc/none"), "{error}");

    // Each host has its own /run.
    sweep.admin("install -d -o 65534 /run/unshared");
    let error =
        refusal(&mut sweep.command(&format!("{SIMULATE} --out /run/unshared/o -- -x host1")));
    assert!(error.contains("The node cannot see /run/unshared/o"), "{error}");
    sweep.admin("rmdir /run/unshared");

    let error = refusal(&mut sweep.command(&format!("{SIMULATE} --out o -- -p none")));
    assert!(error.contains("invalid partition"), "{error}");
}

#[test]
fn what_would_break_a_sweep_is_refused_without_a_cluster() {
    let sandbox = sandbox(QUICK);
    let error =
        |line: &str| Run::of(sandbox.command(&words(line)).env("PATH", "/none")).exits(2).stderr;
    assert!(error(SIMULATE).contains("needs Slurm's commands on PATH"));
    assert!(error(&format!("{SIMULATE} -- --array=1-9")).contains("--shards sets its size"));
    assert!(error(&format!("{SIMULATE} --check -- --wrap ls")).contains("its own script"));
    assert!(error(&format!("{SIMULATE} --shard 1/2")).contains("cannot be used with"));
    assert!(error(&format!("{SIMULATE} --plane ip")).contains("no kernel to forward IP"));
    assert!(error("run x.yaml -- --time=5").contains("need --on slurm"));
    assert!(!sandbox.path("results").exists());
    sandbox.ok(&words("run --runtime sim --out o -- x.yaml"));
    assert!(error("run --resume o --on slurm").contains("no sweep that was begun with --on slurm"));
}
