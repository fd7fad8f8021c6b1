//! Which parts of which steps the conclusions pool.

use serde_json::json;

use super::*;
use crate::support::items;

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
fn a_step_that_overlaps_a_wait_for_hellos_has_its_times_left_out_too() {
    let silent = "{link-down: {link: [a, b], silent: true}, wait: 50ms}, link-down: [c, d]";
    let with_silent = format!("prefix-add: new, {silent}");
    assert_eq!(
        finding("prefix-add: new", "convergence_ms"),
        finding(&with_silent, "convergence_ms")
    );
}

#[test]
fn a_link_events_times_are_left_out_only_if_neither_protocol_heeds_the_carrier() {
    let conclusions = |repeat: usize, more: &str| {
        let file = format!(
            "protocols: [dnrp, lscr, ils]\nrepeat: {repeat}\nlinks: {{delay: 1ms..5ms}}\n{more}\n\
             steps: [link-down: [a, b], prefix-add: new]"
        );
        simulate(&ring(&file), &["--json"]).exits(0).json()["comparison"]["conclusions"].take()
    };
    let time_of_ils = |conclusions: &Value| {
        let mut findings = conclusions["findings"].as_array().unwrap().iter();
        let is_it = |it: &&Value| it["protocol"] == "ils" && it["figure"] == "convergence_ms";
        number(findings.find(is_it).unwrap(), "mean")
    };
    for repeat in [1, 3] {
        let all = conclusions(repeat, "timers: {carrier: false}");
        assert_eq!(all["untimed"], json!(["link-down"]));
        assert!(time_of_ils(&all) < 50.0, "{all}");
        // The failure takes it 3 to 4 s to notice, and is one step of two.
        let one = conclusions(repeat, "options: {ils: {carrier: false}}");
        assert_eq!(one["untimed"], json!([]));
        assert_eq!(all["counted_waits"], json!([]));
        let counted = &one["counted_waits"][0];
        assert_eq!(
            json!([counted["protocol"], counted["steps"], counted["timers"]]),
            json!(["ils", ["link-down"], ["carrier"]])
        );
        assert!((1500.0..2050.0).contains(&time_of_ils(&one)), "{one}");
    }
}

#[test]
fn a_third_protocol_does_not_change_the_verdict_between_two_others() {
    let findings = |protocols: &str| {
        let file = format!(
            "protocols: [{protocols}]\nrepeat: 3\nlinks: {{delay: 1ms..5ms}}\n\
             options: {{ils: {{carrier: false}}, dnrp: {{carrier: false}}}}\n\
             steps: [link-down: [a, b], prefix-add: new]"
        );
        let json = simulate(&ring(&file), &["--json"]).exits(0).json();
        json["comparison"]["conclusions"]["findings"].as_array().unwrap()[..5].to_vec()
    };
    assert_eq!(findings("ils, dnrp"), findings("ils, dnrp, lscr"));
}

#[test]
fn a_wait_for_hellos_counts_if_the_dead_times_differ() {
    let comparison = comparison("options: {dnrp: {dead: 12s}}\nsteps: [router-kill: d]");
    let time = &comparison["conclusions"]["findings"][0];
    assert_eq!((&time["figure"], &time["verdict"]), (&json!("convergence_ms"), &json!("worse")));
    assert!((11_000.0..12_100.0).contains(&number(time, "mean")), "{time}");
    let told = comparison["sentences"].to_string();
    let reason = "router-kill count with their wait for hellos where the two differ in `dead`.";
    assert!(told.contains(reason), "{told}");
}

#[test]
fn times_that_are_left_out_are_still_told() {
    let file = "protocols: [ils, nlsr]\nrepeat: 3\nlinks: {delay: 1ms..5ms}\n\
                options: {nlsr: {compute-delay: 15s}}\ntimeout: 5min\nsteps: [router-kill: d]";
    let comparison = simulate(&ring(file), &["--json"]).exits(0).json()["comparison"].take();
    let left_out = &comparison["conclusions"]["left_out"][0]["times"][0];
    let (own, baseline) = (number(left_out, "mean"), number(left_out, "baseline_mean"));
    assert!((3000.0..4100.0).contains(&baseline), "{left_out}");
    assert!((own - baseline - 15_000.0).abs() < 100.0, "{left_out}");
    assert!(comparison["sentences"].to_string().contains("Their means are 18,"));
}

#[test]
fn loops_and_black_holes_that_are_left_out_are_told_and_not_called_equal() {
    let file = "protocols: [ils, nlsr]\nrepeat: 5\nlinks: {delay: 1ms..5ms}\n\
                options: {nlsr: {compute-delay: 5s}}\n\
                steps: [link-down: {link: [a, b], silent: true}, prefix-add: new]";
    let json = simulate(&ring(file), &["--json"]).exits(0).json();
    let failures =
        Vec::from_iter(items(&json["rows"]).iter().filter(|row| row["step"] == "link-down"));
    let times = &json["comparison"]["conclusions"]["left_out"][0]["times"];
    for (place, figure) in [(1, "first_hop_loop_ms"), (2, "black_hole_ms")] {
        assert_eq!(times[place]["figure"], figure);
        for (protocol, key) in [("nlsr", "mean"), ("ils", "baseline_mean")] {
            let rows = failures.iter().filter(|row| row["protocol"] == protocol);
            let mean = rows.map(|row| number(row, figure)).sum::<f64>() / 5.0;
            assert!((number(&times[place], key) - mean).abs() < 1e-6, "{times}");
        }
    }
    assert!(number(&times[1], "mean") > number(&times[1], "baseline_mean") + 1000.0, "{times}");
    let told = json["comparison"]["sentences"].to_string();
    for part in ["ms for time in black holes.", "in each step that is not left out it spent"] {
        assert!(told.contains(part), "{told}");
    }
    assert!(!told.contains("all events"), "{told}");
}

#[test]
fn a_point_that_did_not_converge_adds_nothing_to_the_times_that_are_left_out() {
    let steps = "steps: [prefix-add: new, {router-kill: d, timeout: [3500ms, 30s]}]";
    let file = ring(&format!("{SETTING}\nlinks: {{delay: 1ms..5ms}}\n{steps}"));
    let comparison = simulate(&file, &["--json"]).exits(1).json()["comparison"].take();
    let counts =
        [0, 1].map(|point| items(&comparison["conclusions"]["left_out"][point]["times"]).len());
    assert_eq!(counts, [0, 3]);
}

#[test]
fn the_point_between_two_hellos_makes_no_samples_of_a_figure_that_it_does_not_change() {
    let pause = "timers: {pace: 1ms}\nsteps: [link-down: [a, b], link-up: last, router-pause: d]";
    let unheeded = "timers: {pace: 1ms, carrier: false}\nsteps: [prefix-add: {prefix: /x, router: b}, link-down: [a, b]]";
    for (more, waiting) in [(pause, "router-pause"), (unheeded, "link-down")] {
        let file = format!("protocols: [ils, dnrp]\nrepeat: 5\n{more}");
        let comparison = simulate(&ring(&file), &["--json"]).exits(0).json()["comparison"].take();
        let line =
            items(&comparison["lines"]).iter().find(|line| line["label"] == waiting).unwrap();
        assert_eq!(line["figures"]["convergence_ms"]["samples"], 5, "{line}");
        assert_eq!(line["figures"]["bytes"]["samples"], 1, "{line}");
        let findings = items(&comparison["conclusions"]["findings"]);
        let bytes = findings.iter().find(|finding| finding["figure"] == "bytes").unwrap();
        assert_eq!(bytes["doubt"], "one-sample", "{bytes}");
    }
}

#[test]
fn a_verdict_from_a_part_of_a_sweep_says_so() {
    let file = "protocols: [ils, dnrp]\nrepeat: 3\nlinks: {delay: 1ms..5ms}\n\
                timers: {carrier: [true, false]}\nsteps: [link-down: [a, b]]";
    let told =
        simulate(&ring(file), &["--json"]).exits(0).json()["comparison"]["sentences"].to_string();
    let caveat = "For convergence time, time in first-hop loops and time in black holes, that covers \
                  only 1 of the 2 points.";
    assert!(told.contains(caveat), "{told}");
}

#[test]
fn traffic_does_not_make_samples_out_of_one_routing_measurement() {
    let comparison =
        comparison("links: {delay: 2ms}\ntraffic: {consumers: 2}\nsteps: [link-down: [a, b]]");
    let ratio = &comparison["lines"][2]["figures"]["bytes"]["ratio"];
    assert_eq!((&ratio["samples"], &ratio["interval"]), (&1.into(), &Value::Null));
    assert_eq!(comparison["conclusions"]["findings"][1]["doubt"], "one-sample");
}
