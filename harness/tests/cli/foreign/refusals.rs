//! What cannot be done with a foreign router is refused before anything is made.

use super::*;

/// Each row of the docs' table, with a line for an experiment on BIRD, a command, and its error.
const REFUSED: [(&str, &str, &str, &str); 10] = [
    ("The simulator", "", "run x.yaml --runtime sim", "the simulator cannot run"),
    ("`harness selftest`", "", "selftest --protocol bird-ospf", "the simulator cannot run"),
    ("A dilation above 1", "dilation: 2", "run x.yaml", "dilation cannot slow bird-ospf"),
    ("A run with no capture", "", "run x.yaml --no-capture", "only a capture can count"),
    (
        "`traffic` or `ping` over an IP router",
        "traffic: {consumers: 1, rate: 1/s}",
        "run x.yaml",
        "routes IP",
    ),
    (
        "A prefix under `/localhost` or `/localhop`, over NFD",
        "",
        "up scoped.yaml -p nfd-nlsr",
        "does not forward names",
    ),
    (
        "Multicast groups",
        "multicast: {mode: sim, sources: 1, receivers: 1}",
        "run x.yaml",
        "does not promise `trees`",
    ),
    (
        "An `image` in the native runtime",
        "",
        "run x.yaml --runtime native --protocols boxed.yaml",
        "needs the Docker runtime",
    ),
    (
        "A mixed lab in an experiment",
        "",
        "run x.yaml --topology mixed.yaml --protocols dnrp",
        "is a mixed lab",
    ),
    ("A mixed lab whose protocol is foreign", "", "up mixed.yaml -p bird-ospf", "must be ours"),
];

fn prepared(line: &str) -> Bench {
    let bench = Bench::new(PAIR);
    bench.0.write(
        "x.yaml",
        format!("topology: net.yaml\nprotocols: [bird-ospf]\nsteps: [wait: 1s]\n{line}"),
    );
    bench.0.write("scoped.yaml", "links: [[a, b]]\nprefixes: {/localhop/p: a}");
    bench.0.write("boxed.yaml", "base: bird-ospf\nimage: bird:2");
    bench.0.write("mixed.yaml", "links: [[a, b]]\nforeign: {adapter: nfd, routers: b}");
    bench
}

#[track_caller]
fn assert_refused(bench: &Bench, command: &str, cause: &str) {
    bench.refuses(command, cause);
    assert!(!bench.0.path("results").exists() && !bench.0.state_dir().exists(), "{command}");
}

#[test]
fn the_table_in_the_docs_is_what_is_refused() {
    let page = std::fs::read_to_string(repository("docs/foreign.md")).unwrap();
    let table = page.split("| Refused | Why |").nth(1).unwrap().split("\n\n").next().unwrap();
    let rows = table.lines().skip(2).map(|row| row.split('|').nth(1).unwrap().trim());
    assert_eq!(Vec::from_iter(rows), REFUSED.map(|(row, ..)| row));
    for (_, line, command, cause) in REFUSED {
        assert_refused(&prepared(line), command, cause);
    }
}

#[test]
fn a_value_that_the_router_cannot_take_is_refused() {
    for (line, command, cause) in [
        ("timers: {hello: 100ms}", "run x.yaml", "the `hello` of bird-ospf is from 1s"),
        ("options: {bird-ospf: {pace: 1ms}}", "run x.yaml", "unknown key `pace`"),
        ("links: {cost: 70000}", "run x.yaml", "takes at most 65535"),
        ("", "up net.yaml -p nfd-nlsr --set hello=1s", "from 30s to 90s"),
        ("", "up net.yaml -p nfd", "only forwards"),
        ("", "up net.yaml -p none.yaml", "cannot read the adapter"),
    ] {
        assert_refused(&prepared(line), command, cause);
    }
}

#[test]
fn missing_programs_are_named_by_up_and_by_doctor() {
    let bench = bench(PAIR, "programs: [bird, birdc, no-such-daemon]");
    bench.refuses("up net.yaml -p quick.yaml", "no-such-daemon; install them");
    let checks = bench.run("doctor --protocol quick.yaml --json").json();
    let check = items(&checks["checks"]).last().unwrap();
    assert_eq!((&check["name"], &check["status"]), (&json!("quick"), &json!("warning")));
    assert!(check["detail"].as_str().unwrap().ends_with("no-such-daemon"), "{check}");
}
