//! Faults that network emulators are prone to, and that no other test here rules out.

use std::fs;
use std::process::Command;

use super::{Bench, KITE, PAIR, host, words};
use crate::support::{Run, has_runtime, on_both_runtimes, skip, wait_for};

fn links_of(pid: u64) -> usize {
    host::interfaces(pid).iter().filter(|name| name.starts_with("eth")).count()
}

on_both_runtimes! {
    fn a_restart_keeps_the_routers_links_and_touches_no_other_router(runtime: &str) {
        let bench = Bench::up(PAIR, runtime, "");
        let network = |pid: u64| fs::read_link(format!("/proc/{pid}/ns/net")).unwrap();
        let before = bench.pids();
        let home = network(before[0]);
        bench.ok("router kill a");
        assert_eq!(bench.pids(), before[1..]);
        assert_eq!(bench.status()["links"][0]["state"], "up");
        bench.ok("router start a");
        assert_eq!(bench.verify()["routes"], 2);
        let after = bench.pids();
        assert!(after[0] != before[0] && after[1] == before[1]);
        assert_eq!((network(after[0]), links_of(after[0])), (home, 1));
    }
}

#[test]
fn a_lab_takes_no_address_no_neighbour_entry_and_no_inotify_instance() {
    if !has_runtime("native") {
        return;
    }
    let bench = Bench::up(KITE, "native", "");
    for pid in bench.pids().into_iter().flat_map(|router| [router, host::parent(router)]) {
        for table in ["arp", "route"] {
            let text = fs::read_to_string(format!("/proc/{pid}/net/{table}")).unwrap();
            assert!(!text.contains("eth"), "{text}");
        }
        let files = fs::read_dir(format!("/proc/{pid}/fd")).unwrap().flatten();
        let files: Vec<_> = files.filter_map(|file| fs::read_link(file.path()).ok()).collect();
        assert!(!files.is_empty() && !format!("{files:?}").contains("inotify"), "{files:?}");
    }
}

#[test]
fn no_router_starts_before_every_link_is_made() {
    if !has_runtime("native") {
        return;
    }
    let bench = Bench::new("");
    bench.ok("topo gen ring --routers 30 -o ring.yaml");
    let up = bench.0.spawn(&words("up ring.yaml --runtime native"));
    wait_for("the first router", || bench.has_router_file("control"));
    let links: Vec<_> = bench.processes_named("icn-init").into_iter().map(links_of).collect();
    Run::wait(up).exits(0);
    // A router has its init's name for a moment.
    assert!(links.len() >= 30 && links.iter().all(|&count| count == 2), "{links:?}");
}

#[test]
fn status_shows_a_link_that_was_taken_down_by_other_means() {
    if !has_runtime("native") {
        return;
    }
    if Command::new("ip").arg("-V").output().is_err() {
        return skip("it needs ip");
    }
    let bench = Bench::up(PAIR, "native", "");
    for state in ["down", "up"] {
        bench.ok(&format!("exec b -- ip link set eth0 {state}"));
        wait_for(state, || bench.status()["links"][0]["state"] == state);
    }
}

#[test]
fn no_routers_name_is_special() {
    if !has_runtime("native") {
        return;
    }
    let names = ["host", "lo", "eth0", "all", "r1", "supervisor", "init", "lab.json"];
    let links: Vec<_> = names.windows(2).map(|ends| format!("[{}]", ends.join(", "))).collect();
    let bench = Bench::up(&format!("links: [{}]", links.join(", ")), "native", "");
    assert_eq!(bench.distance("lab.json", "/host"), Some(7));
    bench.ok("router kill all");
    assert_eq!(bench.pids().len(), 7);
    bench.ok("down");
    bench.assert_no_trace("native");
}
