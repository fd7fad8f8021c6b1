//! Foreign routers beside ours in one run, and their packets in captures.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::Command;

use flate2::read::GzDecoder;

use super::*;
use crate::support::{Run, on_both_runtimes};

const EXPERIMENT: &str = "
topology: net.yaml
protocols: [dnrp, quick.yaml]
baseline: dnrp
links: {delay: 2ms}
timers: {pace: 1ms}
dilation: auto
timeout: 100s
steps:
  - link-down: [a, b]
  - prefix-add: {prefix: /new, router: b}
";

/// The frames and the bytes that tshark finds with this filter.
fn seen_by_tshark(capture: &Path, filter: &str) -> [u64; 2] {
    let mut tshark = Command::new("tshark");
    tshark.args([
        "-o",
        "ip.defragment:FALSE",
        "-T",
        "fields",
        "-e",
        "frame.len",
        "-Y",
        filter,
        "-r",
    ]);
    let lengths = Run::of(tshark.arg(capture)).exits(0).stdout;
    [lengths.lines().count() as u64, lengths.lines().map(|line| line.parse::<u64>().unwrap()).sum()]
}

on_both_runtimes! {
    fn one_run_compares_bird_with_our_router(runtime: &str) {
        if !has_program("bird") || !has_program("tshark") {
            return;
        }
        // So many that the LSA of `c` needs two fragments.
        let many: String = (0..130).map(|n| format!("/p/{n}: [c], ")).collect();
        let bench = bench(&format!("links: [[a, b], [b, c], [a, c]]\nprefixes: {{{many}/b: [b]}}"), "");
        bench.0.write("x.yaml", EXPERIMENT);
        let run = bench.ok(&format!("run x.yaml --runtime {runtime} --out out --json"));
        assert!(run.stderr.contains("`auto` chose 1 for quick"), "{}", run.stderr);
        assert!(run.stderr.contains("quick is a foreign router, and ignores `pace`"), "{}", run.stderr);
        let results = run.json();
        let (ours, theirs) = items(&results["rows"]).split_at(3);
        assert!(ours.iter().all(|row| row["entries"].is_u64() && row["resolution_ms"].is_null()));
        for row in theirs {
            assert_eq!((&row["converged"], &row["dilation"]), (&json!(true), &json!(1.0)), "{row}");
            let unknown = ["operations", "entries", "retransmissions", "router_packets", "messages", "reaction_ms"];
            assert!(unknown.iter().all(|&field| row[field].is_null()), "{row}");
            assert!(row["packets"].as_u64() > Some(0) && row["route_changes"].as_u64() > Some(0), "{row}");
            assert!(row["convergence_ms"].as_f64() > Some(2.0) && row["shaper"].is_string(), "{row}");
        }
        assert!(theirs[0]["settle_ms"].as_f64() < theirs[0]["convergence_ms"].as_f64());
        assert_eq!(results["trials"][1]["options"]["dead"], "2s");
        assert!(results["programs"][0]["libraries"].as_object().unwrap().keys().any(|path| path.ends_with("/bird")));

        let file = "out/captures/0002-quick.pcapng";
        std::fs::remove_file(bench.0.path("quick.yaml")).unwrap();
        let analysis = bench.json(&format!("analyze {file}"));
        let counted = |frames: &str, bytes: &str| [frames, bytes].map(|key| analysis[key].as_u64().unwrap());
        let seen = |filter| seen_by_tshark(&bench.0.path(file), filter);
        assert_eq!(counted("hellos", "hello_bytes"), seen("ospf.msg == 1"));
        assert_eq!(counted("acks", "ack_bytes"), seen("ospf.msg == 5"));
        assert_eq!(counted("packets", "bytes"), seen("ip.proto == 89 && !(ospf.msg == 1) && !(ospf.msg == 5)"));
        assert!(seen("ip.frag_offset > 0")[0] > 0);
        assert_eq!(analysis["entries"], Value::Null);
        for (row, step) in theirs.iter().zip(items(&analysis["steps"])) {
            assert_eq!((&row["packets"], &row["bytes"]), (&step["packets"], &step["bytes"]));
        }

        assert!(bench.0.read("out/report.html").contains("quick are those of real programs"));
        let page = bench.0.read("out/report.html");
        assert!(page.contains("Control traffic of quick") && page.contains("Adapter of quick"));
    }
}

/// The sample is one link of a lab of NLSR 24.08, saved as plain pcap, while one end was given 25
/// long prefixes and the other sent one ping.
#[test]
fn nlsrs_packets_are_told_apart_in_any_capture() {
    let analysis = Sandbox::new()
        .json(&["analyze", &repository("harness/tests/cli/foreign/samples/nlsr.pcap")]);
    let kinds = items(&analysis["foreign_packets"]).iter();
    let kinds: Vec<Value> =
        kinds.map(|row| json!([row["kind"], row["frames"], row["bytes"]])).collect();
    let expected = json!([
        ["name-lsa Data", 12, 10129],
        ["name-lsa Interest", 9, 792],
        ["sync Data", 17, 7121],
        ["sync Interest", 17, 3374],
        ["hello Data", 2, 492],
        ["hello Interest", 2, 216],
    ]);
    assert_eq!(json!(kinds), expected);
    let totals =
        ["packets", "hellos", "data_frames", "malformed", "entries"].map(|key| &analysis[key]);
    assert_eq!(json!(totals), json!([55, 4, 2, 0, null]));
    assert_eq!(analysis["protocols"][0]["protocol"], "nfd-nlsr");
}

#[test]
fn rows_are_flagged_for_uncounted_packets_and_for_a_restart() {
    if !has_bird("native") {
        return;
    }
    let bench =
        bench(PAIR, "set-cost: restart\npackets: [{kind: hello, protocol: 89, byte: [1, 1]}]");
    let experiment = "
topology: net.yaml
protocols: [quick.yaml]
timeout: 100s
steps: [link-set: {link: [a, b], delay: 1ms}, link-set: {link: [a, b], cost: 2}]
";
    bench.0.write("x.yaml", experiment);
    let results = bench.json("run x.yaml --runtime native");
    let flagged = |flag: &str| -> Vec<bool> {
        items(&results["rows"])
            .iter()
            .map(|row| items(&row["flags"]).contains(&json!(flag)))
            .collect()
    };
    assert!(flagged("unclaimed-frames")[0]);
    assert_eq!(flagged("router-restarted"), [false, false, true]);
}

/// The router does nothing, so its only route is to its own prefix, which it has from its start.
#[test]
fn each_repetition_starts_the_routers_in_an_order_of_its_own_over_the_tick() {
    if !has_runtime("native") {
        return;
    }
    let bench = Bench::new("links: [[a, b], [b, c], [c, d]]");
    let adapter = "
{plane: ip, programs: [echo], capabilities: [NET_ADMIN], notice: 0s, settle: 0s, tick: 500ms,
 start: [], add-prefix: [], remove-prefix: [], set-cost: [], start-gap: 0s,
 routes: {command: [echo], pattern: '(?<prefix>x) (?<hop>y)'}, packets: [{kind: a, protocol: 89}]}
";
    bench.0.write("idle.yaml", adapter);
    bench.0.write(
        "x.yaml",
        "{topology: net.yaml, protocols: [idle.yaml], repeat: 6, steps: [wait: 1ms]}",
    );
    bench.ok("run x.yaml --runtime native --out out");
    let (mut first_routers, mut widest) = (BTreeSet::new(), 0);
    for trial in 1..=6 {
        let file = File::open(bench.0.path(format!("out/logs/000{trial}-idle.jsonl.gz"))).unwrap();
        let lines = BufReader::new(GzDecoder::new(file)).lines().map(Result::unwrap);
        let starts = lines.filter(|line| line.contains("next_hops"));
        let starts =
            Vec::from_iter(starts.map(|line| serde_json::from_str::<Value>(&line).unwrap()));
        let time = |start: &Value| start["log"]["batch"]["time"].as_u64().unwrap();
        first_routers.insert(starts[0]["log"]["router"].as_u64().unwrap());
        widest = widest.max(time(&starts[3]) - time(&starts[0]));
    }
    assert!(first_routers.len() > 1 && widest > 250_000_000, "{first_routers:?} {widest}");
}
