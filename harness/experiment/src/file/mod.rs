//! Reads an experiment file.

mod choices;
mod schema;
mod steps;
mod traffic;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use icn_protocol::options::{FORWARDING, OptionSpec, TIMERS};

pub use schema::schema;
pub use traffic::LIFETIME;

use icn_input::ready::{self, Kind};
use icn_input::yaml::{self, Node};
use icn_input::{Error, Result, units};
use icn_topology::{Import, Topology, parse_option, parse_protocol};

use super::expect::{Expectation, Figure};
use super::spec::{Experiment, Sweep, WorkloadSweep};

const VERSION: u64 = 1;
const TIMEOUT: Duration = Duration::from_secs(30);
const MAX_REPEAT: usize = 100_000;
const KEYS: &[&str] = &[
    "version",
    "name",
    "description",
    "topology",
    "import",
    "protocols",
    "seed",
    "repeat",
    "workload",
    "traffic",
    "multicast",
    "timers",
    "forwarding",
    "tree",
    "options",
    "capture",
    "timeout",
    "expect",
    "start",
    "steps",
];

/// Reads the file `spec`, or the ready experiment of that name. `topologies`, unless it is empty,
/// replaces the file's own. What had to be assumed is added to `notices`.
pub fn load(spec: &Path, topologies: &[&Path], notices: &mut Vec<String>) -> Result<Experiment> {
    let source = ready::open(Kind::Experiment, spec, None)?;
    notices.extend_from_slice(source.notices());
    let root = yaml::parse(&source)?;
    root.check_version(VERSION)?;
    if root.get("links").is_some() && root.get("topology").is_none() {
        return Err(source.error("this is a topology; an experiment names one under `topology`"));
    }
    let fields = root.fields(KEYS)?;
    let import = fields.get("import").map(Import::from_yaml).transpose()?.unwrap_or_default();
    let mut loaded: Vec<Topology> = Vec::new();
    let mut add = |spec: &Path, base, place: Option<&Node>| {
        let here = |error: Error| match place {
            Some(place) => place.error(error),
            None => error,
        };
        let file = ready::open(Kind::Topology, spec, base).map_err(here)?;
        let icn_topology::Loaded { topology, notices: more, .. } =
            icn_topology::read(&file, &import)?;
        if loaded.iter().any(|other| other.name == topology.name) {
            let name = &topology.name;
            return Err(here(Error::new(format_args!("two topologies are named `{name}`"))));
        }
        notices.extend(more);
        loaded.push(topology);
        Ok(())
    };
    if topologies.is_empty() {
        for node in some(fields.require("topology")?)? {
            add(Path::new(node.text()?), source.folder(), Some(node))?;
        }
    }
    topologies.iter().try_for_each(|spec| add(spec, None, None))?;

    let mut options = BTreeMap::new();
    for (key, value) in fields.get("options").map(Node::entries).transpose()?.unwrap_or_default() {
        let protocol = key.parse(parse_protocol)?;
        let specs: Vec<OptionSpec> = protocol.options().iter().chain(TIMERS).copied().collect();
        if options.insert(protocol, sweep(Some(value), &specs)?).is_some() {
            return Err(key.error(format_args!("the options of {protocol} are given twice")));
        }
    }
    for (protocol, spec) in icn_topology::tree_options() {
        let trees = distinct(fields.get(spec.name), |text| parse_option(spec, text))?;
        if !trees.is_empty() {
            options.entry(protocol).or_default().entry(spec.name.to_owned()).or_insert(trees);
        }
    }
    let mut timers = sweep(fields.get("timers"), TIMERS)?;
    timers.extend(sweep(fields.get("forwarding"), FORWARDING)?);
    let without_prefixes = fields.get("workload").and_then(Node::as_text) == Some("none");
    let text = |key| fields.parse(key, |text| Ok::<_, Error>(text.trim().to_owned()));
    Ok(Experiment {
        name: fields.parse("name", name)?.unwrap_or_else(|| source.stem().to_owned()),
        description: text("description")?.unwrap_or_default(),
        source: source.text().to_owned(),
        topologies: loaded,
        protocols: distinct(fields.get("protocols"), parse_protocol)?,
        seed: fields.parse("seed", units::count)?.unwrap_or(1),
        repeat: fields.parse("repeat", parse_repeat)?.unwrap_or(1),
        workload: fields.get("workload").filter(|_| !without_prefixes).map(workload).transpose()?,
        without_prefixes,
        traffic: fields.get("traffic").map(traffic::traffic).transpose()?,
        multicast: fields.get("multicast").map(traffic::multicast).transpose()?,
        timers,
        options,
        settings_place: fields.get("timers").or(fields.get("options")).unwrap_or(&root).clone(),
        capture: fields.parse("capture", units::switch)?.unwrap_or(true),
        timeout: fields.parse("timeout", positive_time)?.unwrap_or(TIMEOUT),
        expect: expectations(fields.get("expect"))?,
        steps: steps::read(&root, fields.get("start"), fields.get("steps"))?,
    })
}

pub fn parse_repeat(text: &str) -> Result<usize> {
    match units::count(text)? {
        count @ 1..=MAX_REPEAT => Ok(count),
        _ => Err(Error::new(format_args!("`repeat` is from 1 to {MAX_REPEAT}, not {text}"))),
    }
}

/// It is printed in tables, so it is one line.
fn name(text: &str) -> Result<String> {
    let name = text.trim();
    if name.is_empty() || name.chars().count() > 100 || name.contains(char::is_control) {
        return Err(Error::new("a name is one line of 1 to 100 characters"));
    }
    Ok(name.to_owned())
}

fn positive_time(text: &str) -> Result<Duration> {
    let time = units::duration(text)?;
    if time.is_zero() { Err(Error::new("this time must be more than zero")) } else { Ok(time) }
}

/// One value, or a list of at least one.
fn some(node: &Node) -> Result<&[Node]> {
    match node.one_or_many() {
        [] => Err(node.error("this list is empty; give at least one value")),
        items => Ok(items),
    }
}

/// The values of a key that may hold a list. Empty if the key is absent.
fn distinct<T: PartialEq, E: Display>(
    node: Option<&Node>,
    parser: impl Fn(&str) -> Result<T, E>,
) -> Result<Vec<T>> {
    let items = node.map(some).transpose()?.unwrap_or_default();
    let mut values = Vec::new();
    for item in items {
        let value = item.parse(&parser)?;
        if let Some(first) = values.iter().position(|other| *other == value) {
            return Err(item.repeats(format_args!("`{}`", item.text()?), &items[first]));
        }
        values.push(value);
    }
    Ok(values)
}

fn workload(node: &Node) -> Result<WorkloadSweep> {
    let fields = node.fields(&["anchors", "prefixes", "replicas", "seed"])?;
    let counts = |key| distinct(fields.get(key), units::count);
    Ok(WorkloadSweep {
        anchors: counts("anchors")?,
        prefixes: counts("prefixes")?,
        replicas: counts("replicas")?,
        seed: fields.parse("seed", units::count)?,
        place: node.clone(),
    })
}

fn sweep(node: Option<&Node>, specs: &[OptionSpec]) -> Result<Sweep> {
    let Some(node) = node else { return Ok(Sweep::new()) };
    let fields = node.fields(&specs.iter().map(|spec| spec.name).collect::<Vec<_>>())?;
    let mut sweep = Sweep::new();
    for spec in specs {
        let values = distinct(fields.get(spec.name), |text| parse_option(spec, text))?;
        if !values.is_empty() {
            sweep.insert(spec.name.to_owned(), values);
        }
    }
    Ok(sweep)
}

/// One map of bounds, or a list of them for different protocols.
fn expectations(node: Option<&Node>) -> Result<Vec<Expectation>> {
    let keys: Vec<&str> = Figure::ALL.map(Figure::key).into_iter().chain(["protocols"]).collect();
    let mut all = Vec::new();
    for item in node.map(some).transpose()?.unwrap_or_default() {
        let fields = item.fields(&keys)?;
        let protocols = distinct(fields.get("protocols"), parse_protocol)?;
        let before = all.len();
        for figure in Figure::ALL {
            let bound = |text: &str| match figure {
                Figure::Convergence => units::duration(text).map(|t| t.as_nanos() as f64 / 1e6),
                _ => units::count::<u64>(text).map(|count| count as f64),
            };
            let most = fields.parse(figure.key(), bound)?;
            all.extend(most.map(|most| Expectation { figure, most, protocols: protocols.clone() }));
        }
        if all.len() == before {
            return Err(item.error("this expects nothing; add a bound such as `max-packets: 100`"));
        }
    }
    Ok(all)
}
