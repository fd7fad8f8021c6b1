//! `harness topo draw`.

use super::count_elements;
use crate::support::{Sandbox, shared_data};

/// The least distance between two routers on a map.
fn closest(svg: &str) -> f64 {
    let place = |circle: &str| {
        let values: Vec<&str> = circle.splitn(5, '"').collect();
        [values[1], values[3]].map(|value| value.parse::<f64>().unwrap())
    };
    let places: Vec<[f64; 2]> = svg.split("<circle").skip(1).map(place).collect();
    let pairs =
        places.iter().enumerate().flat_map(|(i, a)| places[..i].iter().map(move |b| (a, b)));
    pairs.map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1])).fold(f64::INFINITY, f64::min)
}

fn assert_legible_at_154(svg: &str) {
    assert_eq!([count_elements(svg, "circle"), count_elements(svg, "path")], [154, 184]);
    assert!(count_elements(svg, "text") >= 148, "{} names", count_elements(svg, "text"));
    assert!(closest(svg) > 22.0, "{}", closest(svg));
}

#[test]
fn the_ready_map_is_legible_and_always_the_same() {
    let sandbox = Sandbox::new();
    let written = sandbox.json(&["topo", "draw", "att.yaml", "-o", "att.svg"]);
    assert_eq!(written["file"], "att.svg");
    assert_legible_at_154(&sandbox.read("att.svg"));
    assert_eq!(sandbox.ok(&["topo", "draw", "att.yaml"]).stdout, sandbox.read("att.svg"));
}

#[test]
fn a_public_map_of_hubs_and_leaves_is_legible() {
    let Some(map) = shared_data("topologies/ndnsim/att-154-parc-topo.txt") else { return };
    assert_legible_at_154(&Sandbox::new().ok(&["topo", "draw", map.to_str().unwrap()]).stdout);
}

#[test]
fn coordinates_are_used_unless_the_user_says_otherwise() {
    let sandbox = Sandbox::new();
    let draw =
        |flags: &[&str]| sandbox.ok(&[&["topo", "draw", "abilene.yaml"], flags].concat()).stdout;
    assert_eq!(draw(&[]), draw(&["--layout", "geography"]));
    assert_ne!(draw(&[]), draw(&["--layout", "links"]));
    let error = sandbox.error(&["topo", "draw", "att.yaml", "--layout", "geography"]);
    assert!(error.contains("no coordinates"), "{error}");
}

#[test]
fn names_stay_text_in_both_formats() {
    let sandbox = Sandbox::new();
    sandbox.write("map.yaml", r#"links: [{ends: ['<b>=1+1</b>', 'say "\'], cost: 7}]"#);
    let svg = sandbox.ok(&["topo", "draw", "map.yaml"]).stdout;
    assert_eq!([count_elements(&svg, "text"), count_elements(&svg, "b")], [2, 0]);
    sandbox.ok(&["topo", "draw", "map.yaml", "-o", "map.dot"]);
    let dot = sandbox.read("map.dot");
    assert!(dot.contains(r#""<b>=1+1</b>" -- "say \"\\" [label=7];"#), "{dot}");
}

#[test]
fn a_drawing_replaces_neither_its_source_nor_a_file_of_another_kind() {
    let sandbox = Sandbox::new();
    sandbox.write("map.yaml", "links: [[a, b]]");
    let draw =
        |flags: &[&str]| sandbox.error(&[&["topo", "draw", "map.yaml", "-o"], flags].concat());
    assert!(draw(&["map.png"]).contains("cannot draw a .png file"));
    assert!(draw(&["./map.yaml", "--to", "svg"]).contains("would overwrite"));
    assert_eq!(sandbox.read("map.yaml"), "links: [[a, b]]");
}
