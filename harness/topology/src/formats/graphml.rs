//! GraphML, as the Topology Zoo, NetworkX, Gephi and yEd write it.

use std::collections::HashMap;

use icn_input::Result;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::attributes::Attributes;
use super::draft::Draft;
use super::elements::{Edge, Vertex};
use crate::limits;

/// An element whose end has not come yet.
enum Element {
    Key {
        name: String,
        domain: String,
    },
    Default,
    Node {
        id: String,
        vertex: Vertex,
    },
    Edge {
        ends: [String; 2],
        edge: Edge,
    },
    /// A value for the nearest node or edge, under this name.
    Data(String),
    Graph,
    Other,
}

struct Document<'a, 'b> {
    draft: &'b mut Draft<'a>,
    open: Vec<(Element, &'a str)>,
    /// The name of each key, by its id.
    keys: HashMap<String, String>,
    default_vertex: Vertex,
    default_edge: Edge,
    attributes: Attributes,
    /// The text since the last tag.
    text: String,
}

/// Any XML, so that another kind gets an error that says so.
pub fn recognises(first_line: &str) -> bool {
    let openings = ["<?", "<!", "<graphml"];
    openings.iter().any(|opening| first_line.starts_with(opening))
        || first_line.starts_with('<') && first_line.ends_with('>')
}

pub fn read(draft: &mut Draft) -> Result<()> {
    draft.closed = true;
    let text = draft.text();
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let from = |offset: u64| text.get(offset as usize..).unwrap_or_default();
    let mut document = Document {
        draft,
        open: Vec::new(),
        keys: HashMap::new(),
        default_vertex: Vertex::default(),
        default_edge: Edge::default(),
        attributes: Attributes::default(),
        text: String::new(),
    };
    loop {
        let at = from(reader.buffer_position());
        let event = reader.read_event().map_err(|error| {
            let at = from(reader.error_position());
            document.draft.error(at, format_args!("this is not valid XML: {error}"))
        })?;
        match event {
            Event::Start(tag) => document.start(&tag, at)?,
            Event::End(_) => document.end()?,
            Event::Text(text) => document.text.push_str(&text),
            Event::CData(text) => document.text.push_str(&text),
            Event::GeneralRef(name) => {
                let entity = format!("&{};", &*name);
                document.text.push_str(unescape(&entity).as_deref().unwrap_or(&entity));
            }
            Event::DocType(doctype) if doctype.contains("<!ENTITY") => {
                let message = "the file declares XML entities, which are never expanded";
                return Err(document.draft.error(at, message));
            }
            Event::Eof => break,
            _ => {}
        }
    }
    match document.open.last() {
        Some((_, at)) => Err(document.draft.error(at, "the file ends before this tag is closed")),
        None => Ok(()),
    }
}

impl<'a> Document<'a, '_> {
    fn start(&mut self, tag: &BytesStart, at: &'a str) -> Result<()> {
        let draft = &mut *self.draft;
        let source = draft.source;
        limits::NESTING.check(self.open.len() + 1).map_err(|error| draft.error(at, error))?;
        let mut values = Vec::new();
        for attribute in tag.attributes() {
            let invalid = |error| draft.error(at, format_args!("this is not valid XML: {error}"));
            let attribute = attribute.map_err(invalid)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            values.push((attribute.key.into_inner(), value.unwrap_or(attribute.value)));
            limits::ATTRIBUTES.check(values.len()).map_err(|error| draft.error(at, error))?;
        }
        let element = tag.local_name().into_inner().to_lowercase();
        let get = |name: &str| {
            values.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| &**value)
        };
        let require = |name| {
            let missing = || source.error_on(at, format_args!("this {element} has no `{name}`"));
            get(name).map(str::to_owned).ok_or_else(missing)
        };
        let open = match (self.open.last().map(|(open, _)| open), element.as_str()) {
            (None, "graphml") => Element::Other,
            (None, _) => {
                let message = format!("this is not GraphML: it starts with <{element}>");
                return Err(draft.error(at, message));
            }
            (Some(Element::Other), "key") if self.open.len() == 1 => {
                limits::ATTRIBUTES.check(self.keys.len() + 1).map_err(|e| draft.error(at, e))?;
                let id = require("id")?;
                let name = get("attr.name").or(get("yfiles.type")).unwrap_or(&id);
                let name: String = name.chars().take(100).collect();
                self.keys.insert(id, name.clone());
                Element::Key { name, domain: get("for").unwrap_or("all").to_lowercase() }
            }
            (Some(Element::Key { .. }), "default") => Element::Default,
            (_, "graph") => {
                draft.directed |= get("edgedefault") == Some("directed");
                Element::Graph
            }
            (Some(Element::Graph), "node") => {
                Element::Node { id: require("id")?, vertex: self.default_vertex.clone() }
            }
            (Some(Element::Graph), "edge") => {
                let mut edge = self.default_edge;
                if let Some(weight) = get("weight") {
                    self.attributes.set_on_edge(&mut edge, "weight", weight, draft.notes);
                }
                Element::Edge { ends: [require("source")?, require("target")?], edge }
            }
            (Some(Element::Graph), "hyperedge") => {
                draft.notes.count("dropped # hyperedge(s)");
                Element::Other
            }
            (Some(Element::Node { .. } | Element::Edge { .. }), "data") => {
                let key = require("key")?;
                Element::Data(self.keys.get(&key).cloned().unwrap_or(key))
            }
            // yEd keeps labels and positions among its drawing instructions.
            (_, "nodelabel") => Element::Data("label".to_owned()),
            (_, "geometry") => {
                ["x", "y"].iter().for_each(|axis| self.set(axis, get(axis).unwrap_or_default()));
                Element::Other
            }
            _ => Element::Other,
        };
        // A yEd label's text comes before the elements inside it.
        if matches!(self.open.last(), Some((Element::Data(name), _)) if name == "label") {
            self.set_from_text("label");
        }
        self.text.clear();
        self.open.push((open, at));
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        let Some((open, at)) = self.open.pop() else { return Ok(()) };
        match (open, self.open.last()) {
            (Element::Node { id, vertex }, _) => self.draft.declare(&id, vertex, at)?,
            (Element::Edge { ends: [a, b], edge }, _) => self.draft.link([&a, &b], edge, at)?,
            (Element::Data(name), _) => self.set_from_text(&name),
            (Element::Default, Some((Element::Key { name, domain }, _))) => {
                let (value, notes) = (self.text.trim(), &mut *self.draft.notes);
                if ["node", "all"].contains(&domain.as_str()) && value.len() < 256 {
                    self.attributes.set_on_vertex(&mut self.default_vertex, name, value, notes);
                }
                if ["edge", "all"].contains(&domain.as_str()) {
                    self.attributes.set_on_edge(&mut self.default_edge, name, value, notes);
                }
            }
            _ => {}
        }
        self.text.clear();
        Ok(())
    }

    fn set_from_text(&mut self, name: &str) {
        let text = std::mem::take(&mut self.text);
        self.set(name, text.trim());
    }

    fn set(&mut self, name: &str, value: &str) {
        let notes = &mut *self.draft.notes;
        for (open, _) in self.open.iter_mut().rev() {
            match open {
                Element::Node { vertex, .. } => {
                    return self.attributes.set_on_vertex(vertex, name, value, notes);
                }
                Element::Edge { edge, .. } => {
                    return self.attributes.set_on_edge(edge, name, value, notes);
                }
                _ => {}
            }
        }
    }
}
