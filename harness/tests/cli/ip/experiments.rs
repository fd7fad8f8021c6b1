//! `traffic` and `multicast` over UDP.

use super::*;
use crate::support::QUICK_BIRD;

fn rows(topology: &str, experiment: &str) -> (Bench, Vec<Value>) {
    let bench = Bench::new(topology);
    bench.0.write("quick.yaml", QUICK_BIRD);
    bench.0.write("x.yaml", format!("topology: net.yaml\ntimeout: 100s\n{experiment}"));
    let rows =
        items(&bench.json("run x.yaml --plane ip --runtime native --out out")["rows"]).to_vec();
    (bench, rows)
}

#[test]
fn requests_over_udp_are_counted_as_interests_are_under_our_router_and_bird() {
    if !has_tools(&["bird", "tshark"]) {
        return;
    }
    let (bench, rows) = rows(
        "links: [[a, b], {ends: [b, c], delay: 5ms}]\nprefixes: {10.1.0.0/16: c}",
        "protocols: [dnrp, quick.yaml]
forwarding: {data-size: 1452}
traffic: {consumers: [a], rate: 100/s, duration: 400ms, lifetime: 20s}
steps: [wait: 400ms]",
    );
    for trial in rows.chunks(2) {
        let (row, traffic) = (&trial[1], &trial[1]["traffic"]);
        assert_eq!(
            json!([traffic["interests"], traffic["satisfied"], traffic["stretch"]]),
            json!([50, 50, 1.0]),
            "{row}"
        );
        assert!(
            traffic["latency_p50_ms"].as_f64() >= Some(10.0)
                && traffic["throughput_mbps"].as_f64() > Some(0.0),
            "{row}"
        );
        assert!(traffic["from_cache"].is_null() && traffic["looped_interests"].is_null(), "{row}");
        assert_eq!(
            json!([row["plane"], row["expired"], row["capture_mismatch"]]),
            json!(["ip", 0, null])
        );
        assert!(!items(&row["flags"]).contains(&json!("unclaimed-frames")), "{row}");
    }
    assert_eq!(rows[1]["packets"], 0, "traffic is no signalling");
    // Each request and its reply cross two links.
    let analysis = bench.json("analyze out/captures/0001-dnrp.pcapng");
    assert_eq!(analysis["data_frames"], 50 * 2 * 2, "{analysis}");
    assert!(bench.0.read("out/report.html").contains("IP plane"));
}

#[test]
fn every_mode_of_a_group_delivers_each_packet_once() {
    if !has_tools(&[]) {
        return;
    }
    let (_, rows) = rows(
        KITE,
        "workload: none
multicast: {mode: [sim, rim, per-source], sources: [a, e], receivers: [b, d, e], rate: 20/s, duration: 400ms}
steps: [wait: 400ms]",
    );
    assert_eq!(rows.len(), 6);
    for row in rows.iter().skip(1).step_by(2) {
        let figures = ["pushed", "expected", "received", "duplicates"]
            .map(|key| row["multicast"][key].clone());
        assert_eq!(figures, [20, 60, 60, 0], "{row}");
    }
}

#[test]
fn multipath_shows_as_stretch_and_random_choices_pass_over_the_routers_addresses() {
    if !has_tools(&[]) {
        return;
    }
    // `b` is as far from `z` as `c` is, and DCR lets one of them forward by the other.
    let (_, rows) = rows(
        "links: [[b, z], [c, z], [b, c]]\nprefixes: {/p: z}",
        "protocols: [dcr]
forwarding: {multipath: [none, equal]}
traffic: {consumers: [b, c], rate: 200/s, duration: 300ms, lifetime: 20s}
steps: [wait: 300ms, prefix-del: random]",
    );
    let stretches = [1, 4].map(|row| rows[row]["traffic"]["stretch"].as_f64().unwrap());
    assert!(stretches[0] == 1.0 && stretches[1] > 1.0 && stretches[1] < 1.5, "{stretches:?}");
    assert!(
        rows[2]["chosen"].as_str().unwrap().contains("/p") && rows[2]["prefixes"] == 1,
        "{}",
        rows[2]
    );
}

#[test]
fn the_seed_decides_which_path_each_flow_takes() {
    if !has_tools(&[]) {
        return;
    }
    if !std::path::Path::new("/proc/sys/net/ipv4/fib_multipath_hash_seed").exists() {
        return crate::support::announce_skip("before Linux 6.11 the kernel seeds its own hash");
    }
    let stretches = || {
        let (_, rows) = rows(
            "links: [[b, z], [c, z], [b, c]]\nprefixes: {/p: z}",
            "protocols: [dcr]\nrepeat: 3\nforwarding: {multipath: equal}
traffic: {consumers: [b, c], rate: 500/s, duration: 100ms, lifetime: 20s}\nsteps: [wait: 100ms]",
        );
        Vec::from_iter(rows.iter().filter_map(|row| row["traffic"]["stretch"].as_f64()))
    };
    let first = stretches();
    assert!(first.len() == 3 && first.iter().any(|&stretch| stretch != first[0]), "{first:?}");
    assert_eq!(stretches(), first);
}

#[test]
fn an_experiment_that_needs_containers_gets_a_baseline_for_them_alone() {
    if !has_tools(&[]) {
        return;
    }
    let bench = Bench::new(KITE);
    bench.0.write("x.yaml", "topology: net.yaml\nsteps: [prefix-del: 10.1.2.0/24]");
    std::fs::create_dir(bench.0.path("own")).unwrap();
    let cases = bench
        .json("regress --update x.yaml --baselines own --noise-runs 3 --runtime native")["cases"]
        .take();
    assert_eq!(Vec::from_iter(items(&cases).iter().map(|case| &case["name"])), ["x.containers"]);
    assert!(
        cases[0]["figures"].as_u64() > Some(0) && bench.0.path("own/x.containers.json").exists()
    );
}

#[test]
fn requests_expire_in_the_loop_that_a_route_by_hand_makes() {
    if !has_tools(&["ip"]) {
        return;
    }
    let bench = Bench::new("plane: ip\nlinks: [[a, b], [b, c]]\nprefixes: {10.1.0.0/16: c}");
    bench.0.write(
        "x.yaml",
        "topology: net.yaml
apps: [{name: meddler, routers: [b], run: ip route add 10.1.0.0/16 via 169.254.0.1 dev eth0 onlink}]
traffic: {consumers: [a], rate: 50/s, duration: 100ms, lifetime: 100ms}
steps: [{app-start: meddler, until: meddler, timeout: 2s}, {wait: 100ms, timeout: 10ms, expect: {max-expired: 0}}]",
    );
    let last = bench.run("run x.yaml --runtime native --json").exits(1).json()["rows"][2].take();
    assert_eq!([&last["expired"], &last["traffic"]["timed_out"]], [10, 10], "{last}");
    assert_eq!(last["failed_expectations"], json!(["max-expired is 0, but it had 10"]));
}
