//! Unicast and anycast, by unmodified programs.

use super::*;

fn check_anycast(bench: &Bench) {
    let _servers = ["b", "e"].map(|router| start(bench, router, "serve"));
    let answers = || {
        ["198.18.7.1", "2001:db8:7::1"].map(|address| host(bench, "a", &format!("ask {address}")))
    };
    assert_eq!(answers(), ["b", "b"]);
    for (fault, repair) in [("kill", "start"), ("pause", "resume")] {
        bench.ok(&format!("router {fault} b"));
        assert_eq!(
            exec(bench, "b", "ping -c 1 10.1.0.1").code,
            Some(2),
            "its kernel still forwards"
        );
        bench.verify();
        assert_eq!(answers(), ["e", "e"], "{fault}");
        bench.ok(&format!("router {repair} b"));
        bench.verify();
        assert_eq!(answers(), ["b", "b"], "{repair}");
    }
    assert_eq!(bench.verify()["expired"], 0);
}

on_both_runtimes! {
    fn a_tcp_client_reaches_the_nearest_instance_and_then_the_next(runtime: &str) {
        if has_tools(&["ping"]) {
            check_anycast(&up_in(Sandbox::new(), KITE, runtime, ""));
        }
    }

    fn a_router_that_is_added_gets_an_address_and_a_route(runtime: &str) {
        if !has_tools(&["ping"]) {
            return;
        }
        let bench = up_in(Sandbox::new(), KITE, runtime, "");
        for line in ["router add f", "link add e f", "prefix add f /late"] {
            bench.ok(line);
        }
        bench.verify();
        assert_eq!(bench.router("f")["addresses"], json!(["198.19.192.6", "2001:db8:ffff::6"]));
        assert_eq!(bench.json("routes a")["routers"]["a"]["/late"]["address"], "198.18.0.5");
        for address in ["198.18.0.5", "2001:db8:ffff::6"] {
            ping(&bench, "a", address).exits(0);
        }
    }
}

#[test]
fn an_ordinary_user_has_it_all() {
    if has_tools(&["ping"]) {
        let bench = up_in(Sandbox::unprivileged(), KITE, "native", "");
        ping(&bench, "a", "10.1.2.1").exits(0);
        check_anycast(&bench);
    }
}

#[test]
fn every_protocol_routes_ip_by_the_longest_match() {
    if !has_tools(&["traceroute"]) {
        return;
    }
    let program = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/protocols/path_vector.py");
    for protocol in ["lscr", "dnrp", "dcr", "ils", "nlsr", program] {
        let bench = up(KITE, &format!("--protocol {protocol}"));
        let path = |address: &str| -> Vec<String> {
            let lines = exec(&bench, "a", &format!("traceroute -n -q 1 -N 1 -w 60 {address}"))
                .exits(0)
                .stdout;
            lines.lines().skip(1).map(|line| words(line)[1].to_owned()).collect()
        };
        assert_eq!(path("10.1.0.1"), ["10.1.0.1"], "{protocol}");
        assert_eq!(path("10.1.2.1"), ["198.19.192.2", "198.19.192.3", "10.1.2.1"], "{protocol}");
        assert_eq!(path("198.18.0.1"), ["198.19.192.2", "198.18.0.1"], "{protocol}");
    }
}

#[test]
fn curl_and_iperf3_cross_an_impaired_link_which_can_also_fall_silent() {
    if !has_tools(&["curl", "iperf3", "ping"]) {
        return;
    }
    let bench = up(
        "plane: ip\nlinks: [{ends: [a, b], delay: 20ms}, [b, c]]\nprefixes: {10.0.0.0/8: c}",
        "",
    );
    let _web =
        Background::start(&bench.0, &words(&format!("exec c -- {PYTHON} -m http.server 8000")));
    let _sink = Background::start(&bench.0, &words("exec c -- iperf3 --server"));
    let fetch = || exec(&bench, "a", "curl --noproxy * -sf http://10.0.0.1:8000/host.py");
    wait_for("the web server", || fetch().code == Some(0));
    assert_eq!(fetch().stdout, include_str!("host.py"));
    wait_for("iperf3", || exec(&bench, "a", "iperf3 -c 10.0.0.1 -n 1M").code == Some(0));
    let printed = ping(&bench, "a", "10.0.0.1").exits(0).stdout;
    let round_trip: f64 = words(printed.split_once("time=").unwrap().1)[0].parse().unwrap();
    assert!(round_trip >= 40.0 && printed.contains("ttl=63"), "{printed}");
    bench.ok("link down b c --silent");
    assert_ne!(exec(&bench, "b", "ping -c 1 -W 0.2 10.0.0.1").code, Some(0));
}

#[test]
fn a_packet_for_an_address_that_no_anchor_holds_ends_at_the_nearest() {
    if !has_tools(&["ping"]) {
        return;
    }
    // Were `e` to follow its route to 10.1.0.0/16, `c` would send the packet back.
    let bench = up(KITE, "");
    let refusal = ping(&bench, "a", "10.1.2.9").exits(1).stdout;
    assert!(refusal.contains("From 198.19.192.5") && refusal.contains("Unreachable"), "{refusal}");
    bench.ok("prefix del e 10.1.2.0/24");
    bench.verify();
    let refusal = ping(&bench, "a", "10.1.2.9").exits(1).stdout;
    assert!(refusal.contains("From 198.19.192.4"), "{refusal}");
    assert_eq!(bench.verify()["expired"], 0);
}

#[test]
fn a_tree_reaches_the_one_anchor_that_holds_an_address() {
    if !has_tools(&["ping", "ip"]) {
        return;
    }
    let bench = up(
        &format!("{KITE}  /midst/10.9.0.0/16: [b, d, e]\n  /midst/2001:db8:9::/48: [b, d, e]"),
        "",
    );
    let _servers = ["b", "d", "e"].map(|router| start(&bench, router, "serve"));
    for (address, holder) in [("10.9.3.3", "e"), ("2001:db8:9::3", "d")] {
        exec(&bench, holder, &format!("ip address add {address} dev lo")).exits(0);
        assert_eq!(host(&bench, "a", &format!("ask {address}")), holder);
    }
    assert_eq!(host(&bench, "a", "ask 10.9.0.1"), "b");
    exec(&bench, "a", "ping -c 1 -W 0.2 10.9.4.4").exits(1);
    assert_eq!(bench.verify()["expired"], 0);
}
