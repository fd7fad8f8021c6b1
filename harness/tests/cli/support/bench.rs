//! Drives one lab by whole command lines.

use serde_json::Value;

use super::{Run, Sandbox};

/// A sandbox that takes whole command lines, split at spaces.
pub struct Bench(pub Sandbox);

impl Bench {
    pub fn new(topology: &str) -> Bench {
        Bench::within(Sandbox::new(), topology)
    }

    /// The topology is in `net.yaml`, so its lab is `net`.
    pub fn within(sandbox: Sandbox, topology: &str) -> Bench {
        sandbox.write("net.yaml", topology);
        Bench(sandbox)
    }

    #[track_caller]
    pub fn up(topology: &str, runtime: &str, flags: &str) -> Bench {
        let bench = Bench::new(topology);
        bench.ok(&format!("up net.yaml --runtime {runtime} {flags}"));
        bench
    }

    pub fn run(&self, line: &str) -> Run {
        self.0.run(&words(line))
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Run {
        self.run(line).exits(0)
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        self.0.json(&words(line))
    }

    /// The command must exit with status 2 and say this.
    #[track_caller]
    pub fn refuses(&self, line: &str, reason: &str) {
        let error = self.0.error(&words(line));
        assert!(error.contains(reason), "`{line}` did not say `{reason}`:\n{error}");
    }

    #[track_caller]
    pub fn verify(&self) -> Value {
        self.json("verify --timeout 120s")
    }

    /// The status of the only lab.
    pub fn status(&self) -> Value {
        self.json("status")["labs"][0].take()
    }

    pub fn router(&self, name: &str) -> Value {
        items(&self.status()["routers"]).iter().find(|r| r["name"] == name).unwrap().clone()
    }

    pub fn pids(&self) -> Vec<u64> {
        items(&self.status()["routers"]).iter().filter_map(|r| r["pid"].as_u64()).collect()
    }

    pub fn distance(&self, router: &str, prefix: &str) -> Option<u64> {
        self.json(&format!("routes {router}"))["routers"][router][prefix]["distance"].as_u64()
    }

    /// The entries of one kind in a router's log.
    pub fn log(&self, router: &str, event: &str) -> Vec<Value> {
        let log = self.json(&format!("logs {router} --counters"));
        items(&log["entries"]).iter().filter(|entry| entry["event"] == event).cloned().collect()
    }
}

pub fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

#[track_caller]
pub fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}
