//! Which crate may depend on which.

use std::collections::BTreeSet;

use crate::workspace::{crates, reachable};

/// Each crate with each one that it depends on, both without their `icn-`.
fn dependencies() -> BTreeSet<(String, String)> {
    let short = |name: &str| name.strip_prefix("icn-").unwrap().to_owned();
    let mut edges = BTreeSet::new();
    for (name, package) in crates() {
        edges.extend(package.dependencies.iter().map(|other| (short(&name), short(other))));
    }
    edges
}

#[test]
fn the_picture_has_every_dependency_that_no_others_imply() {
    let all = dependencies();
    let is_needed = |edge: &&(String, String)| {
        let (from, to) = edge;
        let others = all.iter().filter(|other| other != edge).cloned().collect();
        !reachable(&others, from).contains(to)
    };
    let needed: BTreeSet<String> =
        all.iter().filter(is_needed).map(|(from, to)| format!("{from} --> {to}")).collect();

    let page = include_str!("../../../docs/architecture.md");
    let picture = page.split("```mermaid").nth(1).unwrap().split("```").next().unwrap();
    let arrows = picture.lines().filter(|line| line.contains("-->"));
    let drawn: BTreeSet<String> = arrows.map(|line| line.trim().to_owned()).collect();
    assert_eq!(drawn, needed);
}

#[test]
fn changing_a_protocol_recompiles_only_the_binary() {
    let users = dependencies().into_iter().filter(|(_, to)| to == "routing");
    assert_eq!(users.map(|(from, _)| from).collect::<Vec<_>>(), ["harness"]);
}

#[test]
fn the_verifier_is_not_built_from_the_router() {
    let parts = reachable(&dependencies(), &"network".to_owned());
    assert!(parts.contains("topology"));
    assert!(!parts.contains("node") && !parts.contains("routing"), "{parts:?}");
}
