//! The formats that topologies come in, recognised by content.

mod attributes;
mod brite;
mod containerlab;
mod costs;
mod draft;
mod elements;
mod gml;
mod graphml;
mod minindn;
mod native;
mod ndnsim;
mod recognise;
mod rocketfuel;
mod table;

use std::collections::BTreeMap;
use std::fmt;

use clap::ValueEnum;
use icn_input::units::signed_number;
use serde::{Deserialize, Serialize};

pub(super) use costs::whole_costs;

use icn_input::{Result, Source, yaml};

use super::{LinkId, Notes, RouterId, Topology};
use draft::Draft;
use recognise::recognise;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    Yaml,
    Graphml,
    Gml,
    RocketfuelCch,
    RocketfuelWeights,
    RocketfuelLatencies,
    Minindn,
    Ndnsim,
    Brite,
    Containerlab,
    EdgeList,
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
    /// In a Mini-NDN file: the routers that are no switches, each with the name that it has there.
    pub sites: Option<Vec<(RouterId, String)>>,
}

/// What a reader must know of the user's wishes.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub format: Option<Format>,
    /// Of a delay or a jitter that has none.
    pub delay_unit: Option<&'static str>,
    pub drops_impairments: bool,
    /// Even if the impairments are dropped.
    pub needs_delays: bool,
    pub replaces_costs: bool,
    pub keeps_directions: bool,
    pub ignores_faces: bool,
}

/// Reads the file as the format that `reading` names, or else as the one that it looks like.
pub(super) fn read(source: &Source, reading: Reading, notes: &mut Notes) -> Result<(Format, Map)> {
    let forced = reading.format;
    let mut format = forced.unwrap_or_else(|| recognise(source));
    let mut draft = Draft::new(source, reading, notes);
    match format {
        Format::Yaml | Format::Containerlab => {
            let root = yaml::parse(source)?;
            if format == Format::Yaml && !containerlab::recognises(&root) {
                let topology = native::read(&root, source.stem())?;
                return Ok((format, Map { topology, lengths: BTreeMap::new(), sites: None }));
            }
            format = Format::Containerlab;
            containerlab::read(&root, &mut draft)?;
        }
        Format::Graphml => graphml::read(&mut draft)?,
        Format::Gml => gml::read(&mut draft)?,
        Format::RocketfuelCch => rocketfuel::read_cch(&mut draft)?,
        Format::RocketfuelWeights | Format::RocketfuelLatencies => {
            if forced.is_none() {
                rocketfuel::note_guess(format, draft.notes);
            }
            rocketfuel::read_values(format, &mut draft)?;
        }
        Format::Minindn => return Ok((format, minindn::read(draft)?)),
        Format::Ndnsim => ndnsim::read(&mut draft)?,
        Format::Brite => brite::read(&mut draft)?,
        Format::EdgeList => table::read(&mut draft)?,
    }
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
