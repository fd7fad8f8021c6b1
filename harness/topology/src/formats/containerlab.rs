//! The graph of a containerlab file. Its images, commands and mounts are never looked at.

use icn_input::yaml::Node;
use icn_input::{Result, unknown};

use super::draft::Draft;
use super::elements::{Edge, Vertex};

/// Ends that lead out of the lab, unless a node has that name.
const OUTSIDE: [&str; 3] = ["host", "mgmt-net", "macvlan"];

pub fn recognises(root: &Node) -> bool {
    root.get("topology").is_some_and(|topology| topology.get("nodes").is_some())
}

pub fn read(root: &Node, draft: &mut Draft) -> Result<()> {
    let topology = root.get("topology").unwrap_or(root);
    let nodes = topology.get("nodes").ok_or_else(|| topology.error("`nodes` is missing"))?;
    // Errors are pointed at the tree here, so the draft needs no place.
    let nowhere = "";
    for (name, _) in nodes.entries()? {
        draft.declare(name.text()?, Vertex::default(), nowhere)?;
    }
    for link in topology.get("links").map_or(Ok(&[][..]), Node::list)? {
        let mut ends = Vec::new();
        if link.get("endpoint").is_none() {
            let Some([a, b]) = link.get("endpoints").map(Node::one_or_many) else {
                return Err(link.error("a link needs two `endpoints`"));
            };
            for end in [a, b] {
                let text = end.get("node").unwrap_or(end).text()?;
                let name = text.split(':').next().unwrap_or(text);
                if draft.is_declared(name) {
                    ends.push(name);
                } else if !OUTSIDE.contains(&name) {
                    let names = nodes.entries()?.iter().filter_map(|(name, _)| name.as_text());
                    return Err(end.error(unknown("node", name, names)));
                }
            }
        }
        match ends[..] {
            [a, b] => draft.link([a, b], Edge::default(), nowhere)?,
            _ => draft.notes.count("dropped # link(s) that leave the lab"),
        }
    }
    // A name may be a template or hold a variable, which containerlab would fill in.
    let name = root.get("name").and_then(Node::as_text).filter(|name| !name.contains(['$', '{']));
    draft.name = name.unwrap_or(draft.name.trim_end_matches(".clab")).to_owned();
    draft.notes.say("made a router of every node, and took nothing but the graph");
    Ok(())
}
