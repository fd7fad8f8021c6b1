//! Past a limit comes a clear refusal, and well within them everything is read.

use std::fmt::Write;
use std::process::Command;

use crate::support::{Run, Sandbox};

/// Runs `harness topo` in 512 MiB of address space.
fn capped(sandbox: &Sandbox, args: &[&str]) -> Run {
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -v 524288 && exec \"$@\"", "sh", env!("CARGO_BIN_EXE_harness")]);
    Run::of(command.arg("topo").args(args).current_dir(sandbox.dir()))
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn a_file_past_a_limit_is_refused_within_a_cap_on_memory() {
    let sandbox = Sandbox::new();
    let laughs = lines(30, |n| format!("  - &a{} [*a{n}, *a{n}, *a{n}]", n + 1));
    let entities = lines(30, |n| format!("<!ENTITY a{} \"&a{n};&a{n};\">", n + 1));
    let workload = |parts| format!("{}workload: {parts}", ring(1000));
    for (text, cause) in [
        (format!("links:\n  - &a0 [a, b]\n{laughs}"), "aliases expanded"),
        (format!("links: {}", "[".repeat(100_000)), "nested"),
        (format!("links:\n{}", "- ".repeat(100_000)), "nested"),
        (format!("{{links: [{}]}}", "a,".repeat(2_000_001)), "2000000 values"),
        (format!("<!DOCTYPE graphml [{entities}]><graphml>&a30;</graphml>"), "XML entities"),
        (format!("<graphml>{}", "<a>".repeat(100_000)), "levels of nesting"),
        ("graph [ ".repeat(100_000), "levels of nesting"),
        (format!("a,b\n{}", "a,".repeat(100_000)), "columns"),
        (format!("router\n{}", lines(100_001, |n| format!("r{n}"))), "too many routers"),
        (lines(1001, |n| format!("hub r{n}")), "`hub` has 1001"),
        (workload("{prefixes: 200001}"), "prefixes times routers"),
        (workload("{prefixes: 100000, replicas: 51}"), "prefixes times replicas"),
        (workload("{prefixes: 18446744073709551615}"), "too many prefixes"),
    ] {
        sandbox.write("t", text);
        let error = capped(&sandbox, &["check", "t"]).exits(2).stderr;
        assert!(error.contains(cause) && error.len() < 1000, "{cause}: {error}");
    }
    std::fs::File::create(sandbox.path("t")).unwrap().set_len(1 << 32).unwrap();
    assert!(capped(&sandbox, &["check", "t"]).exits(2).stderr.contains("64 MiB"));
}

#[test]
fn a_generator_past_a_limit_is_refused_within_a_cap_on_memory() {
    let sandbox = Sandbox::new();
    let huge = "18446744073709551614";
    for model in ["isp", "line", "ring", "waxman", "ba"] {
        capped(&sandbox, &["gen", model, "--routers", huge]).exits(2);
    }
    capped(&sandbox, &["gen", "grid", "--rows", huge]).exits(2);
    capped(&sandbox, &["gen", "fat-tree", "--k", huge]).exits(2);
    capped(&sandbox, &["gen", "isp", "--links", huge]).exits(2);
}

fn ring(routers: usize) -> String {
    let mut text = String::from("links:\n");
    for router in 0..routers {
        writeln!(text, "  - [r{router}, r{}]", (router + 1) % routers).unwrap();
    }
    text
}

#[test]
fn sizes_well_above_real_use_are_read() {
    let sandbox = Sandbox::new();
    let generate = ["gen", "isp", "--routers", "10000", "--prefixes", "15000", "-o", "t.yaml"];
    capped(&sandbox, &generate).exits(0);
    capped(&sandbox, &["convert", "t.yaml", "-o", "again.yaml"]).exits(0);
    assert!(sandbox.read("again.yaml").lines().skip(1).eq(sandbox.read("t.yaml").lines().skip(1)));
    sandbox.write("star", lines(1000, |n| format!("hub r{n}")));
    assert_eq!(sandbox.json(&["topo", "check", "star"])["leaves"], 1000);
}
