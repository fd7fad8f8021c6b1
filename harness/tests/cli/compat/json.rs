//! The fields of what needs no lab: the commands' JSON, `results.json` and `results.csv`.

use serde_json::json;

use super::fields::Fields;
use super::pins::{self, Facts};
use super::{read_json, released, words};
use crate::support::{Run, Sandbox, has_runtime};

const RING: &str = "
defaults: {delay: 10ms}
links: [[a, b], [b, c], [c, d], [d, e], [e, a]]
prefixes: {/video: [a], /news: [d]}
";

/// It has a sweep, Interests, a group, a loop, a black hole, a step that does not converge and an
/// expectation that fails, so that its rows have something in every field.
const EVENTFUL: &str = "
topology: ring.yaml
protocols: [nlsr]
timers: {hello: [500ms, 1s]}
traffic: {consumers: 2, duration: 200ms}
multicast: {mode: sim, sources: 2, receivers: 2, duration: 200ms}
steps:
  - {link-down: [a, b], expect: {max-packets: 0}}
  - link-up: last
  - link-down: {link: [c, d], silent: true}
  - {router-kill: e, timeout: 10ms}
";

fn eventful_sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("ring.yaml", RING);
    sandbox.write("x.yaml", EVENTFUL);
    sandbox
}

/// Runs a command, which must exit with this status, and adds the fields of its JSON.
#[track_caller]
fn add_command(fields: &mut Fields, sandbox: &Sandbox, line: &str, status: i32) {
    let run = sandbox.run(&words(&format!("{line} --json"))).exits(status);
    fields.add(line, &run.json());
}

#[test]
fn the_topology_commands_print_the_released_fields() {
    let sandbox = Sandbox::new();
    sandbox.write("edges.txt", "a b\nb a\nb c\nc c\n");
    let mut fields = Fields::default();
    for line in [
        "topo list",
        "topo check edges.txt",
        "topo convert edges.txt",
        "topo convert edges.txt -o map.yaml",
        "topo gen ring",
        "topo gen ring -o map.yaml",
        "topo draw edges.txt",
        "topo draw edges.txt -o map.svg",
    ] {
        add_command(&mut fields, &sandbox, line, 0);
    }
    fields.assert_include_those_released("json-topo");
}

/// How a schema describes a key is free to change.
#[test]
fn the_schemas_have_the_released_keys() {
    let sandbox = Sandbox::new();
    let mut facts = Facts::new();
    for line in ["topo schema", "run --schema"] {
        let schema = sandbox.json(&words(line));
        for key in schema["properties"].as_object().unwrap().keys() {
            facts.insert(format!("{line} .properties.{key}"));
        }
    }
    pins::assert_still_true("json-schemas", &facts);
}

#[test]
fn run_and_report_print_and_store_the_released_fields() {
    let sandbox = eventful_sandbox();
    let mut fields = Fields::default();
    add_command(&mut fields, &sandbox, "run x.yaml --check", 0);
    let run = sandbox.run(&words("run x.yaml --runtime sim --out run --json")).exits(1);
    fields.add("run", &run.json());
    fields.add("results.json", &read_json(&sandbox, "run/results.json"));

    // Without its logs, the report has something to say that it left out.
    std::fs::remove_dir_all(sandbox.path("run/logs")).unwrap();
    add_command(&mut fields, &sandbox, "report run", 0);
    fields.assert_include_those_released("json-run");
}

#[test]
fn results_csv_has_the_released_columns() {
    let sandbox = eventful_sandbox();
    sandbox.run(&words("run x.yaml --runtime sim --out run")).exits(1);
    let table = sandbox.read("run/results.csv");
    let header = table.lines().next().unwrap();
    pins::assert_still_true("csv-columns", &header.split(',').map(str::to_owned).collect());
}

#[test]
fn regress_prints_the_released_fields() {
    let sandbox = Sandbox::new();
    std::fs::create_dir_all(sandbox.path("results/baselines")).unwrap();
    sandbox.write("ring.yaml", RING);
    let experiment = "topology: ring.yaml\nprotocols: [ils]\ntimers: {hello: [500ms, 1s]}\n";
    sandbox.write("x.yaml", experiment);
    sandbox.ok(&words("regress --runtime sim --update x.yaml"));

    let file = "results/baselines/x.sim.json";
    let mut baseline = read_json(&sandbox, file);
    baseline["rows"][0]["figures"]["entries"] = json!(1);
    sandbox.write(file, baseline.to_string());
    sandbox.write("x.yaml", format!("{experiment}description: changed since its baseline\n"));

    let mut fields = Fields::default();
    add_command(&mut fields, &sandbox, "regress --runtime sim", 1);
    add_command(&mut fields, &sandbox, "regress --runtime sim --update", 0);
    fields.assert_include_those_released("json-regress");
}

/// The stored analyses already hold the fields of `analyze` without `--prefix`.
#[test]
fn the_story_of_a_prefix_has_the_released_fields() {
    let sandbox = Sandbox::new();
    let mut fields = Fields::default();
    for trial in ["0001-lscr", "0002-dnrp", "0003-dcr", "0004-ils", "0005-nlsr"] {
        let capture = released::path(&format!("run-native/captures/{trial}.pcapng"));
        let story = sandbox.json(&["analyze", capture.to_str().unwrap(), "--prefix", "/Chicago"]);
        fields.add(&format!("analyze {trial} --prefix"), &story);
    }
    fields.assert_include_those_released("json-analyze");
}

#[test]
fn selftest_dissector_and_completions_print_the_released_fields() {
    let sandbox = Sandbox::new();
    let mut fields = Fields::default();
    add_command(&mut fields, &sandbox, "selftest --protocol dnrp --cases 1", 0);
    add_command(&mut fields, &sandbox, "selftest --protocol dcr-published --cases 3", 1);
    add_command(&mut fields, &sandbox, "dissector", 0);
    add_command(&mut fields, &sandbox, "completions bash", 0);
    fields.assert_include_those_released("json-tools");
}

/// With no engine, one check has a fix to offer and a runtime to rule out on any machine.
#[test]
fn doctor_prints_the_released_fields() {
    if !has_runtime("native") {
        return;
    }
    let sandbox = Sandbox::new();
    let mut doctor = sandbox.command(&["doctor", "--json"]);
    doctor.env("DOCKER_HOST", format!("unix://{}", sandbox.path("no-engine").display()));
    let mut fields = Fields::default();
    fields.add("doctor", &Run::of(&mut doctor).json());
    fields.assert_include_those_released("json-doctor");
}
