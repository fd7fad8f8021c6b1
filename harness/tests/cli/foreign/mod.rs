//! Foreign routers behind adapters. Debian's BIRD stands for them all, and NFD is tested where it
//! is on PATH.

mod commands;
mod confinement;
mod experiments;
mod failures;
mod impairments;
mod nfd;
mod refusals;
mod sources;

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::support::{
    Bench, QUICK_BIRD, Sandbox, announce_skip, find, has_program, has_runtime, items,
};

/// A square with a tail: a - b - c - d - a, and c - e.
const KITE: &str = "
links: [[a, b], [b, c], [c, d], [d, a], [c, e]]
prefixes: {/near: [a, c], /far: [e]}
";
const PAIR: &str = "links: [[a, b]]\nprefixes: {/a: [a], /b: [b]}";

fn has_bird(runtime: &str) -> bool {
    has_runtime(runtime) && has_program("bird")
}

fn repository(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path).display().to_string()
}

/// With the adapter `quick.yaml`, which has these further lines.
fn bench_in(sandbox: Sandbox, topology: &str, more: &str) -> Bench {
    sandbox.write("quick.yaml", format!("{QUICK_BIRD}{more}\n"));
    Bench::within(sandbox, topology)
}

fn bench(topology: &str, more: &str) -> Bench {
    bench_in(Sandbox::new(), topology, more)
}

#[track_caller]
fn up(topology: &str, runtime: &str, more: &str) -> Bench {
    let bench = bench(topology, more);
    bench.ok(&format!("up net.yaml --runtime {runtime} --protocol quick.yaml"));
    bench
}

fn route(bench: &Bench, router: &str, prefix: &str) -> Value {
    bench.0.json(&["routes", router])["routers"][router][prefix].take()
}

/// Its distance and its next hops.
fn way(bench: &Bench, router: &str, prefix: &str) -> Value {
    let route = route(bench, router, prefix);
    json!([route["distance"], route["next_hops"]])
}

/// All that the router's programs have printed.
fn printed(bench: &Bench, router: &str) -> String {
    let lines = bench.log(router, "message");
    lines.iter().map(|entry| format!("{}\n", entry["text"].as_str().unwrap())).collect()
}
