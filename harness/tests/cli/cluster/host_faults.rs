//! Hosts that die or are cut off, and commands that are killed.

use std::fs;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::{Cluster, HOSTS, IN_PAIRS, RING, Running};
use crate::support::{items, next_line, wait_for, words};

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_dead_host_is_named_and_down_clears_the_others_and_then_it() {
    let cluster = Cluster::get();
    let bench = cluster.bench(RING);
    bench.ok(&format!("up net.yaml {IN_PAIRS}"));
    let mut capture = Running::start(bench.0.command(&words("capture -w all.pcapng")));
    assert!(next_line(capture.child().stderr.as_mut().unwrap()).starts_with("capturing"));
    let stopped = cluster.stop("host3");
    assert!(capture.wait().exits(2).stderr.contains("ends where a host was lost: host host3"));
    let status = bench.status();
    assert_eq!(
        Vec::from_iter(items(&status["hosts"]).iter().map(|host| &host["state"])),
        ["up", "up", "lost"]
    );
    assert_eq!(
        (&status["routers"][4]["state"], &status["converged"]),
        (&json!("lost"), &json!(false))
    );
    let verdict = bench.run("verify --json").exits(1).json();
    assert_eq!(
        (&verdict["dead_routers"][0]["lost_host"], &verdict["transient_loops"]),
        (&json!("host3"), &Value::Null)
    );

    bench.refuses("down", "host host3 cannot be reached");
    cluster.await_clear(&HOSTS[..2]);
    assert_eq!(bench.status()["uncleared_hosts"], json!(["host3"]));
    drop(stopped);
    assert_eq!(bench.ok("down").stdout, "Removed lab net.\n");
    cluster.await_clear(&HOSTS);
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_host_that_is_cut_off_flags_its_row_and_the_run_can_be_resumed() {
    let cluster = Cluster::get();
    let bench = cluster.bench(RING);
    let experiment = "
topology: net.yaml
protocols: [dnrp]
apps: [{name: gate, routers: [a], run: 'touch begun; until [ -e open ]; do sleep 0.1; done'}]
steps: [{link-down: [a, b]}, {name: waits, app-start: gate, until: gate, timeout: 2min}]";
    bench.0.write("x.yaml", experiment);
    let run = Running::start(bench.0.command(&words(&format!("run x.yaml --out o {IN_PAIRS}"))));
    wait_for("the last step", || bench.0.path("begun").exists());
    let cut = cluster.cut("host2");
    let error = run.wait().exits(2).stderr;
    assert!(
        error.contains("host host2 has not answered") && error.contains("--resume o"),
        "{error}"
    );
    let rows =
        || serde_json::from_str::<Value>(&bench.0.read("o/results.json")).unwrap()["rows"].take();
    let [.., finished, last] = &items(&rows()).to_vec()[..] else { panic!("rows are lost") };
    assert_eq!((&finished["converged"], &finished["lost_hosts"]), (&json!(true), &json!([])));
    assert_eq!(
        (&last["label"], &last["lost_hosts"], &last["flags"][0]),
        (&json!("waits"), &json!(["host2"]), &json!("host-lost"))
    );
    assert!(last["converged"] == false && last["transient_loops"].is_null(), "{last}");

    bench.ok("report o");
    assert!(bench.0.read("o/report.html").contains(">cut short<"));

    drop(cut);
    bench.ok("down");
    bench.0.write("open", "");
    bench.ok("run --resume o");
    assert_eq!(
        Vec::from_iter(items(&rows()).iter().map(|row| row["converged"].clone())),
        [true; 3]
    );
    cluster.await_clear(&HOSTS);
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_killed_up_and_a_lost_state_directory_leave_nothing() {
    let cluster = Cluster::get();
    let bench = cluster.bench(RING);
    let mut up = Running::start(bench.0.command(&words("up geant.yaml --runtime swarm")));
    wait_for("a router", || {
        !cluster.lines("host2", &["docker", "ps", "-qf", "label=icn-harness.router"]).is_empty()
    });
    up.signal(Signal::SIGKILL);
    wait_for("the guard", || fs::read_dir(bench.0.state_dir()).unwrap().next().is_none());
    cluster.await_clear(&HOSTS);

    bench.ok("up net.yaml --runtime swarm");
    fs::remove_dir_all(bench.0.state_dir()).unwrap();
    assert_eq!(bench.ok("down --all").stdout, "Removed lab net.\n");
    cluster.await_clear(&HOSTS);
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn frames_that_the_real_network_loses_are_counted_and_flag_their_row_alone() {
    let cluster = Cluster::get();
    let bench = cluster.bench(RING);
    // At d's host, this drops the next three datagrams from e's.
    let rule = "table ip test { chain c { type filter hook input priority -9; ip saddr host3 udp dport 7400 numgen inc mod 1000000 < 3 counter drop; }; }";
    let script = format!(
        "nft '{rule}'; until nft list table ip test | grep -q 'packets 3'; do sleep 0.1; done; nft delete table ip test"
    );
    let lose = ["nsenter", "--target", "1", "--net", "sh", "-ec", &script];
    let steps = json!([{"link-down": ["b", "c"]}, {"app-start": "lose", "until": "lose"}, {"link-up": ["b", "c"]}]);
    let experiment = json!({"topology": "net.yaml", "protocols": ["dnrp"], "apps": [{"name": "lose", "routers": ["d"], "run": lose}], "steps": steps});
    bench.0.write("x.yaml", experiment.to_string());
    let run = bench.ok(&format!("run x.yaml {IN_PAIRS} --json"));
    let rows = run.json()["rows"].take();
    assert_eq!(
        Vec::from_iter(items(&rows).iter().map(|row| row["underlay_drops"].clone())),
        [0, 0, 3, 0]
    );
    assert!(items(&rows[2]["flags"]).contains(&json!("underlay-drops")), "{}", rows[2]);
    assert!(
        run.stderr.contains("in 1 of 4 rows, the real network between hosts lost frames"),
        "{}",
        run.stderr
    );
    // A later test that stops a host would keep Swarm from removing its own container there.
    cluster.await_clear(&HOSTS);
}
