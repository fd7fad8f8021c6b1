//! Routers that do not start, that die, or that route wrongly.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::*;
use crate::support::{on_both_runtimes, wait_for};

on_both_runtimes! {
    fn a_router_that_cannot_start_gives_its_name_and_its_last_output(runtime: &str) {
        if !has_program("bird") {
            return;
        }
        let bench = bench(PAIR, "files: {bird.conf: 'router id {{ router.id }}; nonsense;'}");
        let error = bench.run(&format!("up net.yaml --runtime {runtime} -p quick.yaml")).exits(2).stderr;
        assert!(["a", "b"].iter().any(|name| error.contains(&format!("at router {name}, the program bird exited with status 1"))), "{error}");
        assert!(error.contains("bird.conf:1:") && error.contains("syntax error"), "{error}");
        assert_eq!(bench.json("status")["labs"], json!([]));

        bench.refuses(&format!("up net.yaml --runtime {runtime} -p quick.yaml --keep"), "The lab is kept");
        let written = bench.0.ok(&["exec", "a", "--", "sh", "-c", r#"cat "$ROUTER_DIR/bird.conf""#]).stdout;
        assert_eq!(written, "router id 0.0.0.1; nonsense;");
        assert!((printed(&bench, "a") + &printed(&bench, "b")).contains("syntax error"));
        bench.ok("down");
    }

    fn a_router_that_dies_is_named_and_can_be_started_again(runtime: &str) {
        if !has_program("bird") {
            return;
        }
        let bench = up(PAIR, runtime, "");
        kill(Pid::from_raw(bench.router("b")["pid"].as_i64().unwrap() as i32), Signal::SIGKILL).unwrap();
        wait_for("its death to show", || bench.router("b")["state"] == "died");
        let told = bench.run("verify").exits(1).stdout;
        assert!(told.contains("router b died: its program bird was killed by SIGKILL"), "{told}");
        assert!(told.contains("<INFO> Started"), "{told}");
        bench.ok("router start b");
        assert_eq!(bench.verify()["routes"], 4);
        bench.ok("down");
    }
}

#[test]
fn a_step_that_fails_and_a_daemon_that_detaches_are_failures() {
    if !has_bird("native") {
        return;
    }
    let detaching = bench(PAIR, "start: [daemon: [bird, -c, bird.conf, -s, bird.ctl]]");
    detaching.refuses("up net.yaml --runtime native -p quick.yaml", "must stay in the foreground");

    let bench = up(PAIR, "native", "add-prefix: [run: [birdc, -s, elsewhere, configure]]");
    bench.refuses("prefix add a /new", "`birdc -s elsewhere configure` exited with status 1");
    assert!(bench.router("a")["detail"].as_str().unwrap().contains("Unable to connect"));
}

#[test]
fn the_verifier_finds_a_router_that_ignores_a_cost() {
    if !has_bird("native") {
        return;
    }
    let bench =
        up("links: [[a, b], [b, c], [a, c]]\nprefixes: {/c: [c]}", "native", "set-cost: []");
    bench.ok("link set a c --cost 5");
    let verdict = bench.run("verify --timeout 1s --json").exits(1).json();
    let [problem] = items(&verdict["problems"]) else { panic!("{verdict}") };
    assert_eq!((&problem["router"], &problem["fault"]), (&json!("a"), &json!("wrong-next-hops")));
    assert_eq!(verdict["convergence_ms"], Value::Null);
    assert_eq!(way(&bench, "a", "/c"), json!([5, ["c"]]));
}

#[test]
fn right_routes_are_not_believed_before_the_router_can_have_noticed() {
    if !has_bird("native") {
        return;
    }
    let bench = bench("links: [[a, b], [b, c]]\nprefixes: {/a: [a]}", "");
    bench.0.write("slow.yaml", QUICK_BIRD.replace("notice: 0s", "notice: 1h"));
    let verdict = bench
        .run("up net.yaml --runtime native -p slow.yaml --timeout 0 --keep --json")
        .exits(1)
        .json();
    assert!(
        verdict["problems"][0]["detail"].as_str().unwrap().contains("to notice the last event")
    );
    let problems =
        || bench.run("verify --timeout 0 --json").exits(1).json()["problem_count"].clone();
    wait_for("all else to be right", || problems() == 1);
    assert_eq!(way(&bench, "c", "/a"), json!([2, ["b"]]));
}

#[test]
fn a_longer_route_that_discards_hides_the_right_one() {
    if !has_bird("native") || !has_program("ip") {
        return;
    }
    let bench = up("links: [[a, b]]\nprefixes: {/b: [b]}", "native", "");
    for destination in ["198.18.0.1/32", "198.18.0.0/31"] {
        bench.ok(&format!("exec a -- ip route add blackhole {destination}"));
        let verdict = bench.run("verify --timeout 200ms --json").exits(1).json();
        assert_eq!(verdict["problems"][0]["fault"], "missing-route");
        bench.ok(&format!("exec a -- ip route del blackhole {destination}"));
        bench.verify();
    }
}
