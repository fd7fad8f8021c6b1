//! `[faces]`: the pairs of nodes that are neighbours for routing, over whatever links lie between them.

use std::collections::{HashMap, VecDeque};

use icn_control::Impairment;
use icn_input::{Result, unknown};

use super::super::draft::Draft;
use super::super::elements::Edge;
use super::{Node, Pair};

/// The links at each node, in the order of the file, each with its far end.
type Links<'a> = HashMap<&'a str, Vec<(&'a str, &'a Pair<'a>)>>;

/// One for each face.
pub(super) fn edges<'a>(
    faces: &[Pair],
    links: &'a [Pair<'a>],
    nodes: &[Node],
    draft: &mut Draft,
) -> Result<Vec<Edge>> {
    let mut at: Links = nodes.iter().map(|node| (node.name, Vec::new())).collect();
    for link @ Pair { ends: [a, b], .. } in links {
        for (near, far) in [(a, b), (b, a)] {
            let unknown =
                || draft.error(near, unknown("node", near, nodes.iter().map(|node| node.name)));
            at.get_mut(near).ok_or_else(unknown)?.push((far, link));
        }
    }
    let mut edges = Vec::new();
    for face in faces {
        draft.notes.count("made a link of each of # [faces], with what lies between its ends, and no switch (--ignore-faces takes [links])");
        let path = path(&at, face.ends);
        if path.is_empty() {
            draft.notes.count("found no links under # face(s), which therefore have no delay");
        }
        if face.edge.impairment != Impairment::default() {
            draft.notes.ignore("all but `cost` under [faces]");
        }
        // Here Mini-NDN rounds a delay down. With no link of their own, it adds up the first of each.
        let cost_of = |link: &Pair| link.millis.unwrap_or(0.0).floor();
        let first_cost = |end| {
            at.get(end).and_then(|links| links.first()).map_or(0.0, |(_, link)| cost_of(link))
        };
        let cost = match path[..] {
            [direct] => cost_of(direct),
            _ => face.ends.into_iter().map(first_cost).sum(),
        };
        let impairment =
            path.iter().map(|link| link.edge.impairment).fold(Impairment::default(), in_series);
        edges.push(Edge { weight: face.edge.weight.or(Some(cost)), impairment, ..Edge::default() });
    }
    Ok(edges)
}

/// The fewest links that join two nodes. It is empty if none do.
fn path<'a>(at: &Links<'a>, [from, to]: [&str; 2]) -> Vec<&'a Pair<'a>> {
    let mut came_by: HashMap<&str, (&str, &Pair)> = HashMap::new();
    let mut waiting = VecDeque::from([from]);
    while let Some(near) = waiting.pop_front().filter(|_| !came_by.contains_key(to)) {
        for &(far, link) in at.get(near).into_iter().flatten().filter(|(far, _)| *far != from) {
            came_by.entry(far).or_insert_with(|| {
                waiting.push_back(far);
                (near, link)
            });
        }
    }
    std::iter::successors(came_by.get(to), |(near, _)| came_by.get(near))
        .map(|&(_, link)| link)
        .collect()
}

/// The queue is that of the slower.
fn in_series(one: Impairment, other: Impairment) -> Impairment {
    let slower = if one.rate.is_some_and(|rate| other.rate.is_none_or(|other| rate <= other)) {
        one
    } else {
        other
    };
    Impairment {
        delay: one.delay + other.delay,
        jitter: one.jitter + other.jitter,
        loss: one.loss + other.loss - one.loss * other.loss,
        ..slower
    }
}
