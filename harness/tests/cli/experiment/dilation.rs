//! `dilation`, and the rows' word on what the host did to them.

use std::time::Instant;

use serde_json::json;

use super::*;
use crate::support::{has_runtime, on_both_runtimes};

const STEPS: &str =
    "steps: [link-down: [a, b], link-up: last, prefix-add: {router: b, prefix: new}]";

fn natively(experiment: &str) -> Option<(Vec<Value>, String)> {
    has_runtime("native").then(|| {
        let run =
            ring(experiment).run(&["run", "x.yaml", "--runtime", "native", "--json"]).exits(0);
        (rows_of(&run.json()), run.stderr)
    })
}

on_both_runtimes! {
    fn results_and_captures_are_in_the_networks_time(runtime: &str) {
        let experiment = format!(
            "protocols: ils\nlinks: {{delay: 10ms}}\ntimers: {{pace: 2ms}}\ndilation: 20\n{STEPS}"
        );
        let (sandbox, began) = (ring(&experiment), Instant::now());
        let rows = rows_of(&sandbox.json(&["run", "x.yaml", "--runtime", runtime, "--out", "o"]));
        let on_the_host = began.elapsed().as_secs_f64() * 1e3;
        let converging: f64 = rows.iter().map(|row| number(row, "convergence_ms")).sum();
        assert!(on_the_host > 20.0 * converging, "{on_the_host} against {converging}");
        assert_eq!(column(&rows, "dilation"), json!(vec![20.0; 4]));

        // Three links and four routers, to which the host can only add.
        let (took, share) = (number(&rows[3], "convergence_ms"), number(&rows[3], "host_share"));
        assert!(took >= 38.0 && took * (1.0 - share).powi(5) < 40.0, "{took} with {share}");

        let analysis = sandbox.json(&["analyze", "o/captures/0001-ils.pcapng"]);
        assert_eq!(analysis["dilated"], true);
        let steps = analysis["steps"].as_array().unwrap();
        let start_ns = |step: &Value| step["start_ns"].as_u64().unwrap();
        for (step, row) in steps.iter().zip(&rows) {
            let start_ms = (start_ns(step) - start_ns(&steps[0])) as f64 / 1e6;
            assert!((start_ms - number(row, "start_ms")).abs() < 0.01, "{step} against {row}");
            assert_eq!(row["capture_mismatch"], json!(null));
        }
        assert_eq!(column(steps, "packets"), column(&rows, "packets"));
        let text = sandbox.ok(&["analyze", "o/captures/0001-ils.pcapng"]).stdout;
        assert!(text.contains("of the network's dilated time"), "{text}");
    }
}

#[test]
fn the_simulator_ignores_it() {
    let plain = simulated(STEPS);
    assert_eq!(simulated(&format!("dilation: 50\n{STEPS}")), plain);
    assert_eq!(column(&plain, "host_shaped"), json!(vec![false; 4]));
}

#[test]
fn with_no_delay_the_host_shapes_every_row_and_the_run_says_so() {
    let Some((rows, notices)) =
        natively(&format!("dilation: auto\ntimers: {{pace: 5ms}}\n{STEPS}"))
    else {
        return;
    };
    assert_eq!(column(&rows, "host_shaped"), json!(vec![true; 4]));
    assert_eq!(column(&rows, "dilation"), json!(vec![1.0; 4]));
    assert!(notices.contains("no link has a delay"), "{notices}");
}

#[test]
fn auto_runs_a_trial_again_when_no_host_could_keep_up_and_keeps_one_set_of_rows() {
    let Some((rows, notices)) = natively("dilation: auto\nlinks: {delay: 2us}") else { return };
    assert!(notices.contains("trial 1 runs again, more slowly"), "{notices}");
    assert_eq!(rows.len(), 1);
    assert!(number(&rows[0], "dilation") > 15.0);
}

#[test]
fn the_wait_for_a_dead_neighbour_is_not_dilated() {
    let experiment =
        "links: {delay: 1ms}\ndilation: 100\nstart: {dilation: 1}\nsteps: [router-kill: e]";
    let began = Instant::now();
    let Some((rows, _)) = natively(experiment) else { return };
    assert_eq!(column(&rows, "dilation"), json!([1.0, 100.0]));
    let took = number(&rows[1], "duration_ms") / 1e3;
    assert!(took > 3.0 && began.elapsed().as_secs_f64() < took * 100.0, "{took}");
    assert_eq!(rows[1]["unexplained_losses"], 0);
}

#[test]
fn a_paused_router_keeps_the_clock_and_its_pause_is_not_blamed_on_the_host() {
    let Some((rows, _)) = natively(
        "links: {delay: 20ms}\ndilation: 3\nsteps:
  - {router-pause: b, wait: false}
  - {prefix-add: {router: a, prefix: new}, wait: 1s}
  - router-resume: b",
    ) else {
        return;
    };
    assert_eq!(rows[3]["converged"], true);
    // A wait of one second would be all of the time.
    assert!(number(&rows[3], "host_share") < 0.9, "{}", rows[3]);
}
