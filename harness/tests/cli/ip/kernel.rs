//! What the kernel is told, and what the verifier makes of it.

use std::collections::BTreeSet;

use super::*;

/// The interface and the weight of each next hop.
fn kernel_hops(bench: &Bench, router: &str, block: &str) -> Value {
    let route =
        exec(bench, router, &format!("ip -json route show {block} metric 20")).exits(0).json()[0]
            .take();
    match route["nexthops"].as_array() {
        Some(hops) => hops.iter().map(|hop| json!([hop["dev"], hop["weight"]])).collect(),
        None => json!([[route["dev"], 1]]),
    }
}

#[test]
fn flows_share_the_loop_free_next_hops_by_the_chosen_weights() {
    if !has_tools(&["ip", "traceroute"]) {
        return;
    }
    assert_eq!(kernel_hops(&up(KITE, ""), "a", "10.1.2.0/24"), json!([["eth0", 1]]));
    let bench = up(KITE, "--set multipath=rate");
    let lines = exec(&bench, "a", "traceroute -n -m 1 -q 10 -w 60 10.1.2.1").exits(0).stdout;
    let mut first_hops = BTreeSet::new();
    wait_for("flows on both paths", || {
        let lines =
            lines.clone() + &exec(&bench, "a", "traceroute -n -m 1 -q 10 -w 60 10.1.2.1").stdout;
        first_hops.extend(
            words(&lines).into_iter().filter(|word| word.starts_with("198.")).map(str::to_owned),
        );
        first_hops.len() > 1
    });
    assert_eq!(Vec::from_iter(first_hops), ["198.19.192.2", "198.19.192.4"]);
    bench.ok("link set a b --rate 1Mbit");
    bench.ok("link set a d --rate 4Mbit");
    assert_eq!(kernel_hops(&bench, "a", "10.1.2.0/24"), json!([["eth0", 64], ["eth1", 256]]));
    bench.ok("link down a d");
    bench.verify();
    assert_eq!(kernel_hops(&bench, "a", "10.1.2.0/24"), json!([["eth0", 1]]));
}

#[test]
fn next_hops_that_may_loop_are_not_shared() {
    if has_tools(&["ip"]) {
        let bench = Bench::new(KITE);
        let notice = bench.ok("up net.yaml --runtime native -p nlsr --set multipath=equal").stderr;
        assert!(notice.contains("ignores `multipath`"), "{notice}");
        assert_eq!(kernel_hops(&bench, "a", "10.1.2.0/24"), json!([["eth0", 1]]));
    }
}

#[test]
fn the_verifier_finds_what_is_done_to_the_kernel_behind_the_routers_back() {
    if !has_tools(&["ip"]) {
        return;
    }
    let bench = up(KITE, "");
    for (router, meddling, complaint) in [
        ("a", "route del 198.18.7.0/24", "has no route to 198.18.7.0/24"),
        ("a", "-6 route del 2001:db8:ffff::5", "has no route to 2001:db8:ffff::5/128"),
        (
            "a",
            "route add 198.18.7.0/24 via 169.254.0.1 dev eth1 onlink",
            "sends 198.18.7.0/24 to d, and should to b",
        ),
        ("a", "route add blackhole 198.18.7.0/30", "has a route to 198.18.7.0/30"),
        ("b", "address del 198.18.7.1/32 dev lo", "does not hold the address 198.18.7.1"),
        ("c", "address add 198.18.7.1/32 dev lo", "is no anchor, and holds"),
    ] {
        exec(&bench, router, &format!("ip {meddling}")).exits(0);
        let verdict = bench.run("verify --timeout 0 --json").exits(1).json();
        let is_it = |problem: &Value| {
            problem["fault"] == "kernel"
                && problem["router"] == router
                && problem["detail"].as_str().unwrap().contains(complaint)
        };
        assert!(items(&verdict["problems"]).iter().any(is_it), "{meddling}: {verdict}");
    }
}

#[test]
fn a_packet_that_goes_round_is_counted_once_where_it_expires() {
    if !has_tools(&["ip", "ping"]) {
        return;
    }
    let bench = up(KITE, "");
    for router in ["a", "b"] {
        exec(&bench, router, "ip route add 10.77.0.0/16 via 169.254.0.1 dev eth0 onlink").exits(0);
    }
    for delay in ["0s", "100us"] {
        bench.ok(&format!("link set a b --delay {delay}"));
        assert!(ping(&bench, "a", "10.77.0.1").stdout.contains("Time to live exceeded"));
    }
    // This one arrives, with nothing to spare.
    exec(&bench, "a", "ping -c 1 -W 60 -t 1 198.18.7.1").exits(0);
    wait_for("the count", || bench.verify()["expired"] != 1);
    assert_eq!(bench.verify()["expired"], 2);
}

#[test]
fn a_packet_of_an_adjacency_that_has_ended_is_dropped() {
    if !has_tools(&["ip", "ping"]) {
        return;
    }
    let bench = up(KITE, "");
    let address_of_b = || {
        exec(&bench, "b", "ip -json link show eth0").json()[0]["address"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    let old = address_of_b();
    for line in ["link down a b", "link up a b", "verify"] {
        bench.ok(line);
    }
    for (address, status) in [(old, 1), (address_of_b(), 0)] {
        exec(&bench, "a", &format!("ip neighbour replace 169.254.0.1 dev eth0 lladdr {address}"))
            .exits(0);
        let wait = if status == 0 { "60" } else { "0.2" };
        exec(&bench, "a", &format!("ping -c 1 -W {wait} 198.18.7.1")).exits(status);
    }
}

#[test]
fn a_router_that_starts_again_keeps_nothing_of_the_last() {
    if !has_tools(&["ip"]) {
        return;
    }
    let bench = up(KITE, "");
    for line in
        ["router kill e", "prefix del e 10.1.2.0/24", "prefix del c /named", "router start e"]
    {
        bench.ok(line);
    }
    bench.verify();
    let all = exec(&bench, "e", "ip route show table all").stdout;
    assert!(
        all.contains("198.18.7.1") && !all.contains("10.1.2.") && !all.contains("198.18.0."),
        "{all}"
    );
}
