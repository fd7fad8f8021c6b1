//! Builds the tree from the parser's events, within limits.

use std::collections::{HashMap, HashSet};

use saphyr_parser::{Event, Marker, Parser, ScalarStyle, ScanError};

use super::{NO_BREAK_SPACE, Node, Value};
use crate::{Error, Position, Result, Source};

const MAX_DEPTH: usize = 64;
/// With every alias counted as all that it stands for.
const MAX_VALUES: usize = 2_000_000;

/// Reads the file's one document. An empty file gives a node with no keys and no items.
pub fn parse(source: &Source) -> Result<Node> {
    // The scanner holds a whole bracketed list before it gives the first item.
    let marks = source.text().bytes().filter(|byte| b",[{:".contains(byte)).count();
    if marks > MAX_VALUES {
        return Err(source.error(format_args!("the file is over the limit of {MAX_VALUES} values")));
    }
    let mut tree =
        Tree { source, open: Vec::new(), anchors: HashMap::new(), values: 0, root: None };
    let mut parser = Parser::new_from_str(source.text());
    while let Some(event) = parser.next_event() {
        let (event, span) = event.map_err(|error| explain(source, &error, tree.open.last()))?;
        tree.take(event, position(span.start))?;
    }
    let empty = tree.node(Position::new(1, 0), Value::Empty);
    Ok(tree.root.unwrap_or(empty))
}

fn position(marker: Marker) -> Position {
    Position::new(marker.line(), marker.col())
}

fn explain(source: &Source, error: &ScanError, inside: Option<&Open>) -> Error {
    let at = position(*error.marker());
    if let Some(offset) = source.text().find(":\u{a0}") {
        return source.error_at(source.position(offset + 1), NO_BREAK_SPACE);
    }
    let line = source.text().lines().nth((at.line as usize).saturating_sub(1));
    let indent = line.unwrap_or_default().chars().take_while(|c| c.is_whitespace());
    match indent.enumerate().find(|&(_, character)| character != ' ') {
        Some((column, character)) => {
            let found = if character == '\t' { "a tab" } else { "a no-break space" };
            let message =
                format!("this line is indented with {found}; YAML is indented with spaces");
            source.error_at(Position::new(at.line as usize, column), message)
        }
        None if error.info().contains("recursion limit") => too_deep(source, at),
        None => {
            // An unclosed bracket is noticed only on a later line, or at the end of the file.
            let start = inside.map(|open| open.position).filter(|_| line.is_none());
            let message = format!("this is not valid YAML: {}", error.info());
            source.error_at(start.unwrap_or(at), message)
        }
    }
}

fn too_deep(source: &Source, at: Position) -> Error {
    source.error_at(at, format_args!("values are nested over the limit of {MAX_DEPTH} levels"))
}

/// A list or a map whose end has not come yet.
struct Open {
    position: Position,
    anchor: usize,
    items: Vec<Node>,
    values_before: usize,
    /// The depth of its deepest item.
    depth: usize,
}

/// A finished node, with how many values and levels it has once its aliases are expanded.
#[derive(Clone)]
struct Measured {
    node: Node,
    values: usize,
    depth: usize,
}

struct Tree<'a> {
    source: &'a Source,
    open: Vec<Open>,
    anchors: HashMap<usize, Measured>,
    values: usize,
    root: Option<Node>,
}

impl Tree<'_> {
    fn node(&self, position: Position, value: Value) -> Node {
        Node { source: self.source.clone(), position, value }
    }

    fn take(&mut self, event: Event, position: Position) -> Result<()> {
        match event {
            Event::Scalar(text, style, anchor, _) => {
                let is_empty = text.is_empty() && style == ScalarStyle::Plain;
                let value = if is_empty { Value::Empty } else { Value::Text(text.into()) };
                // A long text weighs more, since whoever reads an alias of it reads it again.
                let node = self.node(position, value);
                let values = 1 + node.as_text().map_or(0, str::len) / 256;
                self.count(values, position)?;
                self.add(Measured { node, values, depth: 0 }, anchor)
            }
            Event::Alias(anchor) => {
                let Some(mut target) = self.anchors.get(&anchor).cloned() else {
                    return Err(self.source.error_at(position, "a value cannot contain itself"));
                };
                target.node.position = position;
                self.count(target.values, position)?;
                self.add(target, 0)
            }
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                if self.open.len() >= MAX_DEPTH {
                    return Err(too_deep(self.source, position));
                }
                let values_before = self.values;
                self.open.push(Open {
                    position,
                    anchor,
                    items: Vec::new(),
                    values_before,
                    depth: 0,
                });
                self.count(1, position)
            }
            Event::SequenceEnd | Event::MappingEnd => {
                let Some(open) = self.open.pop() else { return Ok(()) };
                let value = match event {
                    Event::SequenceEnd => Value::List(open.items.into()),
                    _ => Value::Map(pair_up(open.items)?.into()),
                };
                let node = self.node(open.position, value);
                let values = self.values - open.values_before;
                self.add(Measured { node, values, depth: open.depth + 1 }, open.anchor)
            }
            _ => Ok(()),
        }
    }

    fn count(&mut self, values: usize, position: Position) -> Result<()> {
        self.values += values;
        if self.values > MAX_VALUES {
            let message =
                format!("with aliases expanded, this is over the limit of {MAX_VALUES} values");
            return Err(self.source.error_at(position, message));
        }
        Ok(())
    }

    fn add(&mut self, item: Measured, anchor: usize) -> Result<()> {
        if item.depth > MAX_DEPTH {
            return Err(too_deep(self.source, item.node.position));
        }
        if anchor != 0 {
            self.anchors.insert(anchor, item.clone());
        }
        match self.open.last_mut() {
            Some(parent) => {
                parent.depth = parent.depth.max(item.depth);
                parent.items.push(item.node);
            }
            None if matches!(item.node.value, Value::Empty) => {}
            None if self.root.is_none() => self.root = Some(item.node),
            None => return Err(item.node.error("a second document starts here; a file holds one")),
        }
        Ok(())
    }
}

/// Turns alternating keys and values into entries, and resolves `<<`.
fn pair_up(mut items: Vec<Node>) -> Result<Vec<(Node, Node)>> {
    for pair in items.chunks_exact_mut(2) {
        // The parser places a missing value at whatever comes next.
        if matches!(pair[1].value, Value::Empty) {
            pair[1].position = pair[0].position;
        }
    }
    let (mut entries, mut merged) = (Vec::new(), Vec::new());
    let mut keys: HashMap<&str, &Node> = HashMap::new();
    for pair in items.chunks_exact(2) {
        let (key, value) = (&pair[0], &pair[1]);
        if key.is_map() {
            return Err(key.error("a key cannot be a map; put quotes round text that has `{{`"));
        }
        let text = key.as_text().ok_or_else(|| key.expected("a key"))?;
        if text == "<<" {
            merged.extend(value.one_or_many());
        } else if let Some(first) = keys.insert(text, key) {
            return Err(key.repeats(format_args!("`{text}`"), first));
        } else {
            entries.push((key.clone(), value.clone()));
        }
    }
    let mut inherited = HashSet::new();
    for map in merged {
        for (key, value) in map.entries()? {
            let text = key.text()?;
            if !keys.contains_key(text) && inherited.insert(text) {
                entries.push((key.clone(), value.clone()));
            }
        }
    }
    Ok(entries)
}
