//! A graph as another tool wrote it, and the mending that makes it a topology.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;

use icn_input::{Error, Result, Source, unknown};
use icn_wire::RouterName;
use indexmap::IndexMap;

use super::attributes::{Column, Property};
use super::elements::{Edge, Vertex};
use super::{Map, Reading, whole_costs};
use crate::{Link, Notes, PerRouter, RouterId, Topology, limits};

/// Every `at` below is a slice of the source, for an error to point at.
pub struct Draft<'a> {
    pub source: &'a Source,
    pub reading: Reading,
    pub notes: &'a mut Notes,
    /// Whether a link is given once for each direction.
    pub directed: bool,
    /// Whether a link may name only the routers that the file declares.
    pub closed: bool,
    pub name: String,
    vertices: IndexMap<String, Entry<'a>>,
    edges: Vec<([RouterId; 2], Edge)>,
}

struct Entry<'a> {
    at: &'a str,
    /// `None` while only links have named it.
    declared: Option<Vertex>,
}

impl<'a> Draft<'a> {
    pub fn new(source: &'a Source, reading: Reading, notes: &'a mut Notes) -> Draft<'a> {
        let (name, vertices, edges) = (source.stem().to_owned(), IndexMap::new(), Vec::new());
        Draft { source, reading, notes, directed: false, closed: false, name, vertices, edges }
    }

    pub fn text(&self) -> &'a str {
        self.source.text()
    }

    pub fn error(&self, at: &str, message: impl Display) -> Error {
        self.source.error_on(at, message)
    }

    /// Reads a slice of the source, and points an error at it.
    pub fn parse<T>(&self, text: &str, parser: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        parser(text).map_err(|error| self.error(text, error))
    }

    /// Sets a value of an edge. An impairment that is to be dropped need not be readable.
    pub fn set(&mut self, edge: &mut Edge, column: &Column, text: &str) -> Result<()> {
        let is_time = matches!(column.property, Property::Delay | Property::Jitter);
        let outcome = match self.reading.delay_unit {
            Some(unit) if is_time && column.lacks_unit(text) => {
                column.set(edge, &format!("{text}{unit}"))
            }
            _ => column.set(edge, text),
        };
        let is_impairment = !matches!(column.property, Property::Cost | Property::Length);
        let is_needed = column.property == Property::Delay && self.reading.needs_delays;
        match outcome {
            Err(_) if self.reading.drops_impairments && is_impairment && !is_needed => {
                self.notes.count("dropped # value(s) that could not be read");
                Ok(())
            }
            Err(error) if is_time && column.lacks_unit(text) => {
                Err(Error::new(format_args!("{error}; or give it with --delay-unit")))
            }
            outcome => outcome,
        }
    }

    fn intern(&mut self, id: &str, at: &'a str) -> Result<RouterId> {
        if let Some(index) = self.vertices.get_index_of(id) {
            return Ok(RouterId::new(index));
        }
        limits::ROUTERS.check(self.vertices.len() + 1).map_err(|error| self.error(at, error))?;
        let (index, _) = self.vertices.insert_full(id.to_owned(), Entry { at, declared: None });
        Ok(RouterId::new(index))
    }

    pub fn is_declared(&self, id: &str) -> bool {
        self.vertices.get(id).is_some_and(|entry| entry.declared.is_some())
    }

    pub fn declare(&mut self, id: &str, vertex: Vertex, at: &'a str) -> Result<()> {
        if self.is_declared(id) {
            return Err(self.error(at, format_args!("router `{id}` is declared twice")));
        }
        let router = self.intern(id, at)?;
        self.vertices[router.index()] = Entry { at, declared: Some(vertex) };
        Ok(())
    }

    pub fn link(&mut self, ends: [&str; 2], edge: Edge, at: &'a str) -> Result<()> {
        // Twice the limit, since a file may give both directions.
        limits::LINKS.check(self.edges.len() / 2 + 1).map_err(|error| self.error(at, error))?;
        let ends = [self.intern(ends[0], at)?, self.intern(ends[1], at)?];
        self.edges.push((ends, edge));
        Ok(())
    }

    /// Takes the links as directed if each one is there in both directions.
    pub fn infer_direction(&mut self) {
        let pairs: HashSet<[RouterId; 2]> = self.edges.iter().map(|(ends, _)| *ends).collect();
        self.directed |= pairs.iter().all(|&[a, b]| pairs.contains(&[b, a]));
    }

    /// Takes the links as directed if any is there in both directions.
    pub fn infer_partial_direction(&mut self) {
        let pairs: HashSet<[RouterId; 2]> = self.edges.iter().map(|(ends, _)| *ends).collect();
        self.directed |= pairs.iter().any(|&[a, b]| pairs.contains(&[b, a]));
    }

    pub fn finish(mut self) -> Result<Map> {
        let undeclared = self.vertices.iter().find(|(_, entry)| entry.declared.is_none());
        if let Some((id, entry)) = undeclared.filter(|_| self.closed) {
            let known = self.vertices.keys().filter(|id| self.is_declared(id));
            return Err(self.error(entry.at, unknown("router", id, known)));
        }
        let mut topology = Topology { routers: self.names()?, ..Topology::default() };
        self.place(&mut topology);
        let edges = self.merge();
        let weights: Vec<f64> = edges.iter().map(|(_, edge)| edge.weight.unwrap_or(1.0)).collect();
        let weighted = edges.iter().any(|(_, edge)| edge.weight.is_some());
        let mut lengths = std::collections::BTreeMap::new();
        for ((ends, edge), cost) in edges.into_iter().zip(whole_costs(&weights, self.notes)) {
            if weighted && edge.weight.is_none() {
                self.notes.count("took a weight of 1 for # link(s) without one");
            }
            let link = topology.links.push(Link {
                cost,
                impairment: edge.impairment,
                reverse: edge.reverse,
                ..Link::new(ends[0], ends[1])
            });
            lengths.extend(edge.kilometres.map(|km| (link, km)));
        }
        topology.name = self.name;
        Ok(Map { topology, lengths, sites: None })
    }

    /// Each router's label, with its id added where labels repeat, or its id where it has none.
    fn names(&mut self) -> Result<PerRouter<RouterName>> {
        let label = |entry: &Entry| entry.declared.as_ref().and_then(|vertex| vertex.label.clone());
        let mut wanted = Vec::new();
        for (id, entry) in &self.vertices {
            let label = label(entry).map(|label| label.trim().to_owned());
            if label.as_ref().is_some_and(String::is_empty) {
                self.notes.count("named # router(s) with a blank label by id");
            }
            let typed = label.filter(|label| !label.is_empty()).unwrap_or_else(|| id.clone());
            let name = tidy(&typed, RouterName::MAX_BYTES);
            if name != typed {
                self.notes.count("changed # name(s) that had control characters or over 255 bytes");
            }
            wanted.push(name);
        }
        let mut uses: HashMap<&str, usize> = HashMap::new();
        wanted.iter().for_each(|name| *uses.entry(name).or_default() += 1);
        let (mut made, mut names) = (HashSet::new(), PerRouter::new());
        for (index, (name, (id, entry))) in wanted.iter().zip(&self.vertices).enumerate() {
            let mut name = name.clone();
            if uses[name.as_str()] > 1 {
                self.notes.count("renamed # router(s) with a repeated label to LABEL-ID");
                let base = format!("{}-{}", tidy(&name, 150), tidy(id, 60));
                let numbered = (0..).map(|attempt: usize| format!("{base}-{index}-{attempt}"));
                let mut choices = std::iter::once(base.clone()).chain(numbered);
                let is_free =
                    |name: &String| !uses.contains_key(name.as_str()) && made.insert(name.clone());
                name = choices.find(is_free).unwrap_or(name);
            }
            names.push(name.parse().map_err(|error| self.source.error_on(entry.at, error))?);
        }
        Ok(names)
    }

    fn place(&mut self, topology: &mut Topology) {
        for (id, entry) in topology.router_ids().zip(self.vertices.values()) {
            let Some(vertex) = &entry.declared else { continue };
            topology.coordinates.extend(vertex.longitude.zip(vertex.latitude).map(|at| (id, at)));
            topology.positions.extend(vertex.x.zip(vertex.y).map(|at| (id, at)));
            topology.hyperbolic.extend(vertex.hyperbolic.clone().map(|at| (id, at)));
        }
        let off_earth = |(lon, lat): &(f64, f64)| lon.abs() > 180.0 || lat.abs() > 90.0;
        let strays = topology.coordinates.values().filter(|at| off_earth(at)).count();
        if strays * 4 > topology.coordinates.len() {
            self.notes
                .say("kept the coordinates as positions on a drawing, since they are not degrees");
            topology.positions = std::mem::take(&mut topology.coordinates);
        } else if strays > 0 {
            self.notes.say(format_args!("dropped coordinates that are not degrees ({strays})"));
            topology.coordinates.retain(|_, at| !off_earth(at));
        }
    }

    /// Leaves one link for each pair of routers.
    fn merge(&mut self) -> Vec<([RouterId; 2], Edge)> {
        let unordered = |[a, b]: [RouterId; 2]| [a.min(b), a.max(b)];
        let mut parallel: IndexMap<[RouterId; 2], ([RouterId; 2], Edge)> = IndexMap::new();
        for (ends, edge) in std::mem::take(&mut self.edges) {
            let key = if self.directed { ends } else { unordered(ends) };
            if ends[0] == ends[1] {
                self.notes.count("dropped # self-loop(s)");
            } else if let Some((_, kept)) = parallel.get_mut(&key) {
                self.notes.count("merged # parallel link(s) into the best of each pair");
                if edge.rank() < kept.rank() {
                    *kept = edge;
                }
            } else {
                parallel.insert(key, (ends, edge));
            }
        }
        if !self.directed {
            return parallel.into_values().collect();
        }
        let mut links = Vec::new();
        for (index, &([a, b], edge)) in parallel.values().enumerate() {
            match parallel.get_full(&[b, a]) {
                None => {
                    self.notes.count("made # one-way link(s) two-way");
                    links.push(([a, b], edge));
                }
                Some((other, _, &(_, back))) if index < other => {
                    links.push(([a, b], self.both_ways(edge, back)));
                }
                Some(_) => {}
            }
        }
        links
    }

    /// One link for its two directions. It can have only one cost.
    fn both_ways(&mut self, edge: Edge, back: Edge) -> Edge {
        let worse = if back.rank() > edge.rank() { back } else { edge };
        if self.reading.keeps_directions {
            if back.weight != edge.weight {
                self.notes.count("took the higher cost of # asymmetric link(s)");
            }
            let reverse = Some(back.impairment).filter(|&back| back != edge.impairment);
            return Edge { impairment: edge.impairment, reverse, ..worse };
        }
        if back.impairment != edge.impairment {
            self.notes.count(
                "took the worse direction of # asymmetric link(s) (--keep-directions keeps both)",
            );
        } else if back != edge {
            self.notes.count("took the higher cost of # asymmetric link(s)");
        }
        worse
    }
}

/// With spaces for control characters, and no longer than `bytes`.
fn tidy(text: &str, bytes: usize) -> String {
    let fitting = text.char_indices().take_while(|(at, c)| at + c.len_utf8() <= bytes);
    fitting.map(|(_, c)| if c.is_control() { ' ' } else { c }).collect()
}
