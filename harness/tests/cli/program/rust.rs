//! The public crate, from outside the repository, and the terms on which a program is counted.

use std::process::Command;

use super::*;

const EVENTS: &str = "
topology: geant.yaml
workload: {anchors: 6, prefixes: 9, replicas: 2}
links: {delay: 1ms..3ms}
steps: [link-down: random, link-up: last, prefix-add: random, router-kill: hub, router-start: last]
";
/// Fields that name the protocol or its place in the run.
const ITS_OWN: [&str; 2] = ["protocol", "trial"];

/// The rows of each of two protocols must be the same in every figure.
#[track_caller]
fn assert_alike(sandbox: &Sandbox, one: &str, other: &str) {
    let mut all = rows(sandbox, 0, &["--protocols", &format!("{one},{other}")]);
    for row in &mut all {
        assert!(row["bytes"].is_u64() && row["operations"].is_u64());
        // A hello carries the name, which is that of the file.
        let name = Path::new(row["protocol"].as_str().unwrap()).file_stem().unwrap().len() as u64;
        let [bytes, hellos] = ["hello_bytes", "hellos"].map(|field| row[field].as_u64().unwrap());
        row["hello_bytes"] = (bytes - hellos * name).into();
        // A built-in name of three letters saves a byte in each packet.
        let is_compared = |field: &str| one.len() > 3 || !field.ends_with("bytes");
        row.as_object_mut()
            .unwrap()
            .retain(|field, _| !ITS_OWN.contains(&&**field) && is_compared(field));
    }
    let (first, second) = all.split_at(all.len() / 2);
    assert!(first[0]["entries"].as_u64().unwrap() > 0);
    for (a, b) in first.iter().zip(second) {
        let fields = a.as_object().unwrap().iter();
        let differing: Vec<_> = fields.filter(|(field, value)| b[field] != **value).collect();
        assert!(differing.is_empty(), "{one} has {differing:?} where {other} has {b}");
    }
}

#[test]
fn the_rust_starter_builds_alone_and_gives_the_figures_of_the_python_one() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["protocol", "new", "rs", "--language", "rust"]);
    sandbox.ok(&["protocol", "new", "py"]);
    // With the workspace's versions, all that it needs is on this machine already.
    fs::copy(repository().join("Cargo.lock"), sandbox.path("rs/Cargo.lock")).unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args(["build", "--offline"])
        .current_dir(sandbox.path("rs"))
        .env("CARGO_PROFILE_DEV_DEBUG", "false");
    let built = Run::of(cargo.env("CARGO_TARGET_DIR", sandbox.path("rs/target"))).exits(0);
    assert!(!built.stderr.contains("warning"), "{}", built.stderr);
    sandbox.write("x.yaml", EVENTS);
    assert_alike(&sandbox, "rs/target/debug/rs", "./py.py");
    sandbox.ok(&["selftest", "--protocol", "rs/target/debug/rs", "--cases", "30"]);
}

#[test]
fn a_built_in_protocol_that_is_run_as_a_program_gives_the_same_figures() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--offline", "--example", "served"]).current_dir(repository());
    Run::of(&mut cargo).exits(0);
    let served = Path::new(env!("CARGO_BIN_EXE_harness")).with_file_name("examples/served");
    let sandbox = Sandbox::new();
    sandbox.write("x.yaml", EVENTS);
    for protocol in ["dnrp", "dcr", "lscr", "nlsr"] {
        let copy = format!("./served-{protocol}");
        Run::of(Command::new("cp").arg(&served).arg(sandbox.path(&copy))).exits(0);
        assert_alike(&sandbox, protocol, &copy);
        // Half of these cases have a tree.
        sandbox.ok(&["selftest", "--protocol", &copy, "--cases", "20"]);
    }
}
