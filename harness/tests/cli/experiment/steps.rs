//! What each step does, and what its row says.

use serde_json::json;

use super::*;

const FIVE: &str = "protocols: [lscr, dnrp, dcr, ils, nlsr]";

#[test]
fn every_kind_of_step_converges_under_every_protocol_with_the_same_choices() {
    let rows = simulated(&format!(
        "{FIVE}\nsteps:
  - link-down: random
  - link-up: last
  - link-down: {{link: random, silent: true}}
  - link-up: all
  - link-set: {{link: [a, b], cost: 5, delay: 2ms}}
  - link-flap: {{link: random, count: 3}}
  - router-kill: hub
  - router-start: last
  - router-pause: random
  - router-resume: last
  - partition: random
  - heal
  - prefix-add: random
  - prefix-del: last
  - prefix-add: new
  - prefix-del: random
  - prefix-churn: {{rate: 100/s, duration: 200ms}}
  - wait: 1s"
    ));
    let trials: Vec<&[Value]> = rows.chunks(19).collect();
    assert_eq!(trials.len(), 5);
    for trial in &trials {
        assert!(trial.iter().all(|row| row["converged"] == true && row["flags"] == json!([])));
        assert_eq!(column(trial, "chosen"), column(trials[0], "chosen"));
    }
    assert_eq!(
        column(trials[0], "events"),
        json!([0, 1, 1, 1, 1, 1, 6, 1, 1, 1, 1, 2, 2, 1, 1, 1, 1, 20, 0])
    );
    assert_eq!((&rows[7]["chosen"], &rows[7]["split"]), (&json!("d"), &json!(true)));
}

#[test]
fn a_new_prefix_on_a_line_costs_what_can_be_counted_by_hand() {
    let sandbox = ring("protocols: ils\nsteps: [prefix-add: {router: a, prefix: /x}, wait: 10s]");
    let line = "defaults: {delay: 10ms}\nlinks: [[a, b], [b, c], [c, d]]\nprefixes: {/v: [a, d]}";
    sandbox.write("ring.yaml", line);
    let rows = rows_of(&simulate(&sandbox, &["--json"]).exits(0).json());
    // One LSA crosses three links, each with 10 ms of delay and the simulator's own 0.1 ms.
    for (field, value) in [("packets", 3.0), ("entries", 3.0), ("route_changes", 4.0)] {
        assert_eq!(number(&rows[1], field), value, "{field}");
    }
    assert_eq!(column(&rows[1..], "convergence_ms"), json!([30.3, 0.0]));
    assert_eq!(column(&rows, "stored_anchors"), json!([2.0, 1.5, 1.5]));
    // Six link ends send a hello each second.
    assert_eq!((number(&rows[2], "packets"), number(&rows[2], "hellos")), (0.0, 60.0));
}

#[test]
fn a_silent_failure_is_a_black_hole_until_the_dead_time() {
    let rows = simulated("steps: [link-down: {link: [a, d], silent: true}]");
    let holes = rows[1]["black_hole_episodes"].as_array().unwrap();
    let hole = holes.iter().find(|hole| hole["prefix"] == "/v").unwrap();
    assert_eq!(hole["start_ms"], 0.0);
    assert!(hole["routers"].as_array().unwrap().contains(&json!("d")));
    for time in [number(&rows[1], "convergence_ms"), number(hole, "duration_ms")] {
        assert!((3000.0..4100.0).contains(&time), "{time}");
    }
}

#[test]
fn random_can_be_narrowed_by_whether_the_loss_splits_the_network() {
    let rows = simulated(
        "repeat: 12\nsteps:
  - link-down: {link: random, split: true}
  - link-up: last
  - link-down: {link: random, split: false}",
    );
    let mut others = std::collections::BTreeSet::new();
    for trial in rows.chunks(4) {
        assert_eq!(column(trial, "split"), json!([false, true, false, false]));
        assert_eq!(trial[1]["chosen"], "d - e");
        others.insert(trial[3]["chosen"].as_str().unwrap());
    }
    assert!(others.len() > 2 && !others.contains("d - e"), "{others:?}");
}

#[test]
fn last_undoes_failures_in_reverse_and_heal_mends_only_its_own_cut() {
    let rows = simulated(
        "steps: [link-down: [a, b], link-down: [d, e], partition: [c], heal: last, link-up: last, link-up: last]",
    );
    let chosen = ["1 of 5 routers, by b - c, c - d", "b - c, c - d", "d - e", "a - b"];
    assert_eq!(column(&rows[3..], "chosen"), json!(chosen));
}

#[test]
fn a_random_addition_gives_an_existing_prefix_to_an_anchor_or_else_makes_one() {
    let rows = simulated("steps: [prefix-add: random, prefix-add: random]");
    assert_eq!(rows[1]["chosen"], "/v at c");
    assert!(["/new/1 at a", "/new/1 at c"].contains(&rows[2]["chosen"].as_str().unwrap()));
}

#[test]
fn steps_at_set_times_overlap_and_only_the_last_is_verified() {
    let rows = simulated(
        "steps:
  - {at: 0s, link-flap: {link: [a, b], count: 3, down: 100ms, up: 100ms}}
  - {at: 50ms, prefix-del: {router: c, prefix: /w}}
  - {at: 250ms, link-down: [d, e]}
  - {link-up: last, wait: false}
  - wait: 20ms
  - link-down: [d, e]",
    );
    assert_eq!(column(&rows, "converged"), json!([true, null, null, true, null, null, true]));
    assert_eq!(column(&rows, "from_rest"), json!([false, true, false, false, true, false, false]));
    assert_eq!(column(&rows[1..3], "duration_ms"), json!([50.0, 200.0]));
    assert_eq!(column(&rows[1..3], "convergence_ms"), json!([null, null]));
    // The flap's last event comes 250 ms after the third step began.
    let (whole, settling) = (number(&rows[3], "convergence_ms"), number(&rows[3], "settle_ms"));
    assert!((whole - settling - 250.0).abs() < 0.002 && settling > 0.0, "{whole} {settling}");
    assert_eq!(rows[5]["duration_ms"], 20.0);
}

#[test]
fn a_step_that_does_not_converge_has_reasons_and_no_time() {
    let sandbox = ring("steps: [{link-down: {link: [a, d], silent: true}, timeout: 1s}, wait: 5s]");
    let run = simulate(&sandbox, &["--out", "o"]).exits(1);
    assert!(run.stdout.contains("FAILED") && run.stdout.contains("not yet noticed"), "{run:?}");
    let results = stored(&sandbox, "o");
    let rows = rows_of(&results);
    assert_eq!(results["complete"], true);
    assert_eq!(column(&rows, "converged"), json!([true, false, true]));
    assert_eq!((&rows[1]["convergence_ms"], &rows[2]["from_rest"]), (&json!(null), &json!(false)));
    assert_eq!(rows[1]["black_hole_episodes"][0]["ongoing"], true);
}

#[test]
fn a_failed_expectation_names_its_cause_and_a_met_one_is_silent() {
    let sandbox = ring(
        "protocols: [dnrp, ils]\nexpect: {converged-within: 5s}
start: {expect: {protocols: ils, max-packets: 1}}
steps: [{link-down: {link: [a, d], silent: true}, expect: {protocols: dnrp, converged-within: 1s}}]",
    );
    let run = simulate(&sandbox, &["--out", "o"]).exits(1);
    let failures: Vec<&str> = run.stdout.lines().filter(|l| l.starts_with("failed: ")).collect();
    assert_eq!(failures.len(), 2, "{run:?}");
    assert!(failures[0].contains("link-down (dnrp): converged-within is 1000 ms, but it took 3"));
    assert!(failures[1].contains("start (ils): max-packets is 1, but it had "));
}

#[test]
fn a_loop_of_link_state_routing_is_found_with_its_routers() {
    // When a - b fails, b turns to c at once, and c goes on using b until the news arrives.
    let sandbox = ring(
        "protocols: [ils, dnrp]\nexpect: {max-transient-loops: 0}\nsteps: [link-down: [a, b]]",
    );
    let triangle = "defaults: {delay: 5ms}\nlinks: [[a, b], [b, c], {ends: [c, a], cost: 9}]";
    sandbox.write("ring.yaml", format!("{triangle}\nprefixes: {{/v: a}}"));
    let run = simulate(&sandbox, &["--json"]).exits(1);
    let rows = rows_of(&run.json());
    assert_eq!((&rows[1]["transient_loops"], &rows[3]["transient_loops"]), (&json!(1), &json!(0)));
    assert_eq!(rows[1]["loop_episodes"][0]["routers"], json!(["b", "c"]));
    assert_eq!(rows[1]["loop_ms"], 5.1);
    assert!(run.stderr.contains("the first for /v at b, c"), "{run:?}");
}

#[test]
fn adjacencies_lost_to_injected_loss_do_not_flag_the_host() {
    let rows = simulated(
        "steps: [{link-set: {link: [a, d], loss: 80%}, wait: 60s}, link-set: {link: last, loss: 0}]",
    );
    assert!(number(&rows[1], "route_changes") > 0.0, "no adjacency was lost");
    assert_eq!(column(&rows, "flags"), json!([[], [], []]));
}

#[test]
fn a_protocol_that_counts_to_infinity_is_cut_off_at_the_timeout() {
    let sandbox = ring("protocols: dcr-published\ntimeout: 50ms\nsteps: [partition: [a]]");
    let map = "links: [[a, b], [b, c], [c, d], [d, b]]\nprefixes: {/v: a}";
    sandbox.write("ring.yaml", map);
    let rows = rows_of(&simulate(&sandbox, &["--json"]).exits(1).json());
    assert_eq!((&rows[1]["converged"], &rows[1]["duration_ms"]), (&json!(false), &json!(50.0)));
    assert!(number(&rows[1], "packets") > 400.0 && rows[1]["convergence_ms"].is_null());
}

#[test]
fn the_words_for_choices_may_have_capitals() {
    let steps = "steps: [link-down: Random, link-up: LAST, router-kill: Hub, prefix-add: New]";
    let chosen = |steps: &str| column(&simulated(steps), "chosen");
    assert_eq!(chosen(steps), chosen(&steps.to_lowercase()));
}
