//! `harness regress`.

mod alarms;
mod definitions;
mod suite;

use serde_json::Value;

use crate::support::Sandbox;

const SIM: [&str; 3] = ["regress", "--runtime", "sim"];
const BASELINE: &str = "results/baselines/small.sim.json";

/// Each prefix is at most routers of a ring, so LSCR has few to tell of one more.
fn write_experiment(sandbox: &Sandbox, protocols: &str, more: &str) {
    let links: Vec<String> = (0..8).map(|n| format!("[r{n}, r{}]", (n + 1) % 8)).collect();
    let (links, prefixes) = (links.join(", "), "{/a: [r0, r2, r4, r6]}");
    let map = format!("defaults: {{delay: 5ms}}\nlinks: [{links}]\nprefixes: {prefixes}\n");
    sandbox.write("ring.yaml", map);
    let steps = "steps:\n  - prefix-add: {router: r1, prefix: /a}\n";
    sandbox.write(
        "small.yaml",
        format!("topology: ring.yaml\nprotocols: [{protocols}]\n{steps}{more}"),
    );
}

/// A directory whose suite is `small.yaml` in the simulator.
fn accepted(protocols: &str, more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    write_experiment(&sandbox, protocols, more);
    std::fs::create_dir_all(sandbox.path("results/baselines")).unwrap();
    sandbox.ok(&with(&["--update", "small.yaml"]));
    sandbox
}

fn with<'a>(args: &[&'a str]) -> Vec<&'a str> {
    [&SIM, args].concat()
}

fn edit(sandbox: &Sandbox, file: &str, change: impl FnOnce(&mut Value)) {
    let mut json: Value = serde_json::from_str(&sandbox.read(file)).unwrap();
    change(&mut json);
    sandbox.write(file, json.to_string());
}
