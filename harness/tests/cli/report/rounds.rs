//! What the report shows of a `for-each`.

use serde_json::json;

use super::{count_elements, results, simulate};

/// A ring with a chord, and a name that must stay text.
const MAP: &str = "
defaults: {delay: 10ms}
links: [[a, b], [b, c], [c, '<d&>'], ['<d&>', e], [e, a], [b, e]]
prefixes: {/video: [a], /news: [c]}
";

#[test]
fn the_map_ranks_the_links_by_what_their_rounds_cost() {
    let steps = "steps: [{for-each: links, steps: [link-down: each, link-up: each]}]";
    let sandbox = simulate(MAP, &format!("protocols: [dnrp, ils]\n{steps}"));
    let mut rows = results(&sandbox)["rows"].as_array().unwrap().clone();
    rows.retain(|row| row["protocol"] == "dnrp" && row["label"] == "link-down");
    let most = rows.iter().map(|row| row["bytes"].as_u64().unwrap()).max().unwrap();
    let worst = &rows.iter().find(|row| row["bytes"] == most).unwrap()["item"];

    let map = sandbox.read("run/plots/costliest-bytes-link-down-dnrp.svg");
    let link = format!("{} – {}", worst[0].as_str().unwrap(), worst[1].as_str().unwrap());
    assert!(map.contains(&format!("(1) {link}: ")), "{link} is not first in {map}");
    assert_eq!((count_elements(&map, "title"), count_elements(&map, "text")), (1 + 6, 5));
    assert!(map.contains("&lt;d&amp;&gt;") && !sandbox.read("run/report.html").contains("<d&>"));

    let curves = sandbox.read("run/plots/rounds-bytes-link-down.svg");
    assert!(count_elements(&curves, "text") > 4 && curves.contains(">Rounds (%)<"));
    let written = sandbox.json(&["report", "run"]);
    assert_eq!(written["omissions"], json!([]));
    let plots = written["plots"].as_array().unwrap().iter();
    assert_eq!(plots.filter(|plot| plot.as_str().unwrap().contains("traffic-after")).count(), 3);
}

#[test]
fn routers_are_on_the_map_too_and_a_lost_plan_costs_only_the_map() {
    let steps = "steps: [{for-each: {routers: 2}, steps: [router-kill: each, router-start: each]}]";
    let sandbox = simulate(MAP, &format!("protocols: ils\n{steps}"));
    let map = sandbox.read("run/plots/costliest-operations-router-start-ils.svg");
    assert_eq!(count_elements(&map, "text"), 2);

    std::fs::remove_file(sandbox.path("run/inputs/plan.json")).unwrap();
    assert!(sandbox.ok(&["report", "run"]).stderr.contains("no map of the costliest"));
    assert!(sandbox.read("run/report.html").contains("<h2>Distribution over the rounds"));
}
