//! Caches under Zipf traffic, and the settings of single routers.

use serde_json::json;

use super::*;

const OBJECTS: usize = 1000;
const EXPONENT: f64 = 0.8;

/// The hit ratio of one cache, where an object that is asked for `x` times in the cache's
/// characteristic time is there with the chance `present(x)`.
fn characteristic_time_approximation(capacity: f64, present: fn(f64) -> f64) -> f64 {
    let weights: Vec<f64> = (1..=OBJECTS).map(|rank| (rank as f64).powf(-EXPONENT)).collect();
    let (mut low, mut high) = (0.0, 1e9);
    for _ in 0..100 {
        let time = (low + high) / 2.0;
        let held: f64 = weights.iter().map(|weight| present(weight * time)).sum();
        *(if held < capacity { &mut low } else { &mut high }) = time;
    }
    weights.iter().map(|weight| weight * present(weight * low)).sum::<f64>()
        / weights.iter().sum::<f64>()
}

#[test]
fn lru_meets_the_approximation_of_che_and_fifo_and_random_their_own() {
    let sandbox = ring(&format!(
        "forwarding: {{cache: 0, cache-policy: [lru, fifo, random, lfu], routers: {{e: {{cache: [20, 200]}}}}}}
traffic: {{consumers: [e], rate: 1000/s, popularity: zipf-objects, exponent: {EXPONENT}, objects: {OBJECTS}}}
steps: [wait: 3s, wait: 30s]"
    ));
    sandbox.write("ring.yaml", "links: [[a, e]]\nprefixes: {/v: [a]}");
    let rows = rows_of(&simulate(&sandbox, &["--json"]).exits(0).json());
    let measured: Vec<&Value> = rows.iter().filter(|row| row["step_index"] == 2).collect();
    assert_eq!(measured.len(), 8);
    for row in measured {
        let capacity = row["sweep"]["cache@e"].as_str().unwrap().parse().unwrap();
        let [che, of_fifo] = [|x: f64| 1.0 - (-x).exp(), |x: f64| x / (1.0 + x)]
            .map(|present| characteristic_time_approximation(capacity, present));
        let found = number(&row["traffic"], "hit_ratio");
        // One standard deviation of 30,000 requests is about 0.003.
        match row["sweep"]["cache-policy"].as_str().unwrap() {
            "lru" => assert!((found - che).abs() < 0.01, "{found} against {che}"),
            "lfu" => assert!(found > che + 0.03, "{found} against {che}"),
            _ => assert!((found - of_fifo).abs() < 0.01, "{found} against {of_fifo}"),
        }
    }
}

#[test]
fn the_hit_ratio_is_shown_and_plotted_where_a_cache_answered() {
    for (objects, is_shown) in [(", objects: 5", true), ("", false)] {
        let sandbox = ring(&format!("traffic: {{consumers: [e]{objects}}}\nsteps: [wait: 1s]"));
        assert_eq!(simulate(&sandbox, &["--out", "o"]).exits(0).stdout.contains("hit %"), is_shown);
        let plots = std::fs::read_dir(sandbox.path("o/plots")).unwrap();
        assert_eq!(
            plots.flatten().any(|plot| plot.file_name().to_string_lossy().contains("hit")),
            is_shown
        );
        assert!(
            sandbox
                .read("o/results.csv")
                .lines()
                .next()
                .unwrap()
                .contains(",silent_hosts,traffic_hit_ratio")
        );
    }
}

#[test]
fn an_experiment_s_value_for_all_routers_replaces_the_topology_s_for_single_ones() {
    let sandbox = ring("forwarding: {cache: 7, routers: {b: {strategies: {/v: [random, asf]}}}}");
    sandbox.write(
        "ring.yaml",
        format!("{RING}forwarding: {{routers: {{a: {{cache: 0, data-size: 9}}}}}}"),
    );
    let plan = sandbox.json(&["run", "x.yaml", "--check"]);
    let options = &plan["trials"][1]["options"];
    assert_eq!(
        [
            &options["cache"],
            &options["cache@a"],
            &options["data-size@a"],
            &options["strategy /v@b"]
        ],
        [&json!("7"), &json!(null), &json!("9"), &json!("asf")]
    );
}

#[test]
fn a_wrong_setting_is_refused_at_its_place() {
    for (forwarding, reason) in [
        ("{routers: {z: {cache: 1}}}", "unknown router `z`"),
        ("{strategies: {chat: multicast}}", "starts with a slash"),
        ("{strategies: {/chat: multicats}}", "did you mean `multicast`?"),
        ("{strategy: asf, strategies: {/: random}}", "twice"),
        ("{cache-probability: 0.5}", "goes with `cache-placement: probability`"),
        ("{cache-placement: probability, cache-probability: 2}", "from 0 to 1"),
        ("{data-size: 9000}", "at most 8000"),
    ] {
        let sandbox = ring(&format!("forwarding: {forwarding}"));
        sandbox.write("map.yaml", format!("{RING}forwarding: {forwarding}"));
        for error in
            [simulate(&sandbox, &[]).exits(2).stderr, sandbox.error(&["topo", "check", "map.yaml"])]
        {
            assert!(error.contains(reason) && error.contains(".yaml:"), "{error}");
        }
    }
}

#[test]
fn asf_leaves_the_cheapest_path_for_the_quickest() {
    let sandbox = ring(
        "protocols: nlsr\nforwarding: {strategy: [best-route, asf], probe-interval: 1s}\ntraffic: {consumers: [a]}\nsteps: [wait: 7s, wait: 1s]",
    );
    sandbox.write(
        "ring.yaml",
        "links: [{ends: [a, b], delay: 20ms}, [a, c], [c, b]]\nprefixes: {/v: [b]}",
    );
    let rows = rows_of(&simulate(&sandbox, &["--json"]).exits(0).json());
    assert_eq!([2, 5].map(|row| number(&rows[row]["traffic"], "latency_p50_ms")), [40.2, 0.4]);
}

#[test]
fn the_tree_of_a_multicast_prefix_is_not_counted_as_a_second_prefix() {
    let sandbox = ring(
        "forwarding: {strategy: [best-route, multicast]}\nsteps: [link-down: {link: [a, c], silent: true}]",
    );
    sandbox.write("ring.yaml", "links: [[a, b], [b, c], [a, c]]\nprefixes: {/p: [c]}");
    let table = simulate(&sandbox, &["--out", "o"]).exits(0).stdout;
    assert!(table.contains("tree entries") && !table.contains("repair ms"), "{table}");
    let rows = rows_of(&stored(&sandbox, "o"));
    for figure in ["black_holes", "pairs", "stored_anchors"] {
        assert!(number(&rows[1], figure) > 0.0 && rows[3][figure] == rows[1][figure], "{figure}");
    }
}

#[test]
fn with_one_protocol_a_plot_has_a_line_for_each_policy() {
    let sandbox = ring(
        "forwarding: {cache: [2, 4], cache-policy: [lru, fifo]}\ntraffic: {consumers: [e], objects: 5}\nsteps: [wait: 1s]",
    );
    simulate(&sandbox, &["--out", "o"]).exits(0);
    let plot = sandbox.read("o/plots/traffic-hit-ratio-wait-by-cache.svg");
    assert!(plot.contains("cache-policy=lru") && plot.contains("cache-policy=fifo"));
}
