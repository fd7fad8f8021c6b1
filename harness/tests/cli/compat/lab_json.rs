//! The fields that the commands print about a small native lab.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use super::fields::Fields;
use super::{items, words};
use crate::support::{Run, Sandbox, has_runtime, wait_for};

const LINE: &str = "links: [[a, b], [b, c]]\nprefixes: {/video: [a]}";

/// A lab, and the fields that its commands have printed so far.
struct Lab {
    sandbox: Sandbox,
    fields: Fields,
}

impl Lab {
    /// `None` if the test has to be skipped.
    fn prepare(topology: &str) -> Option<Lab> {
        if !has_runtime("native") {
            return None;
        }
        let sandbox = Sandbox::new();
        sandbox.write("net.yaml", topology);
        Some(Lab { sandbox, fields: Fields::default() })
    }

    fn up(topology: &str, protocol: &str) -> Option<Lab> {
        let lab = Lab::prepare(topology)?;
        // No adjacency is lost to a busy host.
        lab.ok(&format!("up net.yaml --runtime native --protocol {protocol} --set dead=1h"));
        Some(lab)
    }

    fn run(&self, line: &str) -> Run {
        self.sandbox.run(&words(&format!("{line} --json")))
    }

    #[track_caller]
    fn ok(&self, line: &str) -> Value {
        self.run(line).exits(0).json()
    }

    #[track_caller]
    fn settle(&self) {
        self.ok("verify --timeout 120s");
    }

    /// Runs a command, which must exit with this status, and adds the fields of its JSON.
    #[track_caller]
    fn add(&mut self, line: &str, status: i32) {
        let document = self.run(line).exits(status).json();
        self.fields.add(line, &document);
    }

    /// Each kind of entry has fields of its own.
    fn add_log(&mut self, router: &str) {
        let log = self.ok(&format!("logs {router} --counters"));
        for entry in items(&log["entries"]) {
            self.fields.add(&format!("logs entry {}", entry["event"]), entry);
        }
    }
}

#[test]
fn the_commands_that_make_read_and_remove_a_lab_print_the_released_fields() {
    let Some(mut lab) = Lab::prepare(LINE) else { return };
    lab.add("up net.yaml --runtime native --set dead=1h", 0);
    for line in ["status", "verify", "routes", "capture -w lab.pcapng --count 1"] {
        lab.add(line, 0);
    }
    // `Lab::add_log` has the fields of the entries.
    let mut log = lab.ok("logs b");
    log["entries"].as_array_mut().unwrap().clear();
    lab.fields.add("logs b", &log);
    lab.add("down", 0);
    lab.fields.assert_include_those_released("json-lab");
}

#[test]
fn faults_and_their_log_have_the_released_fields() {
    let Some(mut lab) = Lab::up(LINE, "dnrp") else { return };
    for line in [
        "link set a b --cost 2 --rate 10Mbit",
        "prefix add c /news",
        "prefix del a /video",
        "link down a b",
        "link up a b",
    ] {
        lab.add(line, 0);
        lab.settle();
    }
    lab.add_log("b");
    for line in ["router pause c", "router resume c", "router kill c", "router start c"] {
        lab.add(line, 0);
    }
    lab.add("status", 0);
    lab.fields.assert_include_those_released("json-lab-faults");
}

#[test]
fn a_lab_that_does_not_converge_is_described_with_the_released_fields() {
    let Some(mut lab) = Lab::prepare("links: [{ends: [a, b], delay: 1h}]") else { return };
    lab.add("up net.yaml --runtime native --timeout 100ms --keep", 1);
    lab.add("verify --timeout 0", 1);
    lab.fields.assert_include_those_released("json-lab-stuck");
}

#[test]
fn a_router_that_died_is_described_with_the_released_fields() {
    let Some(mut lab) = Lab::up(LINE, "dnrp") else { return };
    let router_c = |lab: &Lab| lab.ok("status")["labs"][0]["routers"][2].take();
    let pid = router_c(&lab)["pid"].as_i64().unwrap();
    kill(Pid::from_raw(pid as i32), Signal::SIGKILL).unwrap();
    wait_for("the router to die", || router_c(&lab)["state"] == "died");

    lab.add("status", 0);
    let mut verdict = lab.run("verify --timeout 0").exits(1).json();
    verdict.as_object_mut().unwrap().retain(|key, _| key == "dead_routers");
    lab.fields.add("verify", &verdict);
    lab.fields.assert_include_those_released("json-lab-died");
}

#[test]
fn a_loop_has_the_released_fields() {
    let pair = "links: [[a, b]]\nprefixes: {/video: [a, b]}";
    let Some(mut lab) = Lab::up(pair, "lscr") else { return };
    // While no news can cross the link, each anchor withdraws and turns to the other.
    lab.ok("link set a b --delay 30min");
    lab.ok("prefix del b /video");
    lab.ok("prefix del a /video");
    lab.ok("link set a b --delay 20ms");
    lab.add("verify --timeout 120s", 0);
    lab.fields.assert_include_those_released("json-lab-loop");
}

#[test]
fn a_black_hole_has_the_released_fields() {
    let triangle = "links: [[a, b], [b, c], [c, a]]\nprefixes: {/video: [a]}";
    let Some(mut lab) = Lab::up(triangle, "dnrp") else { return };
    // Until the dead time is over, b goes on using the link, though there is a way around it.
    lab.ok("link down a b --silent");
    lab.add("verify --timeout 0", 1);
    lab.fields.assert_include_those_released("json-lab-black-hole");
}

#[test]
fn ping_prints_the_released_fields() {
    let Some(mut lab) = Lab::up(LINE, "dnrp") else { return };
    lab.add("ping c /video -c 1 --timeout 60s", 0);
    lab.add("ping c /video/cached --exact -c 2 --timeout 60s", 0);
    lab.add("ping c /nowhere -c 1", 1);
    lab.fields.assert_include_those_released("json-ping");
}

#[test]
fn the_group_commands_print_the_released_fields() {
    let Some(mut lab) = Lab::up(LINE, "dcr") else { return };
    lab.add("group join a /icm/sim/g --role source", 0);
    lab.ok("group join b /icm/sim/g --role source");
    lab.add("group join c /icm/sim/g --delete-after 1h", 0);
    lab.settle();
    lab.add("group show", 0);
    lab.add_log("b");
    lab.add_log("c");

    let mut listener = lab.sandbox.spawn(&words("group listen c /icm/sim/g -c 1 --json"));
    wait_for("the listener to get a packet", || {
        lab.add("group send a /icm/sim/g hello", 0);
        listener.try_wait().unwrap().is_some()
    });
    lab.fields.add("group listen", &Run::wait(listener).exits(0).json());
    lab.add("group leave c /icm/sim/g", 0);
    lab.fields.assert_include_those_released("json-group");
}
