use std::collections::BTreeSet;

use super::*;
use crate::support::on_both_runtimes;

/// Enough prefixes at each anchor for NLSR's LSAs to need fragments, on links that lose frames.
const RING: &str = "links: [[a, b], [b, c], [c, d], [d, a]]
defaults: {loss: 15%}
timers: {hello: 100ms, dead: 20s}
";
const EXPERIMENT: &str = "topology: ring.yaml
protocols: [lscr, dnrp, dcr, ils, nlsr]
workload: {anchors: 2, prefixes: 600, replicas: 1}
steps:
  - prefix-add: {router: a, prefix: /news}
  - prefix-del: {router: a, prefix: /news}
";

fn sum(rows: impl Iterator<Item = [u64; 3]>) -> [u64; 3] {
    rows.fold([0; 3], |sum, row| [0, 1, 2].map(|place| sum[place] + row[place]))
}

on_both_runtimes! {
    fn tshark_analyze_and_the_routers_agree_for_every_protocol(runtime: &str) {
        if !has_tools(&["tshark"]) {
            return;
        }
        let sandbox = Sandbox::new();
        sandbox.write("ring.yaml", RING);
        sandbox.write("run.yaml", EXPERIMENT);
        sandbox.ok(&["run", "run.yaml", "--runtime", runtime, "--out", "out"]);
        let results: Value = serde_json::from_str(&sandbox.read("out/results.json")).unwrap();
        let rows = results["rows"].as_array().unwrap();
        assert_eq!(rows.len(), 15);
        for (trial, rows) in (1..).zip(rows.chunks(3)) {
            let protocol = rows[0]["protocol"].as_str().unwrap();
            let file = format!("out/captures/{trial:04}-{protocol}.pcapng");
            check_trial(&sandbox, &file, rows);
        }
        let file = "out/captures/0005-nlsr.pcapng";
        let story = sandbox.json(&["analyze", file, "--prefix", "/news"]);
        let told = story["story"].as_array().unwrap().iter();
        let listed: BTreeSet<_> = told.map(|t| (t["step"].as_u64(), t["listed"].as_bool())).collect();
        assert_eq!(listed, [(Some(1), Some(true)), (Some(2), Some(false))].into());
    }
}

fn check_trial(sandbox: &Sandbox, file: &str, rows: &[Value]) {
    let analysis = sandbox.json(&["analyze", file]);
    let steps = analysis["steps"].as_array().unwrap();
    assert_eq!(steps.len(), rows.len());
    for (row, step) in rows.iter().zip(steps) {
        let logged = ["router_packets", "router_bytes", "router_entries"];
        assert_eq!(traffic(step), logged.map(|key| row[key].as_u64().unwrap()), "{file}: {row}");
        assert_eq!(traffic(step), traffic(row), "{file}");
        assert_eq!(
            [&row["counted_by"], &row["capture_mismatch"]],
            [&"capture".into(), &Value::Null]
        );
    }
    assert_eq!(traffic(&analysis), sum(steps.iter().map(traffic)), "{file}");

    let fields = [
        "icn.class",
        "frame.len",
        "icn.entries",
        "icn.fragment.count",
        "frame.interface_name",
        "frame.time_delta",
        "frame.comment",
    ];
    let frames = tshark(sandbox, file, "frame", &fields);
    let of_class = |class| frames.iter().filter(move |frame| frame[0] == class);
    let figures =
        |frame: &Vec<String>| [1, frame[1].parse().unwrap(), frame[2].parse().unwrap_or(0)];
    assert_eq!(sum(of_class("routing").map(figures)), traffic(&analysis), "{file}");
    for (class, key) in
        [("retransmission", "retransmissions"), ("hello", "hellos"), ("ack", "acks")]
    {
        assert_eq!(analysis[key], of_class(class).count(), "{file}: {key}");
        assert_ne!(analysis[key], 0, "{file}: {key}");
    }
    assert_eq!(frames.iter().any(|frame| !frame[3].is_empty()), file.contains("nlsr"));
    let interfaces: BTreeSet<&str> = frames.iter().map(|frame| &*frame[4]).collect();
    assert_eq!(Vec::from_iter(interfaces), directions(&analysis));
    assert_eq!(directions(&analysis).len(), 8);
    assert!(frames.iter().all(|frame| !frame[5].starts_with('-')), "{file} is out of order");
    assert!(frames.iter().any(|frame| frame[6].contains("step 1 at")), "{file} has no mark");
}
