//! The files that the binary carries or that are made from it.

use std::fs;
use std::path::Path;

use crate::support::Sandbox;

fn committed(path: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)).unwrap()
}

#[test]
fn the_ready_maps_work_in_any_directory() {
    let sandbox = Sandbox::new();
    let listed = sandbox.ok(&["topo", "list"]).stdout;
    for (file, counts) in [
        ("att.yaml", [154, 184, 1, 14]),
        ("att-mpls.yaml", [25, 56, 1, 0]),
        ("abilene", [11, 14, 1, 0]),
        ("geant.yaml", [37, 58, 1, 5]),
    ] {
        let summary = sandbox.json(&["topo", "check", file]);
        let found = ["routers", "links", "components", "leaves"].map(|key| summary[key].clone());
        assert_eq!(found, counts, "{file}");
        assert!(listed.contains(file));
    }
}

#[test]
fn a_file_in_the_current_directory_wins_over_a_ready_one() {
    let sandbox = Sandbox::new();
    assert!(sandbox.error(&["topo", "check", "at.yaml"]).contains("did you mean `att.yaml`?"));
    assert!(sandbox.error(&["topo", "check", "maps/att.yaml"]).contains("no such file"));
    sandbox.write("att.yaml", "links: [[a, b]]");
    assert_eq!(sandbox.json(&["topo", "check", "att.yaml"])["routers"], 2);
}

#[test]
fn att_is_what_the_command_in_its_header_generates() {
    let file = committed("topologies/att.yaml");
    let command = file.lines().filter_map(|line| line.strip_prefix("#   "));
    let args: Vec<&str> = command.flat_map(str::split_whitespace).filter(|&w| w != "\\").collect();
    let generated = Sandbox::new().ok(&args[1..]).stdout;
    let content = |text: &str| text[text.find("\nversion:").unwrap()..].to_owned();
    assert_eq!(content(&generated), content(&file));
    assert!(file.contains("workload: {anchors: 30, prefixes: 210, replicas: 3, seed: 1}"));
}

#[test]
fn the_committed_schema_is_current() {
    let schema = Sandbox::new().ok(&["topo", "schema"]).stdout;
    assert!(
        schema == committed("schemas/topology.json"),
        "run: harness topo schema > schemas/topology.json"
    );
}
