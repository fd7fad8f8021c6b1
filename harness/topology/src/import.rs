//! The changes that a user can ask for as a map is read.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use clap::ValueEnum;
use icn_catalogue::scope::Scope;
use icn_control::Impairment;
use icn_input::keys::{Key, Keys, Shape};
use icn_input::yaml::Node;
use icn_input::{Error, Result, declare_keys, units, unknown};
use icn_wire::{Cost, Prefix, RouterName, packet, tlv};
use serde::{Deserialize, Serialize};

use super::formats::{Format, Map, Reading, whole_costs};
use super::{LinkChange, LinkId, Notes, PerLink, RouterId, Topology, limits};

/// Light in fibre covers about 200 km in a millisecond.
const MICROS_PER_KM: f64 = 5.0;
const EARTH_RADIUS_KM: f64 = 6371.0;

const HEADING: &str = "Reading the map";

// Each is both a flag and a key under an experiment's `import`.
const LARGEST_COMPONENT: Key =
    Key::flag("largest-component").help("Keep only the largest connected part");
const DELAY_FROM_DISTANCE: Key = Key::flag("delay-from-distance")
    .help("Set each link's delay from its length, at 200 km a millisecond");
const COST_FROM_DELAY: Key =
    Key::flag("cost-from-delay").help("Set each link's cost in proportion to its delay");
const DROP_IMPAIRMENTS: Key =
    Key::flag("drop-impairments").help("Leave out the file's delays, jitter, loss and rates");
const UNIT_COSTS: Key = Key::flag("unit-costs").help("Give every link the cost 1");
const DELAY_UNIT: Key = Key::optional("delay-unit", Shape::Words(&["s", "ms", "us"]))
    .help("The unit of the delays and jitters that a Mini-NDN or ndnSIM file, or a table, gives without one");
const KEEP_DIRECTIONS: Key = Key::flag("keep-directions")
    .help("Keep each direction's own delay, loss and rate, where a file gives both");
const IGNORE_FACES: Key = Key::flag("ignore-faces")
    .help("Take a Mini-NDN file's [links] as the links, although it has [faces]");
const SITE_PREFIXES: Key =
    Key::flag("site-prefixes").help("Give each node its prefix in Mini-NDN, such as /ndn/a-site/a");
const INPUT_FORMAT: Key =
    Key::optional("input-format", Shape::Defined("Format", &Shape::WordsFrom(format_names)))
        .help("Read the file as this format, whatever it looks like");

declare_keys! {
    struct ImportKeys {
        largest_component: LARGEST_COMPONENT,
        delay_from_distance: DELAY_FROM_DISTANCE,
        cost_from_delay: COST_FROM_DELAY,
        drop_impairments: DROP_IMPAIRMENTS,
        unit_costs: UNIT_COSTS,
        delay_unit: DELAY_UNIT,
        keep_directions: KEEP_DIRECTIONS,
        ignore_faces: IGNORE_FACES,
        site_prefixes: SITE_PREFIXES,
        input_format: INPUT_FORMAT,
    }
}

fn format_names() -> Vec<String> {
    Format::value_variants().iter().map(Format::to_string).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DelayUnit {
    S,
    Ms,
    Us,
}

impl DelayUnit {
    fn word(self) -> &'static str {
        match self {
            DelayUnit::S => "s",
            DelayUnit::Ms => "ms",
            DelayUnit::Us => "us",
        }
    }
}

/// How to read a map.
#[derive(Clone, Copy, Debug, Default, PartialEq, clap::Args, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case", deny_unknown_fields)]
pub struct Import {
    #[arg(long, help = LARGEST_COMPONENT.help, help_heading = HEADING)]
    pub largest_component: bool,
    #[arg(long, help = DELAY_FROM_DISTANCE.help, help_heading = HEADING)]
    pub delay_from_distance: bool,
    #[arg(long, help = COST_FROM_DELAY.help, help_heading = HEADING)]
    pub cost_from_delay: bool,
    #[arg(long, help = DROP_IMPAIRMENTS.help, help_heading = HEADING)]
    pub drop_impairments: bool,
    #[arg(long, conflicts_with = "cost_from_delay", help = UNIT_COSTS.help, help_heading = HEADING)]
    pub unit_costs: bool,
    #[arg(long, value_name = "UNIT", help = DELAY_UNIT.help, help_heading = HEADING)]
    pub delay_unit: Option<DelayUnit>,
    #[arg(long, help = KEEP_DIRECTIONS.help, help_heading = HEADING)]
    pub keep_directions: bool,
    #[arg(long, help = IGNORE_FACES.help, help_heading = HEADING)]
    pub ignore_faces: bool,
    #[arg(long, help = SITE_PREFIXES.help, help_heading = HEADING)]
    pub site_prefixes: bool,
    #[arg(long, value_name = "FORMAT", help = INPUT_FORMAT.help, help_heading = HEADING)]
    pub input_format: Option<Format>,
}

impl Import {
    /// Of the map that [`Import::from_yaml`] reads.
    pub const SHAPE: Shape = Shape::Defined(
        "Import",
        &Shape::Described("How to read a map.", &Shape::Map(ImportKeys::ALL)),
    );

    /// Reads a map whose keys are the flags' names.
    pub fn from_yaml(node: &Node) -> Result<Import> {
        let keys = ImportKeys::read(node)?;
        let format = |text: &str| {
            Format::from_str(text, true).map_err(|_| unknown("format", text, format_names()))
        };
        let unit = |text: &str| {
            DelayUnit::from_str(text, true).map_err(|_| unknown("unit", text, ["s", "ms", "us"]))
        };
        let import = Import {
            unit_costs: keys.unit_costs.parse(units::switch)?.unwrap_or(false),
            delay_unit: keys.delay_unit.parse(unit)?,
            keep_directions: keys.keep_directions.parse(units::switch)?.unwrap_or(false),
            ignore_faces: keys.ignore_faces.parse(units::switch)?.unwrap_or(false),
            site_prefixes: keys.site_prefixes.parse(units::switch)?.unwrap_or(false),
            largest_component: keys.largest_component.parse(units::switch)?.unwrap_or(false),
            delay_from_distance: keys.delay_from_distance.parse(units::switch)?.unwrap_or(false),
            cost_from_delay: keys.cost_from_delay.parse(units::switch)?.unwrap_or(false),
            drop_impairments: keys.drop_impairments.parse(units::switch)?.unwrap_or(false),
            input_format: keys.input_format.parse(format)?,
        };
        if import.unit_costs && import.cost_from_delay {
            return Err(node.error("give `unit-costs` or `cost-from-delay`, not both"));
        }
        Ok(import)
    }

    pub(super) fn reading(&self) -> Reading {
        Reading {
            format: self.input_format,
            delay_unit: self.delay_unit.map(DelayUnit::word),
            drops_impairments: self.drop_impairments,
            needs_delays: self.cost_from_delay,
            replaces_costs: self.unit_costs || self.cost_from_delay,
            keeps_directions: self.keep_directions,
            ignores_faces: self.ignore_faces,
        }
    }

    pub(super) fn apply(&self, map: Map, notes: &mut Notes) -> Result<Topology> {
        let Map { mut topology, lengths, sites } = map;
        if self.unit_costs {
            topology.links.iter_mut().for_each(|link| link.cost = Cost::ONE);
            topology.defaults.cost = Cost::ONE;
        }
        if self.drop_impairments {
            topology.defaults.impairment = Impairment::default();
        }
        if self.site_prefixes {
            add_site_prefixes(&mut topology, sites)?;
        }
        let derived = match self.delay_from_distance {
            true => delays_from_distance(&topology, &lengths, notes)?,
            false => topology.per_link(None),
        };
        if self.cost_from_delay {
            costs_from_delay(&mut topology, &derived, notes)?;
        }
        for (link, delay) in topology.links.iter_mut().zip(derived) {
            let bare = [Impairment::default(); 2];
            if self.drop_impairments && link.directions() != bare {
                notes.count("dropped the impairments of # link(s)");
                link.set_directions(bare);
            }
            LinkChange { delay, ..LinkChange::default() }.apply(link, None);
        }
        if self.largest_component {
            keep_largest_component(&mut topology, notes);
        }
        Ok(topology)
    }
}

/// `sites` has the routers that Mini-NDN gives a prefix, each with its name there.
fn add_site_prefixes(
    topology: &mut Topology,
    sites: Option<Vec<(RouterId, String)>>,
) -> Result<()> {
    let all =
        || topology.routers.iter_with_ids().map(|(id, name)| (id, name.to_string())).collect();
    for (router, name) in sites.unwrap_or_else(all) {
        let mut wire = Vec::new();
        for component in ["ndn", &format!("{name}-site"), &name] {
            tlv::put(&mut wire, packet::COMPONENT, component.as_bytes());
        }
        let prefix = Prefix::from_wire(&wire).map_err(Error::new)?;
        topology.prefixes.get_or_insert_default().entry(prefix).or_default().insert(router);
    }
    let routes =
        topology.prefixes.as_ref().map_or(0, BTreeMap::len).saturating_mul(topology.routers.len());
    limits::ROUTES.check(routes)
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
    let names: BTreeSet<&RouterName> = topology.routers.iter().collect();
    let is_kept =
        |key: &str| Scope::of_key(key).1.router.is_none_or(|router| names.contains(&router));
    topology.settings.timers.0.retain(|key, _| is_kept(key));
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
    topology.mixed.iter_mut().for_each(|mixed| mixed.renumber(new_id));
    let points = std::mem::take(&mut topology.hyperbolic).into_iter();
    topology.hyperbolic = points.filter_map(|(id, point)| Some((new_id(&id)?, point))).collect();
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
