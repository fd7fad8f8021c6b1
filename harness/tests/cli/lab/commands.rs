//! What the commands print.

use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use super::{Bench, KITE, PAIR, items};
use crate::support::{Run, has_runtime, on_both_runtimes, shared_data};

on_both_runtimes! {
    fn routes_and_status_have_the_fixed_json_fields(runtime: &str) {
        let bench = Bench::up("links: [[a, b], [b, c]]\nprefixes: {/video: [c]}", runtime, "");
        let route = |distance, hops: &[&str]| {
            json!({"/video": {"distance": distance, "anchor": "c", "next_hops": hops}})
        };
        let all = json!({"a": route(2, &["b"]), "b": route(1, &["c"]), "c": route(0, &[])});
        assert_eq!(bench.json("routes"), json!({"routers": all}));
        assert_eq!(bench.json("routes a --prefix /other"), json!({"routers": {"a": {}}}));
        let status = bench.status();
        let fields = ["name", "runtime", "protocol", "converged"].map(|name| status[name].clone());
        assert_eq!(json!(fields), json!(["net", runtime, "dnrp", true]));
        assert_eq!(status["routers"][0]["state"], "running");
        assert_eq!(status["links"][1]["ends"], json!(["b", "c"]));

        bench.ok("link down b c");
        bench.verify();
        assert_eq!(bench.json("routes a"), json!({"routers": {"a": {}}}));
        bench.ok("link down a b --silent");
        let status = bench.status();
        let states: Vec<&Value> = items(&status["links"]).iter().map(|link| &link["state"]).collect();
        assert_eq!(states, ["silent", "down"]);
    }

    fn the_convergence_time_runs_from_the_event_to_the_last_route_change(runtime: &str) {
        let bench = Bench::up(KITE, runtime, "--set dead=1h");
        let event = bench.json("link down b c")["time_ms"].as_f64().unwrap();
        let reported = bench.verify()["convergence_ms"].as_f64().unwrap();
        let changes = ["a", "b", "c", "d", "e"].into_iter().flat_map(|r| bench.log(r, "route"));
        let last = changes.map(|entry| entry["time_ms"].as_f64().unwrap()).fold(0.0, f64::max);
        assert!(reported > 0.0 && (last - event - reported).abs() < 0.003, "{reported}");
        assert_eq!(bench.log("b", "adjacency-down")[0]["cause"], "no carrier");
    }

    fn logs_follow_a_router_through_a_restart_until_the_lab_is_removed(runtime: &str) {
        let bench = Bench::up(PAIR, runtime, "");
        let mut follower = bench.0.spawn(&["logs", "b", "-f"]);
        let mut lines = BufReader::new(follower.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut expect = |text| assert!(lines.any(|line| line.ends_with(text)), "no `{text}`");
        expect("/a is 1 away at a, via a");
        bench.ok("prefix del a /a");
        expect("/a is unreachable");
        bench.ok("router kill b");
        expect("the router was killed");
        bench.ok("router start b");
        expect("started");
        expect("adjacency with a up");
        bench.ok("down");
        Run::wait(follower).exits(0);
    }

    fn awkward_names_stay_names(runtime: &str) {
        let Some(file) = shared_data("small/awkward-names.yaml") else { return };
        let bench = Bench::new("");
        let (sandbox, lab) = (&bench.0, format!("../a lab, \"{}\"", "é".repeat(100)));
        sandbox.ok(&["up", file.to_str().unwrap(), "--runtime", runtime, "--lab", &lab]);
        assert_eq!(bench.status()["name"], lab.as_str());
        assert_eq!(bench.verify()["routes"], 25);
        sandbox.ok(&["link", "down", "New York, NY", "../up"]);
        sandbox.ok(&["router", "kill", "<b>=1+1</b>"]);
        assert_eq!(bench.verify()["routes"], 10);
        assert!(bench.ok("logs ../up").stdout.contains("adjacency with New York, NY down"));
        sandbox.ok(&["down", "--lab", &lab]);
        bench.assert_no_trace(runtime);
    }
}

#[test]
fn flags_set_the_workload_and_the_options_of_a_ready_topology() {
    if !has_runtime("native") {
        return;
    }
    let bench = Bench::new("");
    let flags = "--protocol dcr --set period=100ms --anchors 4 --prefixes 7 --replicas 2 --seed 9";
    let result = bench.json(&format!("up abilene.yaml --runtime native {flags}"));
    assert_eq!(result["routes"], result["routers"].as_u64().unwrap() * 7);
    let tables = bench.json("routes");
    let tables = tables["routers"].as_object().unwrap().values();
    let routes = tables.flat_map(|table| table.as_object().unwrap().values());
    assert_eq!(routes.filter(|route| route["distance"] == 0).count(), 14);
    // With the default period, there would be none for a minute.
    let refreshes = || bench.verify()["counters"]["refresh_entries"].as_u64().unwrap();
    crate::support::wait_for("fifty periods", || refreshes() > 50 * 7 * 10);
}
