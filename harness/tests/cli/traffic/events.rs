//! What an application does to the routes is an event, from which `verify` measures.

use std::time::Instant;

use super::groups::listen;
use super::socket::{connect, has_route, register};
use super::up;
use crate::support::{Sandbox, has_runtime, wait_for};

const PAIR: &str = "links: [{ends: [a, b], delay: 20ms}]\ntimers: {hello: 300ms, dead: 1h}\n";

/// Convergence must take one crossing of the link, and no longer than has passed since the
/// application began to act. A time from any earlier event would be longer.
#[track_caller]
fn assert_is_an_event<T>(lab: &Sandbox, act: impl FnOnce() -> T) -> T {
    let logged = || lab.ok(&["logs", "a", "--counters"]).stdout.lines().count();
    let before = logged();
    wait_for("some rounds of hellos", || logged() >= before + 3);
    let began = Instant::now();
    let kept = act();
    let convergence = lab.json(&["verify"])["convergence_ms"].as_f64().unwrap();
    let passed = began.elapsed().as_secs_f64() * 1e3;
    assert!((20.0..passed).contains(&convergence), "{convergence} of {passed} ms");
    kept
}

#[test]
fn a_registration_and_its_withdrawal_are_events() {
    if !has_runtime("native") {
        return;
    }
    let lab = up("native", PAIR);
    let application = connect(&lab, "a")();
    assert_is_an_event(&lab, || assert_eq!(register(&application, "/app"), Some(200)));
    assert_is_an_event(&lab, || {
        drop(application);
        wait_for("the withdrawal", || !has_route(&lab, "a", "/app"));
    });
}

#[test]
fn a_subscription_is_an_event() {
    if !has_runtime("native") {
        return;
    }
    let lab = up("native", PAIR);
    lab.ok(&["group", "join", "a", "/icm/sim/g", "--role", "source"]);
    lab.ok(&["verify"]);
    let _listener = assert_is_an_event(&lab, || listen(&lab, "b /icm/sim/g"));
    assert!(lab.ok(&["logs", "b"]).stdout.contains("/icm/sim/g is joined for an application"));
}
