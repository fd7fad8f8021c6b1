//! A seed gives the topologies, placements, events and traffic that it gave in the release.

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::pins::{self, Facts};
use super::{items, read_json, words};
use crate::support::Sandbox;

const SEEDS: [&str; 3] = ["1", "7", "4294967301"];

const GENERATORS: [&str; 12] = [
    "isp",
    "isp --routers 40 --links 60 --leaves 3",
    "line",
    "ring",
    "grid --rows 3 --columns 5",
    "fat-tree",
    "fat-tree --k 6 --hosts",
    "waxman",
    // So sparse that its parts have to be joined.
    "waxman --routers 40 --alpha 0.05 --beta 0.2",
    "barabasi-albert",
    "barabasi-albert --routers 30 --attach 3",
    "ring --anchors 4 --prefixes 9 --replicas 2",
];

/// Every step that chooses at random.
const FAULTS: &str = "
topology: geant.yaml
protocols: [ils]
repeat: 2
workload: {anchors: 6, prefixes: 8, replicas: [1, 3]}
steps:
  - link-down: {link: random, split: false}
  - link-down: {link: random, split: true}
  - link-up: random
  - link-up: random
  - link-set: {link: random, cost: 3}
  - link-flap: {link: random, count: 2}
  - router-pause: {router: random, split: false}
  - router-resume: last
  - router-kill: hub
  - router-start: random
  - partition: random
  - heal: last
  - prefix-add: random
  - prefix-add: new
  - prefix-del: random
  - prefix-churn: {rate: 50/s, duration: 200ms}
";

const INTERESTS: &str = "
topology: abilene.yaml
protocols: [dnrp]
repeat: 2
workload: {anchors: 5, prefixes: 12, replicas: 2}
forwarding: {strategy: random}
traffic: {consumers: 30%, rate: 50/s, duration: 200ms, popularity: zipf, objects: 5}
steps:
  - link-set: {link: all, delay: 5ms, jitter: 2ms, loss: 2%}
  - link-down: random
  - fetch: {consumers: 3, prefixes: 4}
";

/// The draws of links, consumers and the `random` strategy. No two Interests for one name are ever
/// pending together in these, since the release did not treat the second as NFD does.
const DRAWS: [(&str, &str, &str); 2] = [
    ("new names", "2%", "{consumers: 30%, rate: 50/s, duration: 200ms, popularity: zipf}"),
    ("objects", "0%", "{consumers: 1, rate: 5/s, duration: 10s, popularity: zipf, objects: 5}"),
];

const FOR_DRAWS: &str = "
topology: abilene.yaml
protocols: [dnrp]
repeat: 2
workload: {anchors: 5, prefixes: 12, replicas: 2}
forwarding: {strategy: random}
traffic: TRAFFIC
steps:
  - link-set: {link: all, delay: 5ms, jitter: 2ms, loss: LOSS}
  - link-down: random
";

const GROUPS: &str = "
topology: abilene.yaml
protocols: [dcr]
workload: none
multicast: {mode: [sim, rim, per-source], sources: 2, receivers: 4, rate: 10/s, duration: 200ms}
steps:
  - group-join: random
  - group-join: {router: random, role: source}
  - group-leave: random
  - group-send: random
";

/// The placement is the topology's own, with a seed that the experiment's does not change.
const PLACED_BY_THE_TOPOLOGY: &str = "topology: placed.yaml\nprotocols: [ils]\n";

fn digest(text: &str) -> String {
    Sha256::digest(text)[..8].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Runs an experiment into the directory `run`.
fn simulate(sandbox: &Sandbox, experiment: &str, seed: &str) {
    sandbox.write("x.yaml", experiment);
    sandbox.ok(&["run", "x.yaml", "--runtime", "sim", "--out", "run", "--seed", seed]);
}

/// The random choices in a stored plan. Fields are picked by name, since a plan may gain others.
fn add_choices(facts: &mut Facts, subject: &str, plan: &Value) {
    let mut placements = Vec::new();
    let mut events = Vec::new();
    let mut traffic = Vec::new();
    for scenario in items(&plan["scenarios"]) {
        placements.push(json!([scenario["placement"], scenario["receivers"]]));
        for phase in items(&scenario["phases"]) {
            traffic.extend(items(&phase["flows"]).iter().map(choices_of_flow));
            for cue in items(&phase["cues"]) {
                events.push(json!([cue["offset"], without_later_fields(&cue["events"])]));
                traffic.extend(items(&cue["flows"]).iter().map(choices_of_flow));
            }
        }
    }
    let trial_seeds = items(&plan["trials"]).iter().map(|planned| planned["trial"]["seed"].clone());

    let kinds = [
        ("placements", placements),
        ("events", events),
        ("traffic", traffic),
        ("seeds of trials", trial_seeds.collect()),
    ];
    for (kind, choices) in kinds {
        if !choices.is_empty() {
            facts.insert(format!("{subject} {kind}: {}", digest(&json!(choices).to_string())));
        }
    }
}

/// Without the fields that an impairment has gained since, if they change nothing.
fn without_later_fields(value: &Value) -> Value {
    let is_later = |key: &str, value: &Value| {
        (key == "queue" && value.is_null()) || (key == "byte_loss" && value == 0.0)
    };
    match value {
        Value::Array(items) => items.iter().map(without_later_fields).collect(),
        Value::Object(fields) => fields
            .iter()
            .filter(|(key, value)| !is_later(key, value))
            .map(|(key, value)| (key.clone(), without_later_fields(value)))
            .collect(),
        other => other.clone(),
    }
}

fn choices_of_flow(planned: &Value) -> Value {
    let flow = &planned["flow"];
    json!([planned["routers"], flow["targets"], flow["count"], flow["seed"]])
}

#[test]
fn each_generator_gives_the_topology_that_it_gave() {
    let sandbox = Sandbox::new();
    let mut facts = Facts::new();
    for generator in GENERATORS {
        for seed in SEEDS {
            let command = format!("topo gen {generator} --seed {seed}");
            let yaml = sandbox.ok(&words(&command)).stdout;
            let content: Vec<&str> = yaml.lines().filter(|line| !line.starts_with('#')).collect();
            facts.insert(format!("{command}: {}", digest(&content.join("\n"))));
        }
    }
    pins::assert_still_true("seeds-topologies", &facts);
}

#[test]
fn the_workload_of_a_topology_is_placed_where_it_was() {
    let mut facts = Facts::new();
    for seed in SEEDS {
        let sandbox = Sandbox::new();
        let workload = format!("--anchors 6 --prefixes 5 --replicas 3 --seed {seed}");
        sandbox.ok(&words(&format!("topo gen grid {workload} --out placed.yaml")));
        simulate(&sandbox, PLACED_BY_THE_TOPOLOGY, "1");
        let plan = read_json(&sandbox, "run/inputs/plan.json");
        facts.insert(format!("{workload}: {}", plan["scenarios"][0]["placement"]));
    }
    pins::assert_still_true("seeds-workloads", &facts);
}

#[test]
fn an_experiment_plans_the_placements_events_and_traffic_that_it_planned() {
    let mut facts = Facts::new();
    for (name, experiment) in [("faults", FAULTS), ("interests", INTERESTS), ("groups", GROUPS)] {
        for seed in SEEDS {
            let sandbox = Sandbox::new();
            simulate(&sandbox, experiment, seed);
            let plan = read_json(&sandbox, "run/inputs/plan.json");
            add_choices(&mut facts, &format!("{name} --seed {seed}"), &plan);
        }
    }
    pins::assert_still_true("seeds-plans", &facts);
}

#[test]
fn loss_jitter_and_consumers_draw_what_they_drew() {
    let mut facts = Facts::new();
    for (name, loss, traffic) in DRAWS {
        for seed in SEEDS {
            let sandbox = Sandbox::new();
            simulate(&sandbox, &FOR_DRAWS.replace("TRAFFIC", traffic).replace("LOSS", loss), seed);
            let results = read_json(&sandbox, "run/results.json");
            for row in items(&results["rows"]).iter().filter(|row| row["step"] == "link-down") {
                let subject = format!("{name} --seed {seed} trial {}", row["trial"]);
                for figure in ["satisfied", "from_cache", "latency_p95_ms"] {
                    facts.insert(format!("{subject} {figure}: {}", row["traffic"][figure]));
                }
            }
        }
    }
    pins::assert_still_true("seeds-draws", &facts);
}

#[test]
fn selftest_makes_the_cases_that_it_made() {
    let sandbox = Sandbox::new();
    let mut facts = Facts::new();
    for seed in ["0", "1000"] {
        let outcome = sandbox.json(&["selftest", "--cases", "10", "--seed", seed]);
        for tally in items(&outcome["protocols"]) {
            let subject = format!("--seed {seed} {}", tally["protocol"]);
            facts.insert(format!(
                "{subject}: {} events, {} looped",
                tally["events"], tally["looped"]
            ));
        }
    }
    pins::assert_still_true("seeds-selftest", &facts);
}
