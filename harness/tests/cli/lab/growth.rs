//! Links and routers that are added to a live lab, and links whose directions differ.

use serde_json::json;

use super::*;
use crate::support::{Sandbox, has_runtime, is_root, on_both_runtimes};

fn grow(lab: &Bench) {
    lab.ok("link add a e --cost 1");
    lab.verify();
    assert_eq!(lab.distance("a", "/far"), Some(1));
    lab.ok("router pause d");
    lab.ok("router add phone --link b --link d");
    lab.ok("prefix add phone /live");
    lab.ok("router resume d");
    assert_eq!(lab.verify()["transient_loops"], json!([]));
    assert_eq!([lab.distance("d", "/live"), lab.distance("phone", "/far")], [Some(1), Some(3)]);
    assert_eq!(lab.json("ping e /live -c 1")["replies"][0]["anchor"], "phone");
    lab.ok("router kill phone");
    lab.ok("router start phone");
    lab.ok("link down phone b");
    lab.verify();
    assert_eq!(lab.distance("b", "/live"), Some(3));
    lab.refuses("link add phone d", "there is already a link phone - d");
    lab.refuses("router add phone", "there is already a router phone");
    lab.refuses("router add tablet --link nobody", "unknown router");
    assert_eq!(lab.pids().len(), 6);
    let newest = Pid::from_raw(lab.router("phone")["pid"].as_i64().unwrap() as i32);
    lab.ok("down");
    crate::support::wait_for("the new router's end", || kill(newest, None).is_err());
}

on_both_runtimes! {
    fn a_live_lab_takes_new_links_and_routers(runtime: &str) {
        grow(&Bench::up(KITE, runtime, ""));
    }
}

#[test]
fn so_does_one_that_was_made_without_root() {
    if is_root() && has_runtime("native") {
        let lab = Bench::within(Sandbox::unprivileged(), KITE);
        lab.ok("up net.yaml --runtime native");
        grow(&lab);
    }
}

#[test]
fn a_link_starts_down_and_one_direction_is_set_alone() {
    if !has_runtime("native") {
        return;
    }
    let lab = Bench::up(
        "links: [[a, b], [b, c], {ends: [a, c], state: down}]\nprefixes: {/v: [c]}",
        "native",
        "",
    );
    assert_eq!(
        (lab.distance("a", "/v"), &lab.status()["links"][2]["state"]),
        (Some(2), &json!("down"))
    );
    lab.ok("link up a c");
    let set = lab.json("link set c a --one-way --delay 30ms --queue 5");
    assert_eq!(
        [&set["delay_ms"], &set["reverse"]["delay_ms"], &set["reverse"]["queue"]],
        [&json!(0.0), &json!(30.0), &json!("5 packets")]
    );
    lab.verify();
    assert!(lab.json("ping a /v -c 1")["replies"][0]["round_trip_ms"].as_f64().unwrap() >= 30.0);
    assert_eq!(lab.json("link set a c --delay 1ms --queue 5")["reverse"], json!(null));
}
