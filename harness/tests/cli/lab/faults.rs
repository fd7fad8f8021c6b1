//! Every protocol meets every fault, and the replay tells them apart.

use nix::sys::signal::Signal;
use serde_json::json;

use super::{BRISK, Bench, KITE, host, items, signal};
use crate::support::{Run, Sandbox, has_runtime, on_both_runtimes, skip, wait_for};

const CORRECT: [&str; 5] = ["lscr", "dnrp", "dcr", "ils", "nlsr"];

/// Each fault on the kite, with the distance from b to /far that it leaves.
const FAULTS: [(&str, Option<u64>); 12] = [
    ("link down b c", Some(4)),
    ("link up b c", Some(2)),
    ("link down b c --silent", Some(4)),
    ("link up b c", Some(2)),
    ("link set b c --cost 2", Some(3)),
    ("router kill c", None),
    ("router start c", Some(3)),
    ("router pause c", None),
    ("prefix add c /far", None),
    ("router resume c", Some(2)),
    ("prefix add a /far", Some(1)),
    ("prefix del a /far", Some(2)),
];

/// Each begins without waiting for the last, on links that lose a tenth of their frames.
const OVERLAPPING: [&str; 11] = [
    "link down a b --silent",
    "router kill e",
    "link down c d",
    "router pause d",
    "prefix del c /far",
    "link set b c --cost 5 --delay 3ms --jitter 3ms --rate 1Mbit",
    "router start e",
    "prefix del a /near",
    "link up c d",
    "router resume d",
    "link up a b",
];

fn meet_every_fault(bench: &Bench) {
    assert_eq!(bench.distance("b", "/far"), Some(2));
    for (fault, distance) in FAULTS {
        bench.ok(fault);
        bench.verify();
        assert_eq!(bench.distance("b", "/far"), distance, "after `{fault}`");
    }
    for link in ["a b", "b c", "c d", "d a", "c e"] {
        bench.ok(&format!("link set {link} --loss 10%"));
    }
    for fault in OVERLAPPING {
        bench.ok(fault);
    }
    assert_eq!(bench.verify()["routes"], 10);
    assert_eq!((bench.distance("b", "/far"), bench.distance("b", "/near")), (Some(4), Some(3)));
}

/// Withdraws `/video` from these anchors, while no news can cross the link between a and b.
fn withdraw(topology: &str, anchors: &[&str], runtime: &str, protocol: &str) -> Bench {
    let flags = format!("--protocol {protocol} --set dead=1h --set dcr-published.period=1h");
    let bench = Bench::up(topology, runtime, &flags);
    bench.ok("link set a b --delay 30min");
    for anchor in anchors {
        bench.ok(&format!("prefix del {anchor} /video"));
    }
    bench
}

/// Each of two anchors takes the other for the one that is left.
fn anchors_withdraw_together(runtime: &str, protocol: &str) -> Bench {
    withdraw("links: [[a, b]]\nprefixes: {/video: [a, b]}", &["b", "a"], runtime, protocol)
}

/// The only anchor withdraws, while both its neighbours still offer it its own route.
fn the_last_anchor_withdraws(runtime: &str, protocol: &str) -> Bench {
    let triangle = "links: [[a, b], [b, c], {ends: [a, c], cost: 5}]\nprefixes: {/video: [a]}";
    withdraw(triangle, &["a"], runtime, protocol)
}

/// Lets the news through, and gives the loops that there were.
fn loops_once_settled(bench: &Bench) -> Vec<serde_json::Value> {
    bench.ok("link set a b --delay 20ms");
    items(&bench.verify()["transient_loops"]).to_vec()
}

on_both_runtimes! {
    fn every_protocol_verifies_after_each_fault_and_after_overlapping_ones(runtime: &str) {
        std::thread::scope(|scope| {
            for protocol in CORRECT {
                let meet = move || {
                    let bench = Bench::up(KITE, runtime, &format!("--protocol {protocol} {BRISK}"));
                    assert_eq!(bench.status()["protocol"], protocol);
                    meet_every_fault(&bench);
                };
                std::thread::Builder::new().name(protocol.into()).spawn_scoped(scope, meet).unwrap();
            }
        });
    }

    fn the_replay_finds_a_loop_under_lscr(runtime: &str) {
        let loops = loops_once_settled(&anchors_withdraw_together(runtime, "lscr"));
        assert_eq!(loops[0]["prefix"], "/video");
        assert_eq!(loops[0]["routers"], json!(["a", "b"]));
        assert!(loops[0]["duration_ms"].as_f64().unwrap() >= 20.0, "{loops:?}");
    }

    fn the_replay_finds_a_loop_under_published_dcr(runtime: &str) {
        let bench = the_last_anchor_withdraws(runtime, "dcr-published");
        wait_for("a loop between a and b", || {
            let report = bench.run("verify --timeout 50ms --json").exits(1).json();
            items(&report["transient_loops"]).iter().any(|found| {
                found["prefix"] == "/video" && found["routers"] == json!(["a", "b"])
            })
        });
    }

    fn the_replay_finds_no_loop_under_dnrp_or_dcr_in_the_same_scenarios(runtime: &str) {
        for scenario in [anchors_withdraw_together, the_last_anchor_withdraws] {
            for protocol in ["dnrp", "dcr"] {
                let loops = loops_once_settled(&scenario(runtime, protocol));
                assert!(loops.is_empty(), "{protocol}: {loops:?}");
            }
        }
    }

    fn a_silent_failure_is_a_black_hole_until_it_is_noticed(runtime: &str) {
        let bench = Bench::up(KITE, runtime, "--set dead=1h");
        bench.ok("link down b c --silent");
        let report = bench.run("verify --timeout 50ms --json").exits(1).json();
        assert_eq!(report["problems"][0]["fault"], "adjacency");
        let holes = items(&report["black_holes"]);
        let hole = holes.iter().rfind(|hole| hole["prefix"] == "/far").unwrap();
        assert!(items(&hole["routers"]).contains(&json!("b")), "{hole}");
        assert_eq!(hole["ended"], false);
        assert!(hole["duration_ms"].as_f64().unwrap() >= 50.0, "{hole}");
    }

    fn a_router_that_dies_fails_the_lab_until_it_is_started_or_stopped(runtime: &str) {
        let bench = Bench::up(KITE, runtime, BRISK);
        let crash = || signal(bench.router("c")["pid"].as_u64().unwrap(), Signal::SIGKILL);
        crash();
        let report = bench.run("verify").exits(1).stdout;
        assert!(report.contains("router c died: it was killed by SIGKILL"), "{report}");
        let router = bench.router("c");
        assert_eq!((&router["state"], &router["pid"]), (&json!("died"), &json!(null)));
        assert_eq!(bench.status()["converged"], false);
        assert!(bench.ok("logs c").stdout.contains("killed by SIGKILL"));
        bench.ok("link set b c --cost 2");
        bench.run("verify").exits(1);
        bench.ok("router start c");
        bench.verify();
        assert_eq!(bench.distance("b", "/far"), Some(3));

        crash();
        assert_eq!(bench.json("router start c")["changed"], true);
        crash();
        bench.ok("router kill c");
        bench.verify();
        assert_eq!(bench.router("c")["state"], "stopped");
    }

    fn signals_from_outside_pause_and_resume_a_router(runtime: &str) {
        let bench = Bench::up(KITE, runtime, BRISK);
        let pid = bench.router("c")["pid"].as_u64().unwrap();
        signal(pid, Signal::SIGSTOP);
        wait_for("the pause to show", || bench.router("c")["state"] == "paused");
        bench.ok("prefix add c /far");
        bench.verify();
        assert_eq!(bench.distance("b", "/far"), None);
        signal(pid, Signal::SIGCONT);
        wait_for("the router to run", || bench.router("c")["state"] == "running");
        bench.verify();
        assert_eq!(bench.distance("b", "/far"), Some(1));
    }

    fn a_lost_container_is_shown_with_its_links_and_fails_the_lab(runtime: &str) {
        let bench = Bench::up(KITE, runtime, "");
        signal(host::parent(bench.router("e")["pid"].as_u64().unwrap()), Signal::SIGKILL);
        wait_for("the loss to show", || bench.status()["links"][4]["state"] == "lost");
        assert_eq!(bench.router("e")["state"], "lost");
        assert!(bench.run("verify").exits(1).stdout.contains("router e has lost its container"));
        bench.refuses("router start e", "the container of router e is gone");
        bench.ok("down");
        bench.assert_no_trace(runtime);
    }

    fn a_verify_that_is_waiting_follows_changes_to_the_lab(runtime: &str) {
        let bench = Bench::up(KITE, runtime, "--set dead=1h");
        bench.ok("link down b c --silent");
        let waiting = bench.0.spawn(&["verify", "--timeout", "120s", "--json"]);
        bench.ok("prefix add d /new");
        bench.ok("link down b c");
        assert_eq!(Run::wait(waiting).exits(0).json()["routes"], 15);
    }
}

#[test]
fn an_ordinary_user_has_every_fault_on_the_native_runtime() {
    let bench = Bench::within(Sandbox::unprivileged(), KITE);
    let up = bench.run(&format!("up net.yaml {BRISK} --json"));
    if up.stderr.contains("needs root or unprivileged user namespaces") {
        return skip("this host has no unprivileged user namespaces");
    }
    let up = up.exits(0);
    assert_eq!(up.json()["runtime"], "native");
    assert!(up.stderr.contains("using the native runtime"), "{}", up.stderr);
    for pid in bench.pids() {
        assert!(!host::process_field(pid, "Uid").unwrap().starts_with("0\t"));
        super::isolation::assert_powerless(pid);
    }
    meet_every_fault(&bench);
    bench.ok("down");
    bench.assert_no_trace("native");
}

/// `b` turns to `c` at once, and `c` points at `b` until it has heard of the failure.
#[test]
fn verify_shows_a_loop_of_first_hops() {
    if !has_runtime("native") {
        return;
    }
    let triangle =
        "links: [[a, b], [b, c], {ends: [c, a], cost: 10, delay: 200ms}]\nprefixes: {/v: [a]}";
    let bench = Bench::up(triangle, "native", "--protocol ils --set dead=1h");
    let before = items(&bench.json("verify")["first_hop_loops"]).len();
    bench.ok("link set b c --delay 200ms");
    bench.ok("link down a b");
    let report = bench.json("verify");
    let [only] = &items(&report["first_hop_loops"])[before..] else { panic!("{report}") };
    assert_eq!([&only["prefix"], &only["routers"]], [&json!("/v"), &json!(["b", "c"])]);
    let text = bench.ok("verify").stdout;
    assert!(
        text.contains(&format!("First-hop loops since the cold start: {}", before + 1)),
        "{text}"
    );
}
