//! Experiments in a lab across a Swarm.

use serde_json::{Value, json};

use super::{Cluster, IN_PAIRS, RING};
use crate::support::{QUICK_BIRD, has_program, items};

const PATH_VECTOR: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/protocols/path_vector.py");

fn column(results: &Value, field: &str) -> Vec<Value> {
    items(&results["rows"]).iter().map(|row| row[field].clone()).collect()
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_dilated_run_counts_what_the_simulator_counts_and_its_capture_agrees() {
    let bench = Cluster::get().bench(RING);
    let experiment = "
topology: net.yaml
protocols: [lscr, dnrp]
links: {delay: 5ms..20ms}
timers: {pace: 1ms}
dilation: 4
steps: [{prefix-add: {router: d, prefix: /d}}, {link-down: [b, c]}, {link-up: [b, c]}]";
    bench.0.write("x.yaml", experiment);
    let (real, simulated) =
        (bench.json(&format!("run x.yaml {IN_PAIRS}")), bench.json("run x.yaml --runtime sim"));
    assert_eq!(real["trials"][0]["host"]["lab_hosts"], json!(["host1", "host2", "host3"]));
    assert_eq!(column(&real, "packets"), column(&real, "router_packets"));
    assert_eq!(column(&real, "capture_mismatch"), vec![Value::Null; 8]);
    assert_eq!(column(&real, "cut_links"), vec![json!(3); 8]);
    assert_eq!(column(&real, "transient_loops")[4..], vec![json!(0); 4]);
    assert!(column(&real, "clock_error_ms").iter().all(|error| error.as_f64() > Some(0.0)));
    // A prefix spreads by one route to each router, so its time is a sum of delays and paces.
    let (ours, exact) = (&real["rows"][1], &simulated["rows"][1]);
    assert_eq!(ours["route_changes"], exact["route_changes"]);
    let earliest =
        ours["convergence_ms"].as_f64().unwrap() + ours["clock_error_ms"].as_f64().unwrap();
    assert!(earliest >= exact["convergence_ms"].as_f64().unwrap() - 1.0, "{ours} and {exact}");
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn programs_applications_and_traffic_run_on_every_host() {
    let bench = Cluster::get().bench(RING);
    let experiment = "
topology: net.yaml
traffic: {consumers: 100%, rate: 20/s, duration: 500ms}
apps: [{name: where, routers: [a, c, e], ready: up, run: 'trap \"exit 3\" TERM; echo $ROUTER $(hostname) up; while :; do sleep 0.1; done'}]
steps: [{wait: 500ms}, {app-stop: where, expect: {app: where, app-exit: 3}}]";
    bench.0.write("x.yaml", experiment);
    let results = bench.json(&format!("run x.yaml {IN_PAIRS} --protocols {PATH_VECTOR}"));
    let printed =
        items(&results["rows"][1]["apps"]).iter().map(|app| app["output"].as_str().unwrap());
    assert_eq!(printed.collect::<String>(), "a host1 up\nc host2 up\ne host3 up\n");
    let traffic = &results["rows"][2]["traffic"];
    assert!(
        traffic["interests"].as_u64() > Some(0) && traffic["delivery_ratio"] == 1.0,
        "{traffic}"
    );
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn every_packet_of_a_group_is_counted_at_receivers_on_other_clocks() {
    let bench = Cluster::get().bench(RING);
    let experiment = "
topology: net.yaml
protocols: [dnrp]
multicast: {mode: sim, sources: 3, receivers: 3, rate: 100/s, duration: 500ms}
steps: [{wait: 500ms, expect: {max-lost: 0, max-duplicates: 0}}]";
    bench.0.write("x.yaml", experiment);
    let results = bench.json(&format!("run x.yaml {IN_PAIRS}"));
    assert!(
        results["rows"][1]["multicast"]["expected"].as_u64() > Some(100),
        "{}",
        results["rows"][1]
    );
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn a_foreign_routers_resolution_includes_the_error_of_the_clocks() {
    if !has_program("bird") {
        return;
    }
    let bench = Cluster::get().bench(RING);
    bench.0.write("quick-bird.yaml", QUICK_BIRD);
    bench.0.write(
        "x.yaml",
        "topology: net.yaml\nprotocols: [quick-bird.yaml]\nsteps: [{link-down: [d, e]}]",
    );
    for row in items(&bench.json(&format!("run x.yaml {IN_PAIRS}"))["rows"]) {
        let [resolution, error] =
            ["resolution_ms", "clock_error_ms"].map(|field| row[field].as_f64().unwrap());
        assert!(row["packets"].as_u64() > Some(0) && error > 0.0 && resolution >= error, "{row}");
    }
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn what_the_docs_say_runs_on_a_swarm_does() {
    crate::combinations::check_table(&["swarm"], |topology| Cluster::get().bench(topology));
}
