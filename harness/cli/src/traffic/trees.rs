//! `harness group show`: each group as its routers hold it now.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use anyhow::Result;
use icn_lab::Lab;
use icn_protocol::Port;
use icn_protocol::host::{Group, Role};
use icn_topology::RouterId;
use icn_wire::{Prefix, RouterName};
use serde::Serialize;
use serde_json::json;

use crate::{Outcome, Output};

/// A router's part in a group.
#[derive(Default, Serialize)]
struct Part {
    anchor: bool,
    /// It receives the group without being an anchor for that.
    subscribed: bool,
    root: Option<RouterName>,
    parent: Option<RouterName>,
    children: Vec<RouterName>,
    upstream: Option<RouterName>,
    subscribers: Vec<RouterName>,
}

/// A router that waits for its line in the drawing.
struct Branch<'a> {
    name: &'a RouterName,
    /// What comes before its name.
    lead: String,
    /// What comes before the branches that hang from it.
    indent: String,
}

type Parts = BTreeMap<RouterName, Part>;

/// What the anchors of a group are to its users.
pub fn anchors_are(group: &Prefix) -> &'static str {
    match Group::of(group) {
        Some(Group::Midst) | None => "anchor",
        Some(mode) if mode.anchor_role() == Role::Source => "source",
        Some(_) => "receiver",
    }
}

pub fn show(lab: &mut Lab, only: Option<Prefix>, output: Output) -> Result<Outcome> {
    let only = only.map(|typed| lab.network.driver.prefix_meant(typed));
    let mut groups = gather(lab)?;
    groups.retain(|group, _| only.as_ref().is_none_or(|only| only == group));
    let describe = |(name, parts): (&Prefix, &Parts)| {
        let (group, mode) = (name.to_string(), Group::of(name));
        json!({"group": group, "mode": mode, "routers": parts})
    };
    let result = json!({"groups": groups.iter().map(describe).collect::<Vec<_>>()});
    output.result(&result, || match (groups.is_empty(), &only) {
        (true, Some(group)) => format!("{group} has no members."),
        (true, None) => "No group has members.".to_owned(),
        (false, _) => groups.iter().map(|(group, parts)| draw(group, parts) + "\n").collect(),
    })?;
    Ok(Outcome::Passed)
}

fn gather(lab: &mut Lab) -> Result<BTreeMap<Prefix, Parts>> {
    let processes = lab.network.driver.processes()?;
    lab.network.driver.loss().map_or(Ok(()), Err)?;
    let is_running = |&router: &RouterId| {
        let report = processes[router].as_ref();
        report.is_some_and(|report| report.process == icn_lab::container::Process::Running)
    };
    let routers: Vec<RouterId> = lab.network.model().running().filter(is_running).collect();
    let locals = lab.network.local(&routers)?;
    let model = lab.network.model();
    let mut groups: BTreeMap<Prefix, Parts> = BTreeMap::new();
    for (router, local) in routers.into_iter().zip(locals) {
        let mut parts: BTreeMap<Prefix, Part> = BTreeMap::new();
        let configured = model.placement.keys().filter(|p| model.is_anchor(router, p));
        for group in configured.chain(&local.announced).filter(|p| Group::of(p).is_some()) {
            parts.entry(group.clone()).or_default().anchor = true;
        }
        let configured = model.receivers.keys().filter(|g| model.is_receiver(router, g));
        for group in configured.chain(&local.subscribed) {
            parts.entry(group.clone()).or_default().subscribed = true;
        }
        let neighbour =
            |port: Port| Some(model.name(model.wiring().peer(router, port)?.router).clone());
        let names = |ports: Vec<Port>| {
            Vec::from_iter(ports.into_iter().filter_map(neighbour).collect::<BTreeSet<_>>())
        };
        for (group, place) in local.trees.into_iter().filter(|(_, p)| *p != Default::default()) {
            let part = parts.entry(group).or_default();
            part.root = place.root;
            part.parent = place.parent.and_then(neighbour);
            part.upstream = place.upstream.and_then(neighbour);
            part.children = names(place.children);
            part.subscribers = names(place.subscribers);
        }
        for (group, part) in parts {
            groups.entry(group).or_default().insert(model.name(router).clone(), part);
        }
    }
    Ok(groups)
}

/// Solid lines are the tree among the anchors, and dotted ones are subscriptions.
fn draw(group: &Prefix, parts: &Parts) -> String {
    let mut text = format!("{group}\n");
    let mut drawn = BTreeSet::new();
    let (tops, others): (Vec<_>, Vec<_>) =
        parts.iter().partition(|(_, part)| part.parent.is_none() && part.upstream.is_none());
    // During a change, some of the others may hang from nothing, or from each other.
    for (top, _) in tops.into_iter().chain(others) {
        let mut stack = vec![Branch { name: top, lead: "  ".to_owned(), indent: "  ".to_owned() }];
        while let Some(Branch { name, lead, indent }) = stack.pop() {
            let Some(part) = parts.get(name).filter(|_| drawn.insert(name)) else { continue };
            let _ = writeln!(text, "{lead}{name}{}", labels(group, name, part));
            let off_tree = |name: &&RouterName| parts.get(*name).is_some_and(|p| p.root.is_none());
            let solid = part.children.iter().map(|child| (child, "──"));
            let dotted = part.subscribers.iter().filter(off_tree).map(|name| (name, "┄┄"));
            let branches = solid.chain(dotted).filter(|(name, _)| !drawn.contains(name));
            for (from_last, (name, line)) in branches.rev().enumerate() {
                let (fork, rail) = if from_last == 0 { ('└', ' ') } else { ('├', '│') };
                stack.push(Branch {
                    name,
                    lead: format!("{indent}{fork}{line} "),
                    indent: format!("{indent}{rail}   "),
                });
            }
        }
    }
    text
}

fn labels(group: &Prefix, name: &RouterName, part: &Part) -> String {
    let labels = [
        (part.root.as_ref() == Some(name), "root"),
        (part.anchor, anchors_are(group)),
        (part.subscribed, "receiver"),
    ];
    let held: Vec<&str> =
        labels.into_iter().filter_map(|(holds, label)| holds.then_some(label)).collect();
    if held.is_empty() { String::new() } else { format!(" ({})", held.join(", ")) }
}
