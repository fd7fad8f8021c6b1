//! The replay, in a real browser.

use super::browser::Browser;
use super::{RING, results, simulate};

const NAME: &str = "JSON.parse(document.getElementById('scenes').textContent).routers";

/// The routers that bear this mark, sorted.
fn marked(browser: &mut Browser, class: &str) -> String {
    let mut names = browser.each(&format!("#map .{class}"), &format!("{NAME}[e.dataset.router]"));
    names.sort();
    names.join(" ")
}

/// The arrows or branches of this kind, as in "b>a c>b".
fn arrows(browser: &mut Browser, class: &str) -> String {
    let script = format!("{NAME}[e.dataset.from] + '>' + {NAME}[e.dataset.to]");
    let mut arrows = browser.each(&format!("#map .{class}"), &script);
    arrows.sort();
    arrows.join(" ")
}

#[test]
fn scrubbing_shows_the_next_hops_and_the_loop_that_the_results_record() {
    let sandbox =
        simulate(RING, "protocols: [dnrp, nlsr]\nsteps: [link-down: [a, b], router-kill: e]");
    let results = results(&sandbox);
    let rows = results["rows"].as_array().unwrap();
    let Some(mut browser) = Browser::open(&sandbox.path("run/report.html")) else { return };

    // It opens at the first loop.
    assert_eq!(browser.each("#replay select", "e.value"), ["nlsr", "1", "/video"]);
    assert_eq!(marked(&mut browser, "loop"), "b c");
    assert_eq!(arrows(&mut browser, "looping"), "b>c c>b");
    assert_eq!(marked(&mut browser, "anchor"), "a");
    assert_eq!(browser.texts("#map .broken"), ["a - b, cost 1"]);

    let row = rows.iter().find(|row| row["protocol"] == "nlsr" && row["step_index"] == 1).unwrap();
    let episode = &row["loop_episodes"][0];
    let end = episode["start_ms"].as_f64().unwrap() + episode["duration_ms"].as_f64().unwrap();
    browser.follow(&format!("protocol=nlsr&step=1&prefix=/video&t={}", end - 0.001));
    assert_eq!(marked(&mut browser, "loop"), "b c");
    browser.click("#forward");
    assert_eq!(marked(&mut browser, "loop"), "");
    browser.wait_until(&format!("Math.abs(location.hash.split('&t=')[1] - {end}) < 1e-6"));

    browser.set("#slider", "0");
    assert_eq!(arrows(&mut browser, "hop"), "b>a c>b d>e e>a");
    assert!(browser.texts("#map .broken").is_empty());
    browser.click("#play");
    browser.wait_until("document.getElementById('play').textContent === 'Play'");
    assert_eq!(arrows(&mut browser, "hop"), "b>c c>d d>e e>a");
    assert_eq!(arrows(&mut browser, "changed"), "b>c c>d");

    // Until the dead time is over, a goes on pointing at e.
    browser.set("#protocol", "dnrp");
    browser.set("#step", "2");
    browser.set("#prefix", "/news");
    browser.click("#forward");
    assert_eq!(browser.texts("#map .dead"), ["e is stopped"]);
    assert_eq!(arrows(&mut browser, "hop"), "a>e b>c c>d");

    for row in rows {
        browser.set("#protocol", row["protocol"].as_str().unwrap());
        browser.set("#step", &row["step_index"].to_string());
        let totals = browser.text("#totals");
        assert!(totals.contains(&format!("had {} loop", row["transient_loops"])), "{totals}");
        assert!(totals.contains(&format!("and {} black hole", row["black_holes"])), "{totals}");
    }
}

#[test]
fn a_silent_failure_is_a_black_hole_until_it_is_noticed() {
    let sandbox = simulate(RING, "steps: [link-down: {link: [a, b], silent: true}]");
    let Some(mut browser) = Browser::open(&sandbox.path("run/report.html")) else { return };
    browser.follow("step=link-down&prefix=/video&t=1000");
    assert_eq!(marked(&mut browser, "hole"), "b");
    assert!(browser.text("#happening").starts_with("Black hole at b."));
    browser.follow("step=link-down&prefix=/video&t=60000");
    assert_eq!(marked(&mut browser, "hole"), "");
    assert_eq!(arrows(&mut browser, "hop"), "b>c c>d d>e e>a");
}

#[test]
fn a_tree_is_drawn_and_its_prefix_is_never_crowded_out() {
    let others: String = (0..70).map(|number| format!(", /p{number}: [a]")).collect();
    let topology =
        format!("links: [[a, b], [b, c], [b, d]]\nprefixes: {{/midst/x: [a, c]{others}}}");
    let sandbox = simulate(&topology, "steps: [prefix-del: {router: a, prefix: /midst/x}]");
    let Some(mut browser) = Browser::open(&sandbox.path("run/report.html")) else { return };
    assert!(browser.text("#coverage").contains("It has 60 of 71 prefixes"));
    browser.follow("step=1&prefix=/midst/x&t=-1");
    assert_eq!([arrows(&mut browser, "branch"), marked(&mut browser, "root")], ["b>a c>b", "a"]);
    browser.follow("step=1&prefix=/midst/x&t=60000");
    assert_eq!([arrows(&mut browser, "branch"), marked(&mut browser, "anchor")], ["", "c"]);
}

#[test]
fn names_stay_text_on_a_map_in_parts() {
    let names = ["<b>=1+1</b>", "</script><i>", "<!--<script>", "\"'&amp;"];
    let quoted = names.map(|name| serde_json::json!(name).to_string());
    let [a, b, c, _] = &quoted;
    let sandbox = simulate(
        &format!("routers: [{}]\nlinks: [[{a}, {b}], [{b}, {c}]]", quoted.join(", ")),
        &format!("description: {b}\nsteps: [{{link-down: [{a}, {b}], name: {b}}}]"),
    );
    let Some(mut browser) = Browser::open(&sandbox.path("run/report.html")) else { return };
    assert!(browser.texts("i, #map b").is_empty());
    assert_eq!(browser.texts("script").len(), 2);
    let mut labels = browser.texts("#map .labels text");
    labels.sort_by_key(|label| names.iter().position(|name| name == label));
    assert_eq!(labels, names);
    assert!(browser.text("header").contains(names[1]) && browser.text("#step").contains(names[1]));
}

#[test]
fn one_router_has_a_replay_too() {
    let sandbox = simulate("routers: [alone]\nlinks: []", "");
    let Some(mut browser) = Browser::open(&sandbox.path("run/report.html")) else { return };
    assert_eq!(marked(&mut browser, "anchor"), "alone");
    let mut width_after = |button: &str| {
        browser.click(button);
        browser.eval("document.querySelector('#map svg').viewBox.baseVal.width").as_f64().unwrap()
    };
    assert!(width_after("#zoom-in") < width_after("#zoom-fit"));
    browser.follow("protocol=none&step=9&prefix=/none&t=soon");
    assert_eq!(browser.texts("#prefix option").len(), 1);
}

#[test]
fn the_report_opens_on_any_trial_and_prefix() {
    let sandbox = simulate(
        RING,
        "protocols: [dnrp, nlsr]\nrepeat: 2\nworkload: {prefixes: 100}\nsteps: [link-down: [a, b]]",
    );
    let has = |number: &usize| {
        sandbox.read("run/report.html").contains(&format!(r#""name":"/p/{number}""#))
    };
    let left_out = format!("/p/{}", (1..=100).find(|number| !has(number)).unwrap());
    assert!(
        sandbox.error(&["report", "run", "--prefix", "/vidoe"]).contains("did you mean `/video`?")
    );
    sandbox.ok(&["report", "run", "--trial", "3", "--prefix", &left_out, "--prefix", "/news"]);
    assert!(sandbox.read("run/report.html").contains("repetition 2 (trials 3, 4)"));
    let Some(mut browser) = Browser::open(&sandbox.path("run/report.html")) else { return };
    assert_eq!(browser.each("#replay select", "e.value"), ["dnrp", "1", &left_out]);
}
