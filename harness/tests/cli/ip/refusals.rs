//! What cannot be done in the IP plane is refused before anything is made.

use super::*;
use crate::support::repository_text;

const PAIR: &str = "links: [[a, b]]";
const UP: &str = "up net.yaml --plane ip";
const RUN: &str = "run x.yaml --plane ip";

/// Each row of the docs' table, with a line for the topology, one for an experiment, a command, and its error.
const REFUSED: [[&str; 5]; 12] = [
    ["The simulator", "", "", "run x.yaml --plane ip --runtime sim", "has no kernel"],
    [
        "A block without `plane: ip`",
        "prefixes: {10.0.0.0/8: a}",
        "",
        "run x.yaml",
        "needs `plane: ip`",
    ],
    ["A foreign NDN router", "", "", "up net.yaml --plane ip -p nfd-nlsr", "forwards NDN"],
    ["A mixed lab", "foreign: {adapter: nfd, routers: b}", "", UP, "forward NDN"],
    [
        "IPv6 under a foreign router",
        "prefixes: {2001:db8::/48: a}",
        "",
        "up net.yaml --plane ip -p bird-ospf",
        "only IPv4",
    ],
    ["`carrier: false`", "", "timers: {carrier: false}", RUN, "acts on a link's carrier"],
    [
        "A `data-size` over 1,452",
        "",
        "forwarding: {data-size: [1452, 1453]}",
        RUN,
        "fit in one frame",
    ],
    [
        "A block that begins in a reserved range",
        "prefixes: {198.19.192.1: b}",
        "",
        UP,
        "net.yaml:2:12",
    ],
    [
        "A block that takes a named prefix's addresses",
        "",
        "steps: [prefix-add: {prefix: 198.18.0.0/24, router: a}]",
        RUN,
        "since /a has the addresses",
    ],
    [
        "`traffic` for a block whose first host lies in a longer one",
        "prefixes: {10.0.0.0/8: a, 10.0.0.0/9: b}",
        "traffic: {consumers: 1, rate: 1/s}\nsteps: [wait: 1s]",
        RUN,
        "belongs to the longer block",
    ],
    [
        "`group-send` with `within` or `anchors`",
        "prefixes: {239.1.1.1: a}",
        "steps: [group-send: {router: b, group: 239.1.1.1, within: 1}]",
        RUN,
        "has no `within`",
    ],
    [
        "`group-send` to a name under `/midst`",
        "prefixes: {/midst/x: a}",
        "steps: [group-send: {router: b, group: /midst/x}]",
        RUN,
        "is a block and no group",
    ],
];

#[test]
fn the_table_in_the_docs_is_what_is_refused() {
    let page = repository_text("docs/ip.md");
    let table = page.split("| Refused | Why |").nth(1).unwrap().split("\n\n").next().unwrap();
    let rows = table.lines().skip(2).map(|row| row.split('|').nth(1).unwrap().trim());
    assert_eq!(Vec::from_iter(rows), REFUSED.map(|[row, ..]| row));
    for [_, topology, experiment, command, cause] in REFUSED {
        let bench = Bench::new(&format!("{PAIR}\n{topology}"));
        bench.0.write("x.yaml", format!("topology: net.yaml\n{experiment}"));
        bench.refuses(command, cause);
        assert!(!bench.0.path("results").exists() && !bench.0.state_dir().exists(), "{command}");
    }
}

#[test]
fn a_live_lab_refuses_what_would_confuse_its_addresses_and_stays_as_it_was() {
    if !has_tools(&[]) {
        return;
    }
    let bench = up(KITE, "");
    bench.ok("router kill d");
    for (line, cause) in [
        ("prefix add d 198.18.0.0/24", "since /named has the addresses"),
        ("prefix add a 10.0.0.1/8", "10.0.0.0/8"),
        ("prefix add a /midst/10.9.0.1/16", "the block that holds it is 10.9.0.0/16"),
        ("prefix add a 127.0.0.0/8", "loopback"),
        ("prefix add b 198.19.192.1", "its routers"),
        ("prefix del a 198.19.192.1", "the address of a router"),
        ("ping a /named", "harness exec"),
        ("group join a /icm/rim/g", "harness exec"),
    ] {
        bench.refuses(line, cause);
    }
    bench.ok("router start d");
    bench.verify();
    for (typed, meant) in [
        ("198.18.0.1", "/named"),
        ("10.1.2.1", "10.1.2.0/24"),
        ("2001:db8:ffff::2", "198.19.192.2/32"),
    ] {
        let routes = bench.json(&format!("routes a --prefix {typed}"))["routers"]["a"].take();
        assert_eq!(Vec::from_iter(routes.as_object().unwrap().keys()), [meant]);
    }
    assert_eq!(bench.verify()["routes"], 5 * (5 + 5));
}

#[test]
fn a_topology_keeps_its_plane_and_its_blocks_when_it_is_converted() {
    let bench = Bench::new(KITE);
    let converted = bench.ok("topo convert net.yaml").stdout;
    bench.0.write("again.yaml", &converted);
    assert!(
        converted.contains("plane: ip") && converted.contains("2001:db8:7::/48"),
        "{converted}"
    );
    let content = |text: &str| text[text.find("version:").unwrap()..].to_owned();
    assert_eq!(content(&bench.ok("topo convert again.yaml").stdout), content(&converted));
}
