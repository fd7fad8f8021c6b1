//! Loops among first hops, on which all protocols are compared alike.

use serde_json::json;

use super::{column, number, ring, rows_of, simulate};

#[test]
fn a_cycle_through_a_lesser_next_hop_is_a_transient_loop_and_no_first_hop_loop() {
    let sandbox = ring("");
    sandbox.write(
        "x.yaml",
        "topology: geant.yaml\nprotocols: lscr\n\
         steps: [router-kill: hub, {router-start: last, expect: {max-first-hop-loops: 0}}]",
    );
    let restart = &rows_of(&simulate(&sandbox, &["--json"]).exits(0).json())[2];
    assert!(number(restart, "transient_loops") > 0.0, "{restart}");
    assert_eq!(restart["first_hop_loops"], 0);
}

/// `b` turns to `c` at once, and `c` points at `b` until it has heard of the failure.
#[test]
fn a_first_hop_loop_is_counted_timed_and_held_to_its_bound() {
    let sandbox = ring(
        "protocols: [ils, dnrp]\nexpect: {max-first-hop-loops: 0}\nsteps: [link-down: [a, b]]",
    );
    sandbox.write(
        "ring.yaml",
        "defaults: {delay: 10ms}\nlinks: [[a, b], [b, c], {ends: [c, a], cost: 10}]\nprefixes: {/v: [a]}",
    );
    let rows = rows_of(&simulate(&sandbox, &["--json"]).exits(1).json());
    assert_eq!(column(&rows, "first_hop_loops"), json!([0, 1, 0, 0]));
    assert_eq!(rows[1]["first_hop_loop_ms"], 10.1);
    assert!(rows[1]["failed_expectations"][0].as_str().unwrap().contains("max-first-hop-loops"));
    assert_eq!(rows[3]["failed_expectations"], json!([]));
}
