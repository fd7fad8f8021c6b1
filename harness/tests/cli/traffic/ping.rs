use serde_json::json;

use super::{LINE, up, words};
use crate::support::{has_runtime, on_both_runtimes};

on_both_runtimes! {
    fn ping_names_the_anchor_and_never_takes_a_cache_for_one(runtime: &str) {
        let lab = up(runtime, LINE);
        let ask = |command: &str| {
            let result = lab.json(&words(&format!("ping {command} -i 0 --timeout 60s")));
            let replies = result["replies"].as_array().unwrap().iter();
            Vec::from_iter(replies.map(|r| json!([r["anchor"], r["cache"], r["hops"], r["cost"]])))
        };
        assert_eq!(ask("a /p -c 2"), vec![json!(["d", null, 3, 7]); 2]);
        assert_eq!(ask("d /p/q -c 1"), [json!(["d", null, 0, 0])]);
        assert_eq!(ask("b /p/x -c 1 --exact"), [json!(["d", null, 2, 6])]);
        assert_eq!(ask("a /p/x -c 1 --exact"), [json!([null, "b", 1, 1])]);
        assert_eq!(ask("a /p/x -c 1"), [json!(["d", null, 3, 7])]);
    }
}

#[test]
fn ping_says_why_nothing_answered() {
    if !has_runtime("native") {
        return;
    }
    let lab = up("native", &format!("{LINE}timers: {{dead: 600s}}\n"));
    let unrouted = lab.run(&words("ping a /other -c 1 --timeout 60s --json")).exits(1);
    assert_eq!(unrouted.json()["replies"][0]["error"], "no-route");
    assert!(unrouted.stderr.contains("Nack NoRoute"), "{unrouted:?}");
    lab.ok(&words("router pause c"));
    assert!(lab.run(&words("ping a /p -c 1 --timeout 50ms")).exits(1).stderr.contains("timed out"));
    assert!(lab.error(&words("ping c /p")).contains("router c is paused"));
    assert!(lab.error(&words("ping nowhere /p")).contains("nowhere"));
    assert!(lab.error(&words("ping a /p -c 0")).contains("1 or more"));
}

#[test]
fn the_round_trip_includes_the_delay_of_each_direction() {
    if has_runtime("native") {
        let lab = up("native", "links: [{ends: [a, b], delay: 20ms}]\nprefixes: {/p: [b]}\n");
        let result = lab.json(&words("ping a /p -c 1 --timeout 60s"));
        assert!(result["replies"][0]["round_trip_ms"].as_f64().unwrap() >= 40.0);
    }
}
