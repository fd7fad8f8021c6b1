//! The workspace's crates, as Cargo sees them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

pub struct Crate {
    pub directory: PathBuf,
    /// The other crates of the workspace that it is built from. Those of its tests do not count.
    pub dependencies: BTreeSet<String>,
}

/// By name.
pub fn crates() -> BTreeMap<String, Crate> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--offline", "--format-version", "1"]);
    let output = cargo.current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let mut crates = BTreeMap::new();
    for package in metadata["packages"].as_array().unwrap() {
        let all = package["dependencies"].as_array().unwrap().iter();
        let ours = all.filter(|other| other["kind"].is_null() && other["path"].is_string());
        let dependencies = ours.map(|other| text(&other["name"])).collect();
        let directory = PathBuf::from(text(&package["manifest_path"])).parent().unwrap().into();
        crates.insert(text(&package["name"]), Crate { directory, dependencies });
    }
    crates
}

/// Everything that can be reached from `start` in one step or more.
pub fn reachable<T: Ord + Clone>(edges: &BTreeSet<(T, T)>, start: &T) -> BTreeSet<T> {
    let mut reached = BTreeSet::new();
    let mut waiting = vec![start];
    while let Some(here) = waiting.pop() {
        for (from, to) in edges {
            if from == here && reached.insert(to.clone()) {
                waiting.push(to);
            }
        }
    }
    reached
}
