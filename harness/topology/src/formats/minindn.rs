//! Mini-NDN's `.conf`: sections of nodes, switches and links, with `key=value` parameters.

use icn_input::{Result, nearest};

use super::attributes::{Column, Property};
use super::draft::{Draft, Edge, Vertex};
use super::{content_lines, signed_number, words};
use crate::HyperbolicPoint;

const SECTIONS: [&str; 8] =
    ["nodes", "hosts", "routers", "links", "switches", "stations", "accesspoints", "cars"];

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

pub fn read(draft: &mut Draft) -> Result<()> {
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
            Some("links") => link(draft, line)?,
            Some("nodes" | "hosts" | "routers" | "stations" | "cars") => node(draft, line)?,
            Some("switches" | "accesspoints") => {
                draft.notes.count("made routers of the switches and access points (#)");
                node(draft, line)?;
            }
            Some(other) => draft.notes.ignore(&format!("[{other}]")),
            None => return Err(draft.error(line, "expected a section, such as [nodes]")),
        }
    }
    Ok(())
}

/// `name: _ key=value...`
fn node<'a>(draft: &mut Draft<'a>, line: &'a str) -> Result<()> {
    draft.closed = true;
    let name = words(line).next().and_then(|word| word.split(':').next()).unwrap_or(line);
    let mut vertex = Vertex::default();
    let (mut radius, mut angles) = (None, None);
    for (key, value) in words(line).filter_map(|word| word.split_once('=')) {
        if key.eq_ignore_ascii_case("radius") {
            radius = Some(value);
        } else if key.eq_ignore_ascii_case("angle") {
            angles = Some(value);
        } else if key.eq_ignore_ascii_case("position") {
            let mut numbers = value.split(',').map(signed_number);
            (vertex.x, vertex.y) = (numbers.next().flatten(), numbers.next().flatten());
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
    draft.declare(name, vertex, line)
}

/// NLSR takes a comma for the end of an angle, and never for a decimal point.
fn point(radius: &str, angles: &str) -> Option<HyperbolicPoint> {
    let number = |text: &str| text.parse().ok().filter(|number: &f64| number.is_finite());
    let angles = angles.split(',').map(number).collect::<Option<_>>()?;
    HyperbolicPoint::new(number(radius)?, angles).ok()
}

/// `a:b delay=10ms bw=10 loss=1`, with Mininet's units.
fn link<'a>(draft: &mut Draft<'a>, line: &'a str) -> Result<()> {
    let mut words = words(line);
    let ends = words.next().and_then(|word| word.trim_end_matches(':').split_once(':'));
    let Some((a, b)) = ends else {
        return Err(draft.error(line, "expected a link, as in `a:b delay=10ms`"));
    };
    let mut edge = Edge::default();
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
            _ => {
                draft.notes.ignore(key);
                continue;
            }
        };
        draft.parse(value, |value| column.set(&mut edge, value))?;
    }
    draft.link([a, b], edge, line)
}
