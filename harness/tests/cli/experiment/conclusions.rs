//! Which parts of which steps the conclusions pool.

use super::*;

const SETTING: &str = "protocols: [dnrp, ils]\nbaseline: ils\nrepeat: 5\ntimers: {pace: 1ms}";

fn comparison(more: &str) -> Value {
    simulate(&ring(&format!("{SETTING}\n{more}")), &["--json"]).exits(0).json()["comparison"].take()
}

fn finding(steps: &str, figure: &str) -> Value {
    let comparison = comparison(&format!("links: {{delay: 1ms..5ms}}\nsteps: [{steps}]"));
    let findings = comparison["conclusions"]["findings"].as_array().unwrap();
    findings.iter().find(|finding| finding["figure"] == figure).cloned().unwrap_or_default()
}

#[test]
fn the_effects_of_an_event_count_though_a_wait_step_holds_them() {
    let (whole, split) = ("link-down: [a, b]", "{link-down: [a, b], wait: false}, wait: 1s");
    let ratio = |steps| number(&finding(steps, "bytes")["ratio"], "value");
    assert!((ratio(whole) - ratio(split)).abs() < 1e-9);
    assert_eq!(finding(split, "convergence_ms"), Value::Null);
}

#[test]
fn neither_the_dead_time_nor_the_schedule_of_a_flap_is_taken_for_a_protocols_time() {
    let (alone, with_crash) = ("link-down: [a, b]", "link-down: [a, b], router-kill: e");
    for figure in ["convergence_ms", "black_hole_ms"] {
        assert_eq!(finding(alone, figure), finding(with_crash, figure));
    }
    assert!(number(&finding("link-flap: [a, b]", "convergence_ms"), "mean") < 100.0);
    let told =
        comparison("links: {delay: 1ms..5ms}\nsteps: [router-kill: e]")["sentences"].to_string();
    assert!(told.contains("The times of router-kill are left out"), "{told}");
}

#[test]
fn traffic_does_not_make_samples_out_of_one_routing_measurement() {
    let comparison =
        comparison("links: {delay: 2ms}\ntraffic: {consumers: 2}\nsteps: [link-down: [a, b]]");
    let ratio = &comparison["lines"][2]["figures"]["bytes"]["ratio"];
    assert_eq!((&ratio["samples"], &ratio["interval"]), (&1.into(), &Value::Null));
    assert_eq!(comparison["conclusions"]["findings"][1]["doubt"], "one-sample");
}
