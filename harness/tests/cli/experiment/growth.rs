//! Links that start down, and steps that add links and routers.

use serde_json::json;

use super::*;
use crate::support::has_runtime;

/// A producer that joins at e, and moves to a.
const MOVE: &str = "protocols: [lscr, dnrp, dcr, ils, nlsr]\nsteps:
  - router-add: {router: phone, links: e}
  - prefix-add: {router: phone, prefix: /live}
  - link-down: last
  - link-add: {link: [phone, a], cost: 3}
  - link-up: all";

#[test]
fn a_producer_moves_under_every_protocol_in_the_simulator_and_in_containers() {
    for runtime in
        ["sim", "native"].into_iter().filter(|&runtime| runtime == "sim" || has_runtime(runtime))
    {
        let rows = rows_of(&ring(MOVE).json(&["run", "x.yaml", "--runtime", runtime]));
        for trial in rows.chunks(6) {
            let chosen = json!([
                "",
                "phone, joined to e",
                "/live at phone",
                "phone - e",
                "phone - a",
                "phone - e"
            ]);
            assert_eq!(column(trial, "chosen"), chosen);
            assert_eq!(column(trial, "split"), json!([false, false, false, true, false, false]));
            let mean = |row: &Value| {
                (number(row, "router_packets") / number(row, "mean_router_packets")).round()
            };
            assert_eq!([mean(&trial[0]), mean(&trial[1])], [5.0, 6.0]);
        }
    }
}

#[test]
fn what_a_later_step_adds_changes_nothing_before_it() {
    let steps = "protocols: [lscr, dnrp, nlsr]\nsteps: [link-down: random, link-up: random, prefix-add: new";
    let [plain, grown] = ["]", ", router-add: {router: f, links: [a, b]}]"]
        .map(|end| simulated(&format!("{steps}{end}")));
    let before: Vec<Value> = grown.into_iter().filter(|row| row["step"] != "router-add").collect();
    for field in
        ["chosen", "packets", "entries", "operations", "convergence_ms", "mean_router_operations"]
    {
        assert_eq!(column(&before, field), column(&plain, field), "{field}");
    }
}

#[test]
fn a_link_that_starts_down_carries_nothing_until_a_step_brings_it_up() {
    let sandbox = ring(
        "protocols: [dnrp, ils]\ntraffic: {consumers: [a]}\nsteps: [wait: 100ms, link-up: all, wait: 100ms]",
    );
    sandbox.write("ring.yaml", "links: [[a, b], [b, c], {ends: [a, c], state: down}]\ndefaults: {delay: 10ms}\nprefixes: {/v: [c]}");
    let rows = rows_of(&simulate(&sandbox, &["--json"]).exits(0).json());
    assert_eq!(
        [1, 3, 5, 7].map(|row| number(&rows[row]["traffic"], "latency_p50_ms")),
        [40.4, 20.2, 40.4, 20.2]
    );
}

#[test]
fn an_impossible_addition_is_refused_at_its_step() {
    for (step, reason) in [
        ("link-add: [a, b]", "there is already a link a - b"),
        ("link-add: [a, a]", "cannot join a to itself"),
        ("link-add: [a, f]", "unknown router `f`"),
        ("router-add: e", "there is already a router e"),
        ("router-add: {router: f, links: [a, a]}", "there is already a link f - a"),
        ("link-set: {link: random, one-way: true, delay: 1ms}", "the sender first"),
        ("link-set: {link: [a, b], one-way: true, cost: 2}", "one cost"),
    ] {
        let error = simulate(&ring(&format!("steps: [{step}]")), &[]).exits(2).stderr;
        assert!(error.contains(reason) && error.contains("x.yaml:2"), "{error}");
    }
}

#[test]
fn an_added_link_has_the_topology_s_defaults() {
    let sandbox = ring("traffic: {consumers: [a]}\nsteps: [link-add: [a, c], wait: 1s]");
    let map = "defaults: {delay: 10ms, cost: 10}\nlinks: [[a, b], {ends: [b, c], cost: 1}]\nprefixes: {/p: [c]}";
    sandbox.write("map.yaml", map);
    sandbox.write("ring.yaml", sandbox.ok(&["topo", "convert", "map.yaml"]).stdout);
    let rows = rows_of(&simulate(&sandbox, &["--json"]).exits(0).json());
    assert_eq!(number(&rows[2]["traffic"], "latency_p50_ms"), 20.2);
}
