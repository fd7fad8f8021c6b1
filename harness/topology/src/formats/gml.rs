//! GML: nested `key value` pairs, as the Topology Zoo, NetworkX and yEd write them.

use std::borrow::Cow;

use icn_input::Result;

use super::attributes::Attributes;
use super::draft::Draft;
use super::elements::{Edge, Vertex};
use crate::limits;

/// Words, brackets, and strings with their quotes. A string may hold brackets and line breaks.
struct Tokens<'a> {
    unread: &'a str,
}

impl<'a> Iterator for Tokens<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let mut rest = self.unread.trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n')?.1.trim_start();
        }
        let length = match rest.chars().next()? {
            '[' | ']' => 1,
            '"' => rest[1..].find('"').map_or(rest.len(), |end| end + 2),
            _ => rest.find(|c: char| c.is_whitespace() || "[]\"".contains(c)).unwrap_or(rest.len()),
        };
        let token;
        (token, self.unread) = rest.split_at(length);
        Some(token)
    }
}

pub fn recognises(text: &str) -> bool {
    let start: Vec<&str> = Tokens { unread: text }.take(12).collect();
    start.windows(2).any(|pair| pair[0].eq_ignore_ascii_case("graph") && pair[1] == "[")
}

/// The node or the edge that is being read.
#[derive(Default)]
struct Item<'a> {
    id: Option<Cow<'a, str>>,
    source: Option<Cow<'a, str>>,
    target: Option<Cow<'a, str>>,
    vertex: Vertex,
    edge: Edge,
}

#[derive(Clone, Copy, PartialEq)]
enum Block {
    Graph,
    Node,
    Edge,
    Graphics,
    Other,
}

pub fn read(draft: &mut Draft) -> Result<()> {
    draft.closed = true;
    let mut tokens = Tokens { unread: draft.text() };
    let mut open: Vec<(Block, &str)> = Vec::new();
    let mut item = Item::default();
    let mut attributes = Attributes::default();
    while let Some(key) = tokens.next() {
        if key == "]" {
            let Some((block, at)) = open.pop() else {
                return Err(draft.error(key, "this bracket closes nothing"));
            };
            if matches!(block, Block::Node | Block::Edge) {
                add(draft, block, std::mem::take(&mut item), at)?;
            }
            continue;
        }
        if key.starts_with(['[', '"']) {
            return Err(draft.error(key, "expected a key; a quote may be missing before this"));
        }
        let Some(value) = tokens.next().filter(|&value| value != "]") else {
            return Err(draft.error(key, format_args!("`{key}` has no value")));
        };
        let (inside, name) = (open.last().map(|&(block, _)| block), key.to_lowercase());
        if value == "[" {
            limits::NESTING.check(open.len() + 1).map_err(|error| draft.error(key, error))?;
            open.push(match (inside, name.as_str()) {
                (None, "graph") => (Block::Graph, key),
                (Some(Block::Graph), "node") => (Block::Node, key),
                (Some(Block::Graph), "edge") => (Block::Edge, key),
                (Some(Block::Node), "graphics") => (Block::Graphics, key),
                (Some(Block::Node | Block::Edge), "node" | "edge") => {
                    return Err(draft.error(key, "a closing bracket is missing before this"));
                }
                (None, "node" | "edge") => {
                    return Err(draft.error(key, "this is outside the brackets of `graph`"));
                }
                _ => (Block::Other, key),
            });
            continue;
        }
        let text =
            unquote(value).ok_or_else(|| draft.error(value, "this quote is never closed"))?;
        match (inside, name.as_str()) {
            (Some(Block::Graph), "directed") => draft.directed = text == "1",
            (Some(Block::Node), "id") => item.id = Some(text),
            (Some(Block::Edge), "source") => item.source = Some(text),
            (Some(Block::Edge), "target") => item.target = Some(text),
            (Some(Block::Node), _) | (Some(Block::Graphics), "x" | "y") => {
                attributes.set_on_vertex(&mut item.vertex, key, &text, draft.notes);
            }
            (Some(Block::Edge), _) => {
                attributes.set_on_edge(&mut item.edge, key, &text, draft.notes)
            }
            _ => {}
        }
    }
    match open.last() {
        Some((_, key)) => Err(draft.error(key, "the file ends before this bracket is closed")),
        None => Ok(()),
    }
}

fn add<'a>(draft: &mut Draft<'a>, block: Block, item: Item, at: &'a str) -> Result<()> {
    match (block, item.id, item.source.zip(item.target)) {
        (Block::Node, Some(id), _) => draft.declare(&id, item.vertex, at),
        (Block::Node, None, _) => Err(draft.error(at, "this node has no id")),
        (_, _, Some((source, target))) => draft.link([&source, &target], item.edge, at),
        (_, _, None) => Err(draft.error(at, "an edge needs a source and a target")),
    }
}

fn unquote(token: &str) -> Option<Cow<'_, str>> {
    let Some(quoted) = token.strip_prefix('"') else { return Some(token.into()) };
    let text = quoted.strip_suffix('"')?;
    // Writers differ on whether `&` starts an entity: `AT&T` and `AT&amp;T` are both found.
    Some(quick_xml::escape::unescape(text).unwrap_or(text.into()))
}
