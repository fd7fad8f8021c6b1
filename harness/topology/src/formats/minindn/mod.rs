//! Mini-NDN's `.conf`: sections of nodes, switches, links and faces, with `key=value` parameters. It
//! is read as Mini-NDN reads it to run NLSR.

mod faces;

use std::collections::HashMap;

use icn_catalogue::scope::Scope;
use icn_catalogue::shared::CACHE;
use icn_control::Queue;
use icn_input::{Result, nearest, units};
use icn_protocol::options::OptionValue;

use super::attributes::{Column, Property};
use super::draft::Draft;
use super::elements::{Edge, Vertex};
use super::{Map, content_lines, signed_number, words};
use crate::{HyperbolicPoint, parse_queue};

const SECTIONS: [&str; 9] =
    ["nodes", "hosts", "routers", "links", "switches", "stations", "accesspoints", "cars", "faces"];
/// What NLSR is given for a link that has no delay.
const DEFAULT_COST: f64 = 10.0;
/// Linux's, where Mininet sets none.
const DEFAULT_QUEUE: Queue = Queue::Packets(1000);

struct Node<'a> {
    name: &'a str,
    line: &'a str,
    vertex: Vertex,
    is_switch: bool,
    cache: Option<u64>,
}

/// A line of `[links]` or of `[faces]`.
struct Pair<'a> {
    ends: [&'a str; 2],
    line: &'a str,
    /// Its weight is the line's own `cost`.
    edge: Edge,
    /// The number that Mini-NDN makes a cost of, which is its delay in ms.
    millis: Option<f64>,
}

fn section(line: &str) -> Option<String> {
    let (name, rest) = line.strip_prefix('[')?.split_once(']')?;
    words(rest).next().is_none().then(|| name.trim().to_lowercase())
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    content_lines(text).filter(|line| !line.starts_with(';'))
}

pub fn recognises(text: &str) -> bool {
    lines(text).next().and_then(section).is_some()
        && lines(text).filter_map(section).any(|name| SECTIONS.contains(&name.as_str()))
}

pub fn read(mut draft: Draft) -> Result<Map> {
    let (mut nodes, mut links, mut faces) = (Vec::new(), Vec::new(), Vec::new());
    let mut current = None;
    for line in lines(draft.text()) {
        if let Some(name) = section(line) {
            if let Some(near) = nearest(&name, SECTIONS).filter(|&near| near != name) {
                return Err(
                    draft.error(line, format_args!("unknown section; did you mean [{near}]?"))
                );
            }
            current = Some(name);
            continue;
        }
        match current.as_deref() {
            Some("links") => links.push(pair(&mut draft, line)?),
            Some("faces") if !draft.reading.ignores_faces => faces.push(pair(&mut draft, line)?),
            Some("nodes" | "hosts" | "routers" | "stations" | "cars") => {
                nodes.push(node(&mut draft, line, false)?)
            }
            Some("switches" | "accesspoints") => nodes.push(node(&mut draft, line, true)?),
            Some(other) => draft.notes.ignore(&format!("[{other}]")),
            None => return Err(draft.error(line, "expected a section, such as [nodes]")),
        }
    }
    respell(links.iter_mut().chain(&mut faces), &nodes);
    let edges = if faces.is_empty() {
        links.iter().map(|link| costed(link, &mut draft)).collect()
    } else {
        faces::edges(&faces, &links, &nodes, &mut draft)?
    };
    let pairs = if faces.is_empty() { &links } else { &faces };
    nodes.retain(|node| faces.is_empty() || !node.is_switch);
    draft.closed = !nodes.is_empty();
    for node in &nodes {
        if node.is_switch {
            draft.notes.count("made routers of the switches and access points (#)");
        }
        draft.declare(node.name, node.vertex.clone(), node.line)?;
    }
    for (pair, edge) in pairs.iter().zip(edges) {
        draft.link(pair.ends, edge, pair.line)?;
    }
    finish(draft, &nodes)
}

/// Mini-NDN reads names in any letter case.
fn respell<'a: 'b, 'b>(pairs: impl Iterator<Item = &'b mut Pair<'a>>, nodes: &[Node<'a>]) {
    let mut declared: HashMap<String, &str> =
        nodes.iter().map(|node| (node.name.to_lowercase(), node.name)).collect();
    declared.extend(nodes.iter().map(|node| (node.name.to_owned(), node.name)));
    for end in pairs.flat_map(|pair| &mut pair.ends) {
        *end = declared.get(*end).or(declared.get(&end.to_lowercase())).copied().unwrap_or(end);
    }
}

fn costed(link: &Pair, draft: &mut Draft) -> Edge {
    if !draft.reading.replaces_costs {
        draft.notes.count(match link.edge.weight {
            Some(_) => "took the `cost` of # link(s), where Mini-NDN takes the delay (take `cost` out of the file for that)",
            None => "took the delay in ms, or else 10, as the cost of # link(s), as Mini-NDN does (--unit-costs gives 1)",
        });
    }
    // Mini-NDN gives NLSR the number as it stands, and NLSR rounds it up.
    let cost = link.millis.map_or(DEFAULT_COST, f64::ceil);
    Edge { weight: link.edge.weight.or(Some(cost)), ..link.edge }
}

/// `nodes` are in the order in which they were declared, which is that of the routers.
fn finish(draft: Draft, nodes: &[Node]) -> Result<Map> {
    let closed = draft.closed;
    for _ in nodes.iter().filter(|node| node.cache.is_some()) {
        draft.notes.count("took the `cache` of # node(s) as packets, where Mini-NDN gives every node 65536 (as --set cache=65536 does)");
    }
    let mut map = draft.finish()?;
    let mut sites = Vec::new();
    for (id, name) in map.topology.routers.iter_with_ids() {
        let node = nodes.get(id.index()).filter(|_| closed);
        if let Some(packets) = node.and_then(|node| node.cache) {
            let scope = Scope { router: Some(name.clone()), prefix: None };
            map.topology.settings.timers.set(&scope.key(CACHE.name), OptionValue::Count(packets));
        }
        if node.is_none_or(|node| !node.is_switch) {
            sites.push((id, name.as_str().to_lowercase()));
        }
    }
    Ok(Map { sites: Some(sites), ..map })
}

/// `name: _ key=value...`
fn node<'a>(draft: &mut Draft<'a>, line: &'a str, is_switch: bool) -> Result<Node<'a>> {
    let name = words(line).next().and_then(|word| word.split(':').next()).unwrap_or(line);
    let (mut vertex, mut cache) = (Vertex::default(), None);
    let (mut radius, mut angles) = (None, None);
    let parameters = words(line.split_once(':').map_or("", |(_, rest)| rest));
    let is_stray =
        |word: &str| word != "_" && word.split_once('=').is_none_or(|(key, _)| key.is_empty());
    if parameters.clone().any(is_stray) {
        draft.notes.count("ignored words that are not key=value at # node(s)");
    }
    for (key, value) in
        words(line).filter(|word| !is_stray(word)).filter_map(|word| word.split_once('='))
    {
        if key.eq_ignore_ascii_case("radius") {
            radius = Some(value);
        } else if key.eq_ignore_ascii_case("angle") {
            angles = Some(value);
        } else if key.eq_ignore_ascii_case("position") {
            let mut numbers = value.split(',').map(signed_number);
            (vertex.x, vertex.y) = (numbers.next().flatten(), numbers.next().flatten());
        } else if key.eq_ignore_ascii_case("cache") {
            cache = units::count(value).ok();
            if cache.is_none() {
                draft.notes.ignore("cache (where it is not a number of packets)");
            }
        } else {
            draft.notes.ignore(key);
        }
    }
    vertex.hyperbolic = radius.zip(angles).and_then(|(radius, angles)| point(radius, angles));
    if vertex.hyperbolic.is_none() && radius.or(angles).is_some() {
        draft
            .notes
            .count("dropped the `radius` and `angle` of # node(s), as NLSR could not use them");
    }
    Ok(Node { name, line, vertex, is_switch, cache })
}

/// NLSR takes a comma for the end of an angle, and never for a decimal point.
fn point(radius: &str, angles: &str) -> Option<HyperbolicPoint> {
    let number = |text: &str| text.parse().ok().filter(|number: &f64| number.is_finite());
    let angles = angles.split(',').map(number).collect::<Option<_>>()?;
    HyperbolicPoint::new(number(radius)?, angles).ok()
}

/// `a:b delay=10ms bw=10 loss=1`, with Mininet's units.
fn pair<'a>(draft: &mut Draft<'a>, line: &'a str) -> Result<Pair<'a>> {
    let mut words = words(line);
    let ends = words.next().and_then(|word| word.trim_end_matches(':').split_once(':'));
    let Some((a, b)) = ends else {
        return Err(draft.error(line, "expected a link, as in `a:b delay=10ms`"));
    };
    let (mut edge, mut millis) = (Edge::default(), None);
    for word in words.filter(|&word| word != "_") {
        let Some((key, value)) = word.split_once('=') else {
            return Err(draft.error(word, "expected key=value, with no spaces in it"));
        };
        let column = match key.to_lowercase().as_str() {
            "delay" => Column::new(Property::Delay, ""),
            "jitter" => Column::new(Property::Jitter, ""),
            "loss" => Column::new(Property::Loss, "%"),
            "bw" => Column::new(Property::Rate, "Mbit"),
            "cost" => Column::new(Property::Cost, ""),
            "max_queue_size" => {
                edge.impairment.queue = parse_queue(value).ok();
                match edge.impairment.queue {
                    Some(_) => draft.notes.count("took the `max_queue_size` of # link(s) for waiting packets, where Mininet counts those in flight too"),
                    None => draft.notes.ignore("max_queue_size (over 10000, or no number)"),
                }
                continue;
            }
            _ => {
                draft.notes.ignore(key);
                continue;
            }
        };
        let hint = match column.property == Property::Delay && column.lacks_unit(value) {
            true => " (Mininet takes such a number as microseconds, which is --delay-unit us)",
            false => "",
        };
        draft
            .set(&mut edge, &column, value)
            .map_err(|error| draft.error(value, format_args!("{error}{hint}")))?;
        if column.property == Property::Delay {
            let from_time = |_| units::duration(value).map(|delay| delay.as_nanos() as f64 / 1e6);
            millis = units::number(value).or_else(from_time).ok();
        }
    }
    if edge.impairment.rate.is_some() {
        edge.impairment.queue.get_or_insert(DEFAULT_QUEUE);
    }
    Ok(Pair { ends: [a, b], line, edge, millis })
}
