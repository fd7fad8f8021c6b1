//! Labs of real containers, driven through the commands that users have.

mod commands;
mod doctor;
mod faults;
mod host;
mod impairments;
mod isolation;
mod kills;
mod lifecycle;
mod outages;
mod pitfalls;
mod refusals;
mod shipping;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use crate::support::{Run, Sandbox};

/// A square with a tail: a - b - c - d - a, and c - e.
const KITE: &str = "
links: [[a, b], [b, c], [c, d], [d, a], [c, e]]
prefixes: {/near: [a, c], /far: [e]}
";
const PAIR: &str = "links: [[a, b]]\nprefixes: {/a: [a]}";
/// No hello crosses its first link while a test runs, so it never converges.
const STUCK: &str = "links: [{ends: [a, b], delay: 1h}, [b, c], [c, d]]";
/// Timers with which a silent failure is noticed soon.
const BRISK: &str = "--set hello=50ms --set dead=500ms";

/// A sandbox that takes whole command lines, split at spaces.
struct Bench(Sandbox);

impl Bench {
    fn new(topology: &str) -> Bench {
        Bench::within(Sandbox::new(), topology)
    }

    /// The topology is in `net.yaml`, so its lab is `net`.
    fn within(sandbox: Sandbox, topology: &str) -> Bench {
        sandbox.write("net.yaml", topology);
        Bench(sandbox)
    }

    #[track_caller]
    fn up(topology: &str, runtime: &str, flags: &str) -> Bench {
        let bench = Bench::new(topology);
        bench.ok(&format!("up net.yaml --runtime {runtime} {flags}"));
        bench
    }

    fn run(&self, line: &str) -> Run {
        self.0.run(&words(line))
    }

    #[track_caller]
    fn ok(&self, line: &str) -> Run {
        self.run(line).exits(0)
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        self.0.json(&words(line))
    }

    /// The command must exit with status 2 and say this.
    #[track_caller]
    fn refuses(&self, line: &str, reason: &str) {
        let error = self.0.error(&words(line));
        assert!(error.contains(reason), "`{line}` did not say `{reason}`:\n{error}");
    }

    #[track_caller]
    fn verify(&self) -> Value {
        self.json("verify --timeout 120s")
    }

    /// The status of the only lab.
    fn status(&self) -> Value {
        self.json("status")["labs"][0].take()
    }

    fn router(&self, name: &str) -> Value {
        items(&self.status()["routers"]).iter().find(|r| r["name"] == name).unwrap().clone()
    }

    fn pids(&self) -> Vec<u64> {
        items(&self.status()["routers"]).iter().filter_map(|r| r["pid"].as_u64()).collect()
    }

    fn distance(&self, router: &str, prefix: &str) -> Option<u64> {
        self.json(&format!("routes {router}"))["routers"][router][prefix]["distance"].as_u64()
    }

    /// The entries of one kind in a router's log.
    fn log(&self, router: &str, event: &str) -> Vec<Value> {
        let log = self.json(&format!("logs {router} --counters"));
        items(&log["entries"]).iter().filter(|entry| entry["event"] == event).cloned().collect()
    }
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

#[track_caller]
fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

fn signal(pid: impl Into<u64>, signal: Signal) {
    kill(Pid::from_raw(pid.into() as i32), signal).unwrap();
}
