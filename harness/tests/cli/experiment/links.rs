//! `links`, and sweeps over any number.

use serde_json::json;

use super::*;

/// The links of each scenario, as its trials had them.
fn planned_links(experiment: &str) -> Vec<Vec<Value>> {
    let sandbox = ring(experiment);
    simulate(&sandbox, &["--out", "o"]).exits(0);
    let plan: Value = serde_json::from_str(&sandbox.read("o/inputs/plan.json")).unwrap();
    let scenarios = plan["scenarios"].as_array().unwrap();
    scenarios.iter().map(|scenario| scenario["links"].as_array().unwrap().clone()).collect()
}

#[test]
fn each_link_draws_from_the_range_anew_in_each_repetition_unless_the_seed_is_fixed() {
    let ranges = "delay: 1ms..5ms, loss: 1%..2%, rate: 1Mbit..2Mbit, cost: 2..3";
    let drawn = planned_links(&format!("repeat: 4\nlinks: {{{ranges}}}"));
    assert_ne!(drawn[0], drawn[1]);
    assert_ne!(drawn[0][0]["impairment"], drawn[0][1]["impairment"]);
    for link in drawn.iter().flatten() {
        let set = &link["impairment"];
        assert!((1e6..=5e6).contains(&number(&set["delay"], "nanos")), "{link}");
        assert!((0.01..=0.02).contains(&number(set, "loss")), "{link}");
        assert!((1e6..=2e6).contains(&number(set, "rate")), "{link}");
    }
    let costs: std::collections::BTreeSet<u64> =
        drawn.iter().flatten().map(|link| link["cost"].as_u64().unwrap()).collect();
    assert_eq!(costs, [2, 3].into());
    let fixed = planned_links(&format!("repeat: 2\nlinks: {{{ranges}, seed: 9}}"));
    assert_eq!(fixed[0], fixed[1]);
}

#[test]
fn a_swept_delay_sets_the_time_of_each_hop() {
    let rows = simulated(
        "protocols: ils\nlinks: {delay: [1ms, 10ms]}\nsteps: [prefix-add: {router: b, prefix: new}]",
    );
    assert_eq!(rows[1]["sweep"], json!({"links.delay": "1ms"}));
    // Router e is three links from b, and the simulator adds 0.1 ms to each.
    assert_eq!([&rows[1]["convergence_ms"], &rows[3]["convergence_ms"]], [3.3, 30.3]);
}

#[test]
fn numbers_in_traffic_and_in_steps_are_swept_together() {
    let rows = simulated(
        "traffic: {consumers: [1, 2], rate: [10, 20/s]}
steps: [link-flap: {link: [a, b], count: [1, 3]}, link-flap: {link: [b, c], count: [2]}]",
    );
    let flaps: Vec<Value> = rows.into_iter().filter(|row| row["step_index"] == 1).collect();
    assert_eq!(column(&flaps, "events"), json!([2, 6, 2, 6, 2, 6, 2, 6]));
    let point =
        json!({"traffic.consumers": "2", "traffic.rate": "20/s", "link-flap.count #1": "1"});
    assert_eq!(flaps[6]["sweep"], point);
    let sent = |row: &Value| number(&row["traffic"], "interests");
    assert_eq!(sent(&flaps[6]), 2.0 * sent(&flaps[2]));
    assert!(sent(&flaps[2]) > 1.8 * sent(&flaps[0]));
}

#[test]
fn a_list_of_routers_whose_names_are_numbers_is_no_sweep() {
    let sandbox = ring("traffic: {consumers: [2, 3]}\nsteps: [wait: 1s]");
    sandbox.write("ring.yaml", "links: [[1, 2], [2, 3]]\nprefixes: {/v: [1]}");
    let plan = simulate(&sandbox, &["--check", "--json"]).exits(0).json();
    assert_eq!(column(plan["trials"].as_array().unwrap(), "sweep"), json!([{}]));
}

#[test]
fn a_flag_replaces_a_sweep() {
    let sandbox = ring("seed: [1, 2]\ndilation: [1, auto]\nlinks: {delay: [1ms, 2ms]}");
    let trials = |args: &[&str]| {
        let plan = simulate(&sandbox, &[args, &["--check", "--json"]].concat()).exits(0).json();
        plan["trials"].as_array().unwrap().clone()
    };
    assert_eq!(trials(&[]).len(), 8);
    let left = column(&trials(&["--seed", "2", "--dilation", "5"]), "sweep");
    assert_eq!(left, json!([{"links.delay": "1ms"}, {"links.delay": "2ms"}]));
}

#[test]
fn bad_ranges_and_lists_are_refused_with_their_place() {
    let hundred = format!("{:?}", (1..=101).collect::<Vec<_>>());
    for (line, cause) in [
        ("links: {delay: 5ms..1ms}", "write 1ms..5ms"),
        ("links: {delay: 1ms..}", "two values"),
        ("links: {delay: 1..5ms}", "unit"),
        ("links: {delay: [1ms, 1ms]}", "given twice"),
        ("links: {delay: []}", "empty"),
        ("links: {delay: [1ms, soon]}", "`soon`"),
        ("links: {dealy: 1ms}", "did you mean `delay`?"),
        ("dilation: 0.5", "from 1 to 10000"),
        (&format!("links: {{cost: {hundred}, seed: {hundred}}}"), "over 10000 combinations"),
    ] {
        let error = ring(line).error(&["run", "x.yaml", "--check"]);
        assert!(error.contains(cause) && error.contains("x.yaml:2:"), "{error}");
    }
}
