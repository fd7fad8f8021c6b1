//! The changes that a user can ask for as a map is read.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use clap::ValueEnum;
use icn_control::Impairment;
use icn_input::yaml::Node;
use icn_input::{Error, Result, units, unknown};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::formats::{Format, Map, whole_costs};
use super::{LinkId, Notes, PerLink, RouterId, Topology};

/// Light in fibre covers about 200 km in a millisecond.
const MICROS_PER_KM: f64 = 5.0;
const EARTH_RADIUS_KM: f64 = 6371.0;

const HEADING: &str = "Reading the map";

/// How to read a map.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, clap::Args, Serialize, Deserialize, JsonSchema,
)]
#[serde(default, rename_all = "kebab-case", deny_unknown_fields)]
pub struct Import {
    /// Keep only the largest connected part
    #[arg(long, help_heading = HEADING)]
    pub largest_component: bool,
    /// Set each link's delay from its length, at 200 km a millisecond
    #[arg(long, help_heading = HEADING)]
    pub delay_from_distance: bool,
    /// Set each link's cost in proportion to its delay
    #[arg(long, help_heading = HEADING)]
    pub cost_from_delay: bool,
    /// Leave out the file's delays, jitter, loss and rates
    #[arg(long, help_heading = HEADING)]
    pub drop_impairments: bool,
    /// Read the file as this format, whatever it looks like
    #[arg(long, value_name = "FORMAT", help_heading = HEADING)]
    pub input_format: Option<Format>,
}

impl Import {
    /// Reads a map whose keys are the flags' names.
    pub fn from_yaml(node: &Node) -> Result<Import> {
        let fields = node.fields(&[
            "largest-component",
            "delay-from-distance",
            "cost-from-delay",
            "drop-impairments",
            "input-format",
        ])?;
        let switch = |key| fields.parse(key, units::switch).map(|value| value == Some(true));
        let format = |text: &str| {
            let names = Format::value_variants().iter().map(Format::to_string);
            Format::from_str(text, true).map_err(|_| unknown("format", text, names))
        };
        Ok(Import {
            largest_component: switch("largest-component")?,
            delay_from_distance: switch("delay-from-distance")?,
            cost_from_delay: switch("cost-from-delay")?,
            drop_impairments: switch("drop-impairments")?,
            input_format: fields.parse("input-format", format)?,
        })
    }

    pub(super) fn apply(&self, map: Map, notes: &mut Notes) -> Result<Topology> {
        let Map { mut topology, lengths } = map;
        let derived = match self.delay_from_distance {
            true => delays_from_distance(&topology, &lengths, notes)?,
            false => topology.per_link(None),
        };
        if self.cost_from_delay {
            costs_from_delay(&mut topology, &derived, notes)?;
        }
        for (link, delay) in topology.links.iter_mut().zip(derived) {
            if self.drop_impairments && link.impairment != Impairment::default() {
                notes.count("dropped the impairments of # link(s)");
                link.impairment = Impairment::default();
            }
            link.impairment.delay = delay.unwrap_or(link.impairment.delay);
        }
        if self.largest_component {
            keep_largest_component(&mut topology, notes);
        }
        Ok(topology)
    }
}

fn delays_from_distance(
    topology: &Topology,
    lengths: &BTreeMap<LinkId, f64>,
    notes: &mut Notes,
) -> Result<PerLink<Option<Duration>>> {
    let mut delays = PerLink::new();
    for (id, link) in topology.links.iter_with_ids() {
        let [a, b] = link.ends.map(|end| topology.coordinates.get(&end).copied());
        let km = lengths.get(&id).copied().or_else(|| Some(great_circle_km(a?, b?)));
        notes.count(match km {
            Some(_) => "set the delay of # link(s) from distance",
            None => "found no distance for # link(s)",
        });
        delays.push(km.map(|km| Duration::from_micros((km * MICROS_PER_KM).round() as u64)));
    }
    if !delays.is_empty() && delays.iter().all(Option::is_none) {
        return Err(Error::new(
            "cannot derive delay from distance: no link has a length, or latitude and longitude \
             at both ends",
        ));
    }
    Ok(delays)
}

/// Between two places, each given as (longitude, latitude) in degrees.
fn great_circle_km(from: (f64, f64), to: (f64, f64)) -> f64 {
    let (from_longitude, from_latitude) = from;
    let (to_longitude, to_latitude) = to;
    let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let narrowing = from_latitude.to_radians().cos() * to_latitude.to_radians().cos();
    let chord = haversine(to_latitude - from_latitude)
        + narrowing * haversine(to_longitude - from_longitude);
    2.0 * EARTH_RADIUS_KM * chord.sqrt().min(1.0).asin()
}

fn costs_from_delay(
    topology: &mut Topology,
    derived: &PerLink<Option<Duration>>,
    notes: &mut Notes,
) -> Result<()> {
    let delays = topology.links.iter().zip(derived).map(|(l, d)| d.unwrap_or(l.impairment.delay));
    let millis: Vec<f64> = delays.map(|delay| delay.as_nanos() as f64 / 1e6).collect();
    if !millis.is_empty() && millis.iter().all(|&delay| delay == 0.0) {
        return Err(Error::new("cannot derive cost from delay: no link has a delay"));
    }
    notes.say("took each delay in ms as the cost");
    for (link, cost) in topology.links.iter_mut().zip(whole_costs(&millis, notes)) {
        link.cost = cost;
    }
    Ok(())
}

fn keep_largest_component(topology: &mut Topology, notes: &mut Notes) {
    let mut kept = topology.components().into_iter().next().unwrap_or_default();
    if kept.len() == topology.routers.len() {
        return;
    }
    notes.say(format_args!(
        "kept the largest component, {} of {} routers",
        kept.len(),
        topology.routers.len()
    ));
    kept.sort_unstable();
    let new_id = |old: &RouterId| kept.binary_search(old).ok().map(RouterId::new);
    topology.routers = kept.iter().map(|&id| topology.routers[id].clone()).collect();
    topology.links.retain_mut(|link| match link.ends.each_ref().map(new_id) {
        [Some(a), Some(b)] => {
            link.ends = [a, b];
            true
        }
        _ => false,
    });
    for places in [&mut topology.coordinates, &mut topology.positions] {
        *places = places.iter().filter_map(|(id, &place)| Some((new_id(id)?, place))).collect();
    }
    if let Some(prefixes) = &mut topology.prefixes {
        prefixes.retain(|_, anchors| {
            *anchors = anchors.iter().filter_map(new_id).collect::<BTreeSet<_>>();
            if anchors.is_empty() {
                notes.count("dropped # name(s) under `prefixes` that had no anchor left");
            }
            !anchors.is_empty()
        });
    }
}
