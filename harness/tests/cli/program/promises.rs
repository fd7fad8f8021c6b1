//! The verifier holds a protocol to what it promises, and to no more.

use super::*;

/// It sets these next hops for /v, by router, and sends nothing. The anchor is c.
fn fixed(promises: &str, table: &str, experiment: &str) -> Sandbox {
    let program = format!(
        "from icn_protocol import Protocol, run
class Fixed(Protocol):
    promises = {promises}
    def settle(self):
        hops = {table}.get(self.name, '')
        self.set_route('/v', [hop for hop in hops if hop in self.neighbours])
run(Fixed)"
    );
    triangle(&program, &format!("timeout: 1s\n{experiment}"))
}

const SHORTEST: &str = "{'a': 'b', 'b': 'c'}";
const DEAR: &str = "{'a': 'c', 'b': 'c'}";
const ROUND: &str = "{'a': 'b', 'b': 'a'}";
const DEAD_END: &str = "{'a': 'b'}";
const LESSER_CYCLE: &str = "{'a': 'bc', 'b': 'ca'}";

#[test]
fn each_promise_refuses_what_breaks_it_and_passes_the_rest() {
    for (promise, table, problem) in [
        ("reachability", DEAR, None),
        ("reachability", LESSER_CYCLE, None),
        ("reachability", DEAD_END, Some("router a, prefix /v: its path ends at b")),
        ("reachability", ROUND, Some("its path goes round in a loop")),
        ("shortest-path", LESSER_CYCLE, None),
        ("shortest-path", DEAR, Some("the first of next hops [c] is on no shortest path")),
        ("no-loop-at-rest", DEAD_END, None),
        ("no-loop-at-rest", LESSER_CYCLE, Some("a loop: a > b > a")),
        ("equal-cost-next-hops", SHORTEST, None),
        ("equal-cost-next-hops", "{'a': 'bc', 'b': 'c'}", Some("[b, c], but should be [b]")),
        ("closer-next-hops", "{'a': 'bc', 'b': 'c'}", None),
        ("closer-next-hops", SHORTEST, Some("[b], but should be [b, c]")),
        ("feasible-next-hops", SHORTEST, Some("it gives no feasible distance")),
        ("ranked-next-hops", LESSER_CYCLE, None),
    ] {
        let sandbox = fixed(&format!("['{promise}']"), table, "");
        let row = &rows(&sandbox, i32::from(problem.is_some()), &[])[0];
        assert_has(&row["problems"].to_string(), problem.as_slice());
    }
}

#[test]
fn what_is_not_promised_is_measured() {
    let figures = ["pairs", "unreachable_pairs", "stretch", "worst_stretch"];
    for (table, expected) in [
        (SHORTEST, json!([2, 0, 1.0, 1.0])),
        // From a the path costs 5 where 2 would do, and from b it is the shortest.
        (DEAR, json!([2, 0, 1.75, 2.5])),
        ("{'a': 'c', 'b': 'a'}", json!([2, 0, 4.25, 6.0])),
        ("{'a': 'c'}", json!([2, 1, 2.5, 2.5])),
        (ROUND, json!([2, 2, null, null])),
    ] {
        let row = &rows(&fixed("[]", table, ""), 0, &[])[0];
        assert_eq!(pick(row, &figures), expected, "{table}");
        assert!(row["convergence_ms"].is_f64());
    }
    let sandbox = fixed("[]", "{'a': 'c'}", "expect: {max-unreachable-pairs: 0}");
    let said = ["left up to 1 of 2 (router, prefix) pairs unreachable", "2.5 times the shortest"];
    let text = simulate(&sandbox, &["--out", "r"]).exits(1).stdout;
    assert_has(
        &text,
        &[&said[..], &["50.00", "max-unreachable-pairs is 0, but it had 1"]].concat(),
    );
    assert_has(&sandbox.read("r/report.html"), &[&said[..], &["Paths at rest"]].concat());
}

#[test]
fn a_loop_that_never_ends_has_no_length_in_its_step_or_in_any_mean() {
    // With the link a - b down there is no loop, so only the last of these steps has none.
    let steps = "steps: [link-down: [a, b], link-down: [a, c]]";
    let sandbox = fixed("[]", ROUND, &format!("protocols: [./p.py, dnrp]\n{steps}"));
    let results = simulate(&sandbox, &["--json"]).exits(0).json();
    let times: Value =
        (0..3).map(|step| results["rows"][step]["first_hop_loop_ms"].clone()).collect();
    assert_eq!(times, json!([null, null, 0.0]));
    let findings = results["comparison"]["conclusions"]["findings"].to_string();
    assert!(findings.contains("bytes") && !findings.contains("loop_ms"), "{findings}");
    let bounded = fixed("[]", ROUND, "steps: [{wait: 1s, expect: {max-first-hop-loops: 0}}]");
    let row = &rows(&bounded, 1, &[])[1];
    assert_eq!(pick(row, &["first_hop_loops", "transient_loops"]), json!([null, null]));
    assert_has(&row["failed_expectations"].to_string(), &["a loop that outlasted the step"]);
}

#[test]
fn a_protocol_that_does_not_deliver_gets_no_verdict() {
    let experiment = "protocols: [dnrp, ./p.py, lscr]\nrepeat: 6\nlinks: {delay: 1ms..3ms}";
    let results = simulate(&fixed("[]", DEAD_END, experiment), &["--json"]).exits(0).json();
    for finding in results["comparison"]["conclusions"]["findings"].as_array().unwrap() {
        assert_eq!(
            finding["doubt"] == "unreachable-pairs",
            finding["protocol"] == "p",
            "{finding}"
        );
    }
    let sentences = &results["comparison"]["sentences"];
    assert_has(sentences[0].as_str().unwrap(), &["There is no verdict on p against dnrp."]);
    assert_has(sentences[1].as_str().unwrap(), &["Against dnrp, lscr"]);
}

#[test]
fn a_loop_in_passing_fails_only_a_protocol_that_promises_none_ever() {
    let program =
        |promise: &str| example("distance_vector.py").replace("(\"shortest-path\",)", promise);
    let steps = "options: {p: {infinity: 20}}\nsteps: [prefix-del: {prefix: /v, router: c}]";
    let row = &rows(&triangle(&program("['no-loop-at-rest']"), steps), 0, &[])[1];
    assert!(row["transient_loops"].as_u64().unwrap() > 0);
    let sandbox = triangle(&program("['no-loop-ever']"), steps);
    assert_has(&rows(&sandbox, 1, &[])[1]["failed_expectations"].to_string(), &["no-loop-ever"]);
    assert_has(
        &sandbox.run(&["selftest", "--protocol", "./p.py"]).exits(1).stdout,
        &["loops among"],
    );
}

#[test]
fn a_protocol_without_trees_is_refused_a_group_before_anything_is_made() {
    let sandbox =
        triangle(&example("path_vector.py"), "multicast: {mode: sim, sources: 1, receivers: 1}");
    assert_has(
        &simulate(&sandbox, &["--out", "r"]).exits(2).stderr,
        &["p does not promise `trees`"],
    );
    assert!(!sandbox.path("r").exists());
    sandbox.write("p.py", path_vector_with("promises = ['trees']"));
    assert_has(&sandbox.run(&["selftest", "--protocol", "./p.py"]).exits(1).stdout, &["the root"]);
}

#[test]
fn a_python_protocol_can_keep_the_promise_of_trees() {
    // With one anchor, that is the root, and the route is the way to it.
    let body = "promises = ['shortest-path', 'trees']
def install(self, prefix, offer):
    super().install(prefix, offer)
    path = offer and offer[1]
    self.set_root(prefix, offer and (self.name, *path)[-1], path[0] if path else None)";
    let group = "multicast: {mode: sim, sources: 1, receivers: 2}\nsteps: [wait: 1s]";
    let sandbox = triangle(&path_vector_with(body), &format!("workload: none\n{group}"));
    assert_eq!(rows(&sandbox, 0, &[])[1]["multicast"]["delivery_ratio"], 1.0);
}
