//! The formats that topologies come in, recognised by content.

mod costs;
mod draft;
mod native;
mod ndnsim;

use std::collections::BTreeMap;
use std::fmt;

use clap::ValueEnum;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(super) use costs::whole_costs;

use super::{Import, LinkId, Notes, Topology};
use crate::input::{Result, Source, yaml};
use draft::Draft;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    Yaml,
    Ndnsim,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| f.pad(value.get_name()))
    }
}

/// What a file holds.
pub(super) struct Map {
    pub topology: Topology,
    /// In kilometres, for the links whose length the file gives.
    pub lengths: BTreeMap<LinkId, f64>,
}

pub(super) fn read(source: &Source, import: &Import, notes: &mut Notes) -> Result<(Format, Map)> {
    let guess = if ndnsim::recognises(source.text()) { Format::Ndnsim } else { Format::Yaml };
    let format = import.input_format.unwrap_or(guess);
    if format == Format::Yaml {
        let topology = native::read(&yaml::parse(source)?, source.stem())?;
        return Ok((format, Map { topology, lengths: BTreeMap::new() }));
    }
    let mut draft = Draft::new(source, notes);
    ndnsim::read(&mut draft)?;
    Ok((format, draft.finish()?))
}

/// The trimmed lines that are neither empty nor `#` comments.
fn content_lines(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// The words of a line, up to a `#` comment.
fn words(line: &str) -> impl Iterator<Item = &str> + Clone {
    line.split_whitespace().take_while(|word| !word.starts_with('#'))
}

/// A finite number of either sign.
fn signed_number(text: &str) -> Option<f64> {
    text.trim().replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}
