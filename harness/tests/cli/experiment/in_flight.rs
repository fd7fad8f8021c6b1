//! Packets that are on their way when the network changes, or when their step ends.

use serde_json::{Value, json};

use super::{column, ring, rows_of, simulate};

/// One part, such as `traffic`, of each row after the cold start.
fn figures(part: &str, topology: &str, experiment: &str) -> Vec<Value> {
    let sandbox = ring(experiment);
    sandbox.write("ring.yaml", topology);
    let rows = rows_of(&simulate(&sandbox, &["--json"]).exits(0).json());
    rows[1..].iter().map(|row| row[part].clone()).collect()
}

/// The ten Interests that `a` sends before a step's event reach `b` after it. From there the anchor
/// is 2 away through `d`, and 9 away directly.
fn stretches(steps: &str) -> Value {
    let topology = "links: [{ends: [a, b], delay: 200ms}, {ends: [b, c], cost: 9}, [b, d], [d, c]]\n\
                    prefixes: {/v: [c]}";
    let experiment =
        format!("protocols: ils\ntraffic: {{consumers: [a], rate: 100/s}}\nsteps: [{steps}]");
    column(&figures("traffic", topology, &experiment), "stretch")
}

#[test]
fn an_anchor_that_appears_ahead_of_an_interest_gives_it_a_stretch_of_one() {
    assert_eq!(stretches("prefix-add: {router: b, prefix: /v}"), json!([1.0]));
}

#[test]
fn a_link_that_gets_cheaper_ahead_of_an_interest_gives_it_a_stretch_of_one() {
    assert_eq!(stretches("link-set: {link: [b, c], cost: 1}"), json!([1.0]));
}

#[test]
fn a_failure_ahead_of_an_interest_stretches_its_path_and_a_recovery_does_not_shrink_it() {
    // Ten of 110 Interests take a path of 10 where there had been one of 3.
    assert_eq!(stretches("link-down: [b, d], link-up: last"), json!([1.2121, 1.0]));
}

/// What a receiver got of a source's packets, over this line, in each of two steps.
fn received(links: &str, rate: &str) -> Vec<Value> {
    let experiment = format!(
        "workload: none\nmulticast: {{mode: sim, sources: [a], receivers: [d], rate: {rate}}}\n\
         steps: [wait: 1s, wait: 1s]"
    );
    figures("multicast", &format!("links: [{links}]"), &experiment)
}

#[test]
fn packets_that_are_still_queued_when_a_step_ends_are_not_missed() {
    for links in [
        "[a, b], [b, c], {ends: [c, d], rate: 40kbit}",
        "{ends: [a, b], rate: 40kbit}, [b, c], {ends: [c, d], rate: 32kbit}",
    ] {
        let steps = received(links, "50/s");
        assert_eq!(column(&steps, "received"), json!([55, 55]), "{links}");
        assert_eq!(column(&steps, "repair_ms"), json!([0.0, 0.0]), "{links}");
    }
}

#[test]
fn packets_on_a_path_of_many_seconds_are_not_missed() {
    let slow =
        "{ends: [a, b], delay: 1.9s}, {ends: [b, c], delay: 1.9s}, {ends: [c, d], delay: 1.9s}";
    let experiment = "timers: {dead: 1min}\ntimeout: 5min\nworkload: none\n\
                      multicast: {mode: sim, sources: [a], receivers: [d]}\nsteps: [wait: 1s]";
    let steps = figures("multicast", &format!("links: [{slow}]"), experiment);
    assert_eq!(steps[0]["delivery_ratio"], 1.0);
}

#[test]
fn packets_that_a_full_queue_dropped_are_missed() {
    let steps = received("[a, b], [b, c], {ends: [c, d], rate: 40kbit}", "500/s");
    assert!(steps[0]["delivery_ratio"].as_f64().unwrap() < 0.5, "{steps:?}");
}
