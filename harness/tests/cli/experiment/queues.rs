//! What a link does to traffic: its queue, its two directions, and errors in bytes.

use super::*;

/// The traffic's figures where `a` asks `b` for 8,000 bytes, 20 times a second for 10 s.
fn traffic(link: &str, steps: &str) -> Value {
    let sandbox = ring(&format!(
        "forwarding: {{data-size: 8000}}\ntraffic: {{consumers: [a], rate: 20/s, lifetime: 20s}}\nsteps: [{steps}{{wait: 9900ms}}]"
    ));
    sandbox
        .write("ring.yaml", format!("links: [{{ends: [a, b], {link}}}]\nprefixes: {{/big: [b]}}"));
    rows_of(&simulate(&sandbox, &["--json"]).exits(0).json()).pop().unwrap()["traffic"].clone()
}

#[test]
fn an_overfull_queue_drops_whole_packets_and_holds_as_many_as_it_is_given() {
    // A packet takes 67.6 ms, so the link carries 147 while they come, and then empties its queue.
    for (queue, waiting) in
        [("", 7.0), (", queue: 20", 20.0), (", queue: 30kB", 3.0), (", queue: 2s", 29.0)]
    {
        let traffic = traffic(&format!("rate: 1Mbit{queue}"), "");
        assert!(
            (number(&traffic, "satisfied") - 148.0 - waiting).abs() <= 1.0,
            "{queue}: {traffic}"
        );
        assert!(
            (number(&traffic, "latency_p99_ms") / 67.6 - 1.0 - waiting).abs() < 0.7,
            "{queue}: {traffic}"
        );
    }
}

#[test]
fn each_direction_has_its_own_rate_delay_and_loss() {
    assert_eq!(traffic("rate: 1Mbit, reverse: {rate: none}", "")["satisfied"], 200);
    assert!(number(&traffic("reverse: {rate: 1Mbit}", ""), "satisfied") < 160.0);
    assert_eq!(traffic("delay: 3ms, reverse: {delay: 40ms}", "")["latency_p99_ms"], 43.2);
    assert_eq!(
        traffic("delay: 3ms", "link-set: {link: [b, a], one-way: true, delay: 9ms}, ")["latency_p99_ms"],
        12.2
    );
    // An Interest is one frame, and Data is six.
    let [there, back] = ["loss: 10%, reverse: {loss: 0}", "reverse: {loss: 10%}"]
        .map(|link| number(&traffic(link, ""), "delivery_ratio"));
    assert!((there - 0.9).abs() < 0.07 && (back - 0.53).abs() < 0.11, "{there} {back}");
}

#[test]
fn errors_in_bytes_lose_long_packets() {
    // The chance that all 8,550 bytes of an Interest and its Data come through is 0.43.
    let delivered = number(&traffic("byte-loss: 1e-4", ""), "delivery_ratio");
    assert!((delivered - 0.43).abs() < 0.11, "{delivered}");
}
