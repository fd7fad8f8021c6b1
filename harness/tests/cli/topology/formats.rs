//! What each format gives, and the changes that a user can ask for.

use std::fs;
use std::path::Path;

use crate::support::Sandbox;

/// A sandbox that holds the samples, and their names.
fn with_samples() -> (Sandbox, Vec<String>) {
    let sandbox = Sandbox::new();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/topology/samples");
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        sandbox.write(&name, fs::read(entry.path()).unwrap());
        names.push(name);
    }
    names.sort();
    (sandbox, names)
}

#[test]
fn every_format_keeps_its_values_and_says_what_changed() {
    let (sandbox, names) = with_samples();
    let mut all = String::new();
    for name in names {
        let run = sandbox.ok(&["topo", "convert", &name]);
        for notice in run.stderr.lines() {
            assert!(run.stdout.contains(notice.strip_prefix("notice: ").unwrap()), "{notice}");
        }
        all.extend([&run.stdout, "\n"]);
    }
    insta::assert_snapshot!("samples", all);
    assert!(!sandbox.path("ran").exists());
}

#[test]
fn a_format_is_recognised_whatever_the_file_is_called() {
    let (sandbox, names) = with_samples();
    for name in names.iter().filter(|&name| name != "latencies.intra") {
        sandbox.write("renamed.yaml", sandbox.read(name));
        let [before, after] =
            [name, "renamed.yaml"].map(|file| sandbox.json(&["topo", "check", file]));
        assert_eq!((&before["format"], &before["links"]), (&after["format"], &after["links"]));
    }
    let forced = ["topo", "convert", "weights.intra", "--input-format", "rocketfuel-latencies"];
    assert!(sandbox.ok(&forced).stdout.contains("delay: 3ms"));
}

#[test]
fn the_largest_component_keeps_its_prefixes_and_places() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.yaml",
        "links: [[x, z], [a, b], [b, c]]\nprefixes: {/both: [x, c], /gone: z}\npositions: {c: [1, 2], x: [3, 4]}",
    );
    let run = sandbox.ok(&["topo", "convert", "t.yaml", "--largest-component"]);
    let kept = "routers: [a, b, c]\nlinks:\n  - [a, b]\n  - [b, c]\nprefixes:\n  /both: [c]\npositions:\n  c: [1, 2]\n";
    assert!(run.stdout.ends_with(kept), "{}", run.stdout);
    assert!(run.stderr.contains("3 of 5 routers") && run.stderr.contains("dropped 1 name"));
}

#[test]
fn delay_follows_distance_and_cost_follows_delay() {
    let (sandbox, _) = with_samples();
    let convert = |args: &[&str]| sandbox.ok(&[&["topo", "convert"], args].concat()).stdout;
    // A quarter of the equator is 10,007.5 km.
    let places = "{a: {lat: 0, lon: 135}, b: {lat: 0, lon: -135}}";
    sandbox.write("t.yaml", format!("links: [[a, b]]\ncoordinates: {places}"));
    assert!(convert(&["t.yaml", "--delay-from-distance"]).contains("delay: 50.038ms}"));

    let by_length = convert(&["sheet.csv", "--delay-from-distance", "--drop-impairments"]);
    assert!(by_length.contains("{ends: [Oslo, Bergen], delay: 1.525ms}"), "{by_length}");
    let by_delay = convert(&["sheet.csv", "--cost-from-delay", "--drop-impairments"]);
    assert!(by_delay.ends_with("Bergen], cost: 25}\n  - {ends: [Bergen, Bodø], cost: 70}\n"));
    let error = sandbox.error(&["topo", "check", "edges.txt", "--delay-from-distance"]);
    assert!(error.contains("no link has a length"), "{error}");
}

#[test]
fn convert_does_not_overwrite_its_input() {
    let (sandbox, _) = with_samples();
    let before = sandbox.read("sheet.csv");
    let error = sandbox.error(&["topo", "convert", "sheet.csv", "-o", "./sheet.csv"]);
    assert!(error.contains("overwrite"), "{error}");
    assert_eq!(sandbox.read("sheet.csv"), before);
    assert_eq!(sandbox.json(&["topo", "convert", "sheet.csv", "-o", "new.yaml"])["links"], 2);
    assert_eq!(sandbox.json(&["topo", "check", "new.yaml"])["routers"], 3);
}

#[test]
fn check_prints_the_shape_and_an_error_shows_its_place() {
    let (sandbox, _) = with_samples();
    insta::assert_snapshot!("check", sandbox.ok(&["topo", "check", "routers.cch"]).stdout);
    sandbox.write("t.yaml", "routers: [Zürich, Genève]\nlinks:\n  - [Zürich, Geneve]\n");
    insta::assert_snapshot!("error", sandbox.error(&["topo", "check", "t.yaml"]));
}

#[test]
fn a_first_row_that_may_be_an_unknown_header_is_pointed_out() {
    let sandbox = Sandbox::new();
    let notices = |text: &str| {
        sandbox.write("t.csv", text);
        sandbox.ok(&["topo", "check", "t.csv"]).stderr
    };
    assert!(notices("Left;Right\na;b\nb;c\n").contains("took `Left` and `Right` for routers"));
    assert!(!notices("a;b\nc;d\nb;c\n").contains("for routers"));
}
