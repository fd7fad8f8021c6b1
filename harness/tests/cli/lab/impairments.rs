//! Impairments, measured from the routers' logs. A busy host only makes things later, so every
//! bound on a time is a lower one.

use serde_json::Value;

use super::{Bench, PAIR};
use crate::support::{on_both_runtimes, wait_for};

/// The milliseconds between a new prefix's first route at one router and at the other.
fn crossings(bench: &Bench, [from, to]: [&str; 2], count: usize) -> Vec<f64> {
    let prefixes: Vec<String> = (0..count).map(|n| format!("/{from}/{n}")).collect();
    for prefix in &prefixes {
        bench.ok(&format!("prefix add {from} {prefix}"));
        bench.verify();
    }
    let (sent, received) = (bench.log(from, "route"), bench.log(to, "route"));
    let first =
        |log: &[Value], prefix: &str| time(log.iter().find(|e| e["prefix"] == prefix).unwrap());
    prefixes.iter().map(|prefix| first(&received, prefix) - first(&sent, prefix)).collect()
}

fn time(entry: &Value) -> f64 {
    entry["time_ms"].as_f64().unwrap()
}

fn total(log: &[Value], counters: &[&str]) -> f64 {
    log.iter().flat_map(|entry| counters.iter().map(|&name| entry[name].as_f64().unwrap())).sum()
}

on_both_runtimes! {
    fn delay_holds_frames_back_in_both_directions(runtime: &str) {
        let bench = Bench::up("links: [{ends: [a, b], delay: 40ms}]", runtime, "");
        for direction in [["a", "b"], ["b", "a"]] {
            let times = crossings(&bench, direction, 2);
            assert!(times.iter().all(|&ms| ms >= 40.0), "{times:?}");
        }
    }

    fn jitter_spreads_the_delay(runtime: &str) {
        let bench = Bench::up(PAIR, runtime, "");
        bench.ok("link set a b --delay 20ms --jitter 15ms");
        let times = crossings(&bench, ["a", "b"], 36);
        assert!(times.iter().all(|&ms| ms >= 5.0), "{times:?}");
        // A third are drawn above 25 ms, so that none is has a chance of under one in a million.
        assert!(times.iter().any(|&ms| ms >= 25.0), "{times:?}");
    }

    fn loss_takes_its_share_of_the_frames(runtime: &str) {
        const SENT: [&str; 4] = ["packets", "hellos", "acks", "retransmissions"];
        let lossy = "links: [{ends: [a, b], loss: 30%}]";
        let bench = Bench::up(lossy, runtime, "--set hello=10ms --set dead=1h");
        let count = |counters| ["a", "b"].map(|r| total(&bench.log(r, "counters"), counters));
        wait_for("500 frames", || count(&SENT).iter().sum::<f64>() >= 500.0);
        bench.ok("link down a b");
        bench.verify();
        let share = count(&["impaired"]).iter().sum::<f64>() / count(&SENT).iter().sum::<f64>();
        // Five standard deviations of 500 draws.
        assert!((share - 0.3).abs() < 0.103, "{share}");
    }

    fn a_rate_limit_makes_a_table_take_its_time(runtime: &str) {
        let bench = Bench::up("links: [[a, b]]", runtime, "--anchors 1 --prefixes 600");
        let anchored = bench.log("a", "route")[0]["distance"] == 0;
        let [from, to] = if anchored { ["a", "b"] } else { ["b", "a"] };
        bench.ok("link down a b");
        bench.ok("link set a b --rate 400kbit");
        bench.verify();
        let began = time(&bench.json("link up a b"));
        bench.verify();
        let ended = time(bench.log(to, "route").last().unwrap());
        let mut work = bench.log(from, "counters");
        // The frame that brought the last route was sent before then, and so were all before it.
        work.retain(|entry| (began..ended).contains(&time(entry)));
        let needed = total(&work, &["bytes"]) * 8.0 / 400.0;
        assert!(needed > 100.0, "{needed} ms is too little to tell");
        assert!(ended - began >= needed, "{} ms, not {needed}", ended - began);
    }
}
