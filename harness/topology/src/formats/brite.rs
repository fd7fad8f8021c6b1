//! The output of the BRITE generator, from its Java or its C++ version.

use icn_input::Result;

use super::attributes::{Column, Property};
use super::draft::Draft;
use super::elements::{Edge, Vertex};
use super::{content_lines, signed_number, words};

struct Section<'a> {
    heading: &'a str,
    has_edges: bool,
    /// How many have come so far.
    lines: usize,
}

pub fn recognises(first_line: &str) -> bool {
    let rest = first_line.split_once(':').filter(|(key, _)| key.eq_ignore_ascii_case("topology"));
    rest.is_some_and(|(_, rest)| rest.trim_start().starts_with('('))
}

pub fn read(draft: &mut Draft) -> Result<()> {
    draft.closed = true;
    let mut sections: Vec<Section> = Vec::new();
    for line in content_lines(draft.text()) {
        let heading = line.split_once(':').map(|(word, _)| word.to_lowercase());
        match (heading.as_deref(), sections.last_mut()) {
            (Some(word @ ("nodes" | "edges")), _) => {
                sections.push(Section { heading: line, has_edges: word == "edges", lines: 0 });
            }
            (_, None) => {}
            (_, Some(section)) => {
                section.lines += 1;
                if section.has_edges { edge(draft, line)? } else { node(draft, line)? }
            }
        }
    }
    if !sections.iter().any(|section| section.has_edges) {
        return Err(draft
            .source
            .error("the section `Edges:` is missing; the file may be cut short"));
    }
    for Section { heading, lines, .. } in sections {
        let promised = heading.trim_matches(|c: char| !c.is_ascii_digit()).parse::<usize>();
        if promised.is_ok_and(|promised| promised != lines) {
            draft.notes.say(format_args!("found {lines} lines under `{heading:.40}`"));
        }
    }
    draft.notes.ignore("AS numbers and types");
    Ok(())
}

/// `id x y in-degree out-degree as type`
fn node<'a>(draft: &mut Draft<'a>, line: &'a str) -> Result<()> {
    let [id, x, y] = words(line).take(3).collect::<Vec<_>>()[..] else {
        return Err(draft.error(line, "expected a node's id, x and y"));
    };
    draft.declare(
        id,
        Vertex { x: signed_number(x), y: signed_number(y), ..Vertex::default() },
        line,
    )
}

/// `id from to length delay bandwidth from-as to-as type direction`
fn edge<'a>(draft: &mut Draft<'a>, line: &'a str) -> Result<()> {
    let [_, from, to, length, delay, rate] = words(line).take(6).collect::<Vec<_>>()[..] else {
        return Err(draft.error(line, "expected an edge's id, ends, length, delay and bandwidth"));
    };
    draft.directed |= words(line).nth(9) == Some("D");
    let mut edge = Edge::default();
    for (text, property, unit) in [
        (length, Property::Length, "km"),
        (delay, Property::Delay, "ms"),
        (rate, Property::Rate, "Mbit"),
    ] {
        // BRITE writes -1 for what it has not assigned, and a heavy tail can fall below 1 bit.
        let least = if property == Property::Rate { 1e-6 } else { 0.0 };
        if signed_number(text).is_some_and(|value| value < least) {
            draft.notes.ignore("delays and bandwidths that are not set (-1 or 0)");
        } else {
            draft
                .set(&mut edge, &Column::new(property, unit), text)
                .map_err(|error| draft.error(text, error))?;
        }
    }
    draft.link([from, to], edge, line)
}
