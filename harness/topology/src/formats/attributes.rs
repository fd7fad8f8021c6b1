//! What the name of a column or of an attribute says about its values.

use std::collections::HashMap;

use icn_input::{Error, Result, units};

use super::elements::{Edge, Vertex};
use super::signed_number;
use crate::Notes;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    Cost,
    Delay,
    Jitter,
    Loss,
    Rate,
    Length,
}

const NAMES: [(Property, &[&str]); 6] = [
    (Property::Cost, &["cost", "weight", "metric"]),
    (Property::Delay, &["delay", "latency"]),
    (Property::Jitter, &["jitter"]),
    (Property::Loss, &["loss"]),
    (Property::Rate, &["rate", "bandwidth", "bw", "capacity", "speed", "datarate", "bitrate"]),
    (Property::Length, &["distance", "length", "dist"]),
];
/// Words that may come first and change nothing.
const QUALIFIERS: [&str; 8] =
    ["link", "edge", "igp", "ospf", "routing", "packet", "propagation", "oneway"];

/// A property of links, with the unit that its name gives to bare numbers.
#[derive(Clone, Debug)]
pub struct Column {
    pub property: Property,
    unit: String,
}

impl Column {
    pub fn new(property: Property, unit: &str) -> Column {
        Column { property, unit: unit.to_owned() }
    }

    /// From a name such as `cost`, `Delay (ms)` or `link_bandwidth_Mbps`.
    pub fn named(name: &str) -> Option<Column> {
        if name.eq_ignore_ascii_case("LinkSpeedRaw") {
            return Some(Column::new(Property::Rate, "bit"));
        }
        let name = name
            .replace(" in ", " ")
            .replace([' ', '_', '-', '(', ')', '[', ']', '（', '）', ',', '\u{a0}', '\n'], "");
        let name =
            QUALIFIERS.iter().fold(&name[..], |name, word| after(name, word).unwrap_or(name));
        let mut names =
            NAMES.iter().flat_map(|&(p, words)| words.iter().map(move |word| (p, word)));
        names.find_map(|(property, word)| {
            let rest = after(name, word)?;
            let rest =
                if property == Property::Loss { after(rest, "rate").unwrap_or(rest) } else { rest };
            let unit = match (property, rest) {
                (Property::Cost, "s" | "S") => "",
                (Property::Loss, "pct") => "%",
                (Property::Length, "") if word == &"dist" => "km",
                _ => rest.strip_prefix('/').unwrap_or(rest),
            };
            let column = Column::new(property, unit);
            (unit.is_empty() || column.set(&mut Edge::default(), "1").is_ok()).then_some(column)
        })
    }

    /// Whether this is a bare number, and nothing says of what.
    pub fn lacks_unit(&self, text: &str) -> bool {
        self.property != Property::Cost && self.unit.is_empty() && signed_number(text).is_some()
    }

    pub fn set(&self, edge: &mut Edge, text: &str) -> Result<()> {
        let is_bare = signed_number(text).is_some();
        let text = &format!("{text}{}", if is_bare { &self.unit } else { "" });
        match self.property {
            Property::Cost => edge.weight = Some(weight(text)?),
            Property::Delay => edge.impairment.delay = units::duration(text)?,
            Property::Jitter => edge.impairment.jitter = units::duration(text)?,
            Property::Loss => edge.impairment.loss = units::loss(text)?,
            Property::Rate => edge.impairment.rate = units::rate_limit(text)?,
            Property::Length => edge.kilometres = Some(kilometres(text)?),
        }
        Ok(())
    }
}

fn after<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(word.len())?;
    start.eq_ignore_ascii_case(word).then_some(rest)
}

fn weight(text: &str) -> Result<f64> {
    units::number(text).map_err(|error| Error::new(format_args!("bad cost: {error}")))
}

fn kilometres(text: &str) -> Result<f64> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let factor = match text[number.len()..].to_lowercase().as_str() {
        "km" => 1.0,
        "m" => 0.001,
        "mi" | "miles" => 1.609_344,
        _ => return Err(Error::new(format_args!("`{text}` needs a unit: km, m or mi"))),
    };
    match units::number(number)? * factor {
        km if km <= 1e9 => Ok(km),
        _ => Err(Error::new(format_args!("`{text}` is too long for a link"))),
    }
}

/// Reads the attributes of GML and GraphML, where any tool may have put anything, so that one that
/// cannot be understood is reported and left out.
#[derive(Default)]
pub struct Attributes {
    columns: HashMap<String, Option<Column>>,
}

impl Attributes {
    pub fn set_on_edge(&mut self, edge: &mut Edge, name: &str, value: &str, notes: &mut Notes) {
        // Ids, and the parts from which the Topology Zoo makes LinkSpeedRaw.
        const REDUNDANT: [&str; 4] = ["id", "key", "LinkSpeed", "LinkSpeedUnits"];
        if value.is_empty() || REDUNDANT.iter().any(|word| name.eq_ignore_ascii_case(word)) {
            return;
        }
        if self.columns.len() > 1000 {
            self.columns.clear();
        }
        match self.columns.entry(name.to_owned()).or_insert_with(|| Column::named(name)) {
            None => notes.ignore(name),
            Some(column) if column.set(edge, value).is_ok() => {}
            Some(column) if column.lacks_unit(value) => notes.ignore(&format!("{name} (no unit)")),
            Some(_) => notes.ignore(&format!("{name} (where it cannot be read)")),
        }
    }

    pub fn set_on_vertex(&self, vertex: &mut Vertex, name: &str, value: &str, notes: &mut Notes) {
        match name.to_lowercase().as_str() {
            "id" => {}
            "label" if value.is_empty() => drop(vertex.label.get_or_insert_default()),
            "label" => vertex.label = Some(value.to_owned()),
            "name" => drop(vertex.label.get_or_insert_with(|| value.to_owned())),
            "longitude" | "lon" | "long" | "lng" => vertex.longitude = signed_number(value),
            "latitude" | "lat" => vertex.latitude = signed_number(value),
            "x" => vertex.x = signed_number(value),
            "y" => vertex.y = signed_number(value),
            _ => notes.ignore(name),
        }
    }
}
