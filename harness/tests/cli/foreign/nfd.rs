//! Real NFD and NLSR, where they are on PATH.

use super::*;
use crate::support::{QUICK_NLSR, Run, has_nfd, wait_for};

const MIXED: &str = "
links: [[a, b], [b, x], [x, y]]
prefixes: {/ours: [a], /theirs: [y]}
foreign: {adapter: nfd, routers: [x, y]}
static-routes:
  b: {/theirs: x, /nowhere: x}
  x: {/ours: b, /theirs: y, /lost: b}
  y: {/ours: x, /lost: x}
";

/// Has one router publish 7,000 bytes under this name, and another fetch them.
fn fetch_long_data(bench: &Bench, from: &str, by: &str, name: &str) {
    let content = "0123456789".repeat(700);
    let tool = |router: &str, arguments: &[&str]| {
        let mut command = bench.0.command(&[&["exec", router, "--"], arguments].concat());
        command.env("NDN_CLIENT_PIB", "pib-memory:").env("NDN_CLIENT_TPM", "tpm-memory:");
        command
    };
    let file = std::fs::File::open(bench.0.write("content", &content)).unwrap();
    let mut producer = tool(from, &["ndnpoke", "-f", "1", name]).stdin(file).spawn().unwrap();
    // Until the producer has registered, the anchor answers by itself.
    wait_for("the content", || Run::of(&mut tool(by, &["ndnpeek", "-p", name])).stdout == content);
    wait_for("the producer to unregister", || producer.try_wait().unwrap().is_some());
}

#[test]
fn our_forwarder_and_nfd_exchange_interests_data_fragments_and_nacks() {
    if !has_nfd(&[]) {
        return;
    }
    let bench = Bench::new(&MIXED.replace("links:", "forwarding: {cache: 0}\nlinks:"));
    bench.ok("up net.yaml --runtime native");
    assert_eq!(way(&bench, "x", "/theirs"), json!([null, ["y"]]));
    for line in ["ping a /theirs -c 1", "ping y /ours -c 1"] {
        let reply = &bench.json(line)["replies"][0];
        assert!(reply["round_trip_ms"].is_number() && reply["hops"].is_null(), "{reply}");
    }
    for line in ["ping a /nowhere -c 1 --json", "ping y /lost -c 1 --json"] {
        assert_eq!(bench.run(line).exits(1).json()["replies"][0]["error"], "no-route");
    }
    fetch_long_data(&bench, "y", "a", "/theirs");
    fetch_long_data(&bench, "a", "y", "/ours");

    bench.ok("link down b x");
    bench.run("ping a /theirs -c 1 --timeout 200ms").exits(1);
    bench.ok("link up b x");
    wait_for("NFD to see the link", || {
        bench.run("ping a /theirs -c 1 --timeout 200ms").code == Some(0)
    });
    bench.ok("router kill x");
    bench.ok("router start x");
    bench.verify();
    bench.ok("ping y /ours -c 1");
}

#[test]
fn one_run_takes_real_nlsr_through_events_with_traffic() {
    if !has_nfd(&["nlsr", "nlsrc"]) {
        return;
    }
    let bench =
        Bench::new("links: [[a, b], [b, c], [a, c], [c, d]]\nprefixes: {/p: [a, d], /q: [b]}");
    bench.0.write("quick.yaml", QUICK_NLSR);
    let experiment = "
topology: net.yaml
protocols: [nlsr, quick.yaml]
timeout: 100s
traffic: {consumers: 4, rate: 20/s, duration: 1s}
steps:
  - prefix-add: {prefix: /new, router: d}
  - link-set: {link: [a, c], cost: 3}
  - link-down: [a, b]
";
    bench.0.write("x.yaml", experiment);
    let results = bench.json("run x.yaml --runtime native");
    let [start, added, _, cut] = &items(&results["rows"])[4..] else { panic!("{results}") };
    assert!(start["convergence_ms"].as_f64() > Some(5000.0), "{start}");
    assert!(
        cut["convergence_ms"].as_f64() > Some(8000.0),
        "it waits for its hellos to fail: {cut}"
    );
    assert!(
        cut["black_hole_ms"].as_f64() > Some(8000.0)
            && cut["traffic"]["timed_out"].as_u64() > Some(0),
        "{cut}"
    );
    let traffic = &added["traffic"];
    assert!(
        traffic["satisfied"].as_u64() > Some(50) && traffic["delivery_ratio"] == 1.0,
        "{traffic}"
    );
    assert!(traffic["stretch"].is_null() && traffic["from_cache"].is_null(), "{traffic}");
}

#[test]
fn a_mixed_topology_is_checked_and_written_back_whole() {
    let bench = Bench::new(MIXED);
    let written = bench.ok("topo convert net.yaml").stdout;
    bench.0.write("again.yaml", &written);
    assert!(written.contains("b: {/theirs: x, /nowhere: x}"), "{written}");
    let again = bench.ok("topo convert again.yaml").stdout;
    assert_eq!(again, written.replace("net.yaml", "again.yaml"));
    for (from, to, cause) in [
        ("b: {/theirs: x,", "a: {/theirs: x,", "`a` has no link to `x`"),
        ("b: {/theirs: x,", "b: {/theirs: a,", "neither `b` nor `a` is foreign"),
        ("adapter: nfd,", "adapter: bird-ospf,", "has `add-route` and no `start`"),
        ("foreign: {adapter: nfd, routers: [x, y]}", "", "list those under `foreign`"),
    ] {
        bench.0.write("bad.yaml", MIXED.replace(from, to));
        bench.refuses("topo check bad.yaml", cause);
    }
}
