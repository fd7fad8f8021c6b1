//! The built-in protocol that routes on coordinates.

use super::*;
use crate::support::shared_data;

/// A line s - m - far - t. From m, s looks nearer to t than far does, so m sends it back to s.
const MISLEADING: &str = "[nodes]
s: _ radius=5 angle=1.2
m: _ radius=5 angle=1.5
far: _ radius=5 angle=4
t: _ radius=5 angle=1
[links]
s:m
m:far
far:t
";

on_both_runtimes! {
    fn it_forwards_greedily_on_a_mini_ndn_map_and_says_what_that_achieves(runtime: &str) {
        let sandbox = Sandbox::new();
        sandbox.write("line.conf", MISLEADING);
        let up = sandbox.ok(&["up", "line.conf", "--protocol", "hyperbolic", "--runtime", runtime]);
        // Besides s and m toward t, far and t go round toward s.
        assert_has(&up.stdout, &["does not promise delivery: 4 of 12 (router, prefix) pairs"]);
        let route = json!({"distance": null, "anchor": "t", "next_hops": ["s", "far"]});
        assert_eq!(sandbox.json(&["routes"])["routers"]["m"]["/t"], route);
    }
}

#[test]
fn a_failure_sends_nothing_and_a_map_that_fits_its_coordinates_loses_no_pair() {
    let sandbox =
        triangle("", "protocols: [hyperbolic]\nsteps: [link-down: {link: random, split: false}]");
    assert_has(&simulate(&sandbox, &[]).exits(2).stderr, &["`radius` and `angle`", "none for `a`"]);
    sandbox.write("t.yaml", sandbox.ok(&["topo", "gen", "hyperbolic", "--routers", "40"]).stdout);
    let rows = rows(&sandbox, 0, &[]);
    assert_eq!(pick(&rows[0], &["pairs", "unreachable_pairs"]), json!([40 * 39, 0]));
    assert_eq!(rows[1]["entries"], 0);
}

/// The figures are those of a separate walk over the map, with NLSR's formula.
#[test]
fn on_the_ndn_testbed_first_choices_reach_under_half_of_the_pairs() {
    let Some(map) = shared_data("topologies/minindn/testbed.conf") else { return };
    let sandbox = triangle("", "protocols: [hyperbolic]\nimport: {unit-costs: true}");
    let row = &rows(&sandbox, 0, &["--topology", map.to_str().unwrap()])[0];
    let figures = ["pairs", "unreachable_pairs", "stretch", "worst_stretch"];
    assert_eq!(pick(row, &figures), json!([1332, 779, 1.098101, 2.5]));
}

#[test]
fn coordinates_that_nlsr_could_not_use_are_refused_in_our_files_and_dropped_from_imports() {
    let sandbox = Sandbox::new();
    for (place, said) in
        [("{radius: 0, angle: 1}", "a radius is above 0"), ("{radius: 1, angle: 90}", "in radians")]
    {
        sandbox.write("t.yaml", format!("{TRIANGLE}hyperbolic: {{a: {place}}}"));
        assert_has(&sandbox.error(&["topo", "check", "t.yaml"]), &["t.yaml:3", said]);
    }
    sandbox.write("line.conf", MISLEADING.replace("angle=4", "angle=40"));
    assert_has(
        &sandbox.ok(&["topo", "check", "line.conf"]).stderr,
        &["dropped the `radius` and `angle` of 1"],
    );
}
