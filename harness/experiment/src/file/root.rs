//! The top level of an experiment file.

use std::path::Path;
use std::time::Duration;

use icn_catalogue::ProtocolName;
use icn_catalogue::shared::TIMERS;
use icn_input::keys::{self, Fields, Key, Keys, Shape, check_version, version_key};
use icn_input::ready::{self, Kind};
use icn_input::yaml::{self, Node};
use icn_input::{Result, declare_keys, units};
use icn_topology::options::{PROTOCOL, TREE, TREE_OPTION, read_protocol};
use icn_topology::{Import, Topology, forwarding};
use serde_json::Value;

use super::values::{COUNT, DILATION, TIME, distinct_nodes, name, positive_time};
use super::{apps, expectations, links, repeat, steps, sweeps, topologies, traffic, variations};
use crate::comparison::check_baseline;
use crate::dilation::Dilation;
use crate::spec::{Experiment, Point, Repeat, Script};

const VERSION: u64 = 1;
const TIMEOUT: Duration = Duration::from_secs(30);
/// In all combinations of the swept numbers together.
const MAX_STEPS: usize = 1_000_000;

const TOPOLOGY: Key = Key::required("topology", Shape::OneOrMany(&Shape::Text))
    .help("A file, relative to this one, or a ready topology. A list is a sweep.");

declare_keys! {
    /// The top level, after `version`.
    struct FileKeys {
        name: Key::optional("name", Shape::Name)
            .help("Names the results; the file's stem when absent."),
        description: Key::optional("description", Shape::Text),
        topology: TOPOLOGY,
        import: Key::optional("import", Import::SHAPE)
            .help("How to read a topology in another tool's format."),
        protocols: Key::optional("protocols", Shape::OneOrMany(&PROTOCOL))
            .help("Names, or paths of programs. The topology's own protocol when absent."),
        plane: icn_topology::PLANE.help("What carries the traffic, ndn or ip. It replaces the topology's plane."),
        baseline: Key::optional("baseline", PROTOCOL)
            .help("One of the protocols. The others are given as ratios to it."),
        seed: Key::optional("seed", COUNT)
            .help("The seed of every random choice; 1 when absent."),
        repeat: Key::optional("repeat", repeat::REPEAT)
            .help("How many times each trial runs, with other random choices each time."),
        workload: Key::optional("workload", sweeps::WORKLOAD),
        links: Key::optional("links", links::LINKS),
        traffic: Key::optional("traffic", traffic::TRAFFIC),
        multicast: Key::optional("multicast", traffic::MULTICAST),
        apps: Key::optional("apps", apps::APPS).help("Programs to run at routers."),
        timers: Key::optional("timers", sweeps::TIMERS),
        forwarding: Key::optional("forwarding", sweeps::FORWARDING),
        tree: Key::optional(TREE_OPTION, Shape::OneOrMany(&TREE)),
        options: Key::optional("options", sweeps::PROTOCOL_OPTIONS),
        dilation: Key::optional("dilation", DILATION)
            .help("How many times slower the routers' clock runs, on containers; 1 when absent."),
        capture: Key::optional("capture", Shape::Switch)
            .help("Whether to capture every link, on containers; true when absent."),
        timeout: Key::optional("timeout", TIME)
            .help("The longest wait for convergence; 30s when absent."),
        expect: expectations::EXPECT.help("Bounds for every step, and for the cold start."),
        start: Key::optional("start", steps::START),
        steps: Key::optional("steps", Shape::List(&steps::STEP_OR_FOR_EACH)),
    }
}

fn file_keys() -> Vec<Key> {
    [&[version_key(VERSION)], FileKeys::ALL].concat()
}

/// The JSON schema of an experiment file.
pub fn schema() -> Value {
    let help = "Steps that `harness run` takes each protocol through.";
    keys::document("Experiment", help, &file_keys())
}

/// Reads the file `spec`, or the ready experiment of that name. `topologies`, unless it is empty,
/// replaces the file's own. What had to be assumed is added to `notices`.
pub fn load(spec: &Path, topologies: &[&Path], notices: &mut Vec<String>) -> Result<Experiment> {
    let source = ready::open(Kind::Experiment, spec, None)?;
    notices.extend_from_slice(source.notices());
    let root = yaml::parse(&source)?;
    check_version(&root, VERSION)?;
    if root.get("links").is_some_and(|links| !links.is_map()) && root.get(TOPOLOGY.name).is_none() {
        return Err(source.error("this is a topology; an experiment names one under `topology`"));
    }
    let keys = FileKeys::among(Fields::read(&root, &file_keys())?);

    let import = keys.import.read(Import::from_yaml)?.unwrap_or_default();
    let mut topologies = if topologies.is_empty() {
        topologies::named_in_file(keys.topology.require()?, source.folder(), &import, notices)?
    } else {
        topologies::named_by_caller(topologies, &import, notices)?
    };

    if let Some(plane) = keys.plane.parse(str::parse)? {
        topologies.iter_mut().for_each(|topology| topology.plane = plane);
    }

    // The other keys may call a program by its name.
    let protocols = distinct_nodes(keys.protocols, read_protocol)?;
    let options = sweeps::protocol_options(keys.options, keys.tree)?;
    let mut timers = sweeps::shared_options(keys.timers, TIMERS)?;
    timers.extend(keys.forwarding.read(sweeps::forwarding)?.unwrap_or_default());
    let baseline = keys.baseline.read(|node| baseline(node, &protocols))?;
    let repeat = keys.repeat.read(|node| repeat::read(node, baseline.is_some()))?;
    Ok(Experiment {
        name: keys.name.parse(name)?.unwrap_or_else(|| source.stem().to_owned()),
        description: keys.description.read(Node::text)?.unwrap_or_default().trim().to_owned(),
        source: source.text().to_owned(),
        protocols,
        baseline,
        repeat: repeat.unwrap_or(Repeat::Times(1)),
        timers,
        options,
        settings_place: keys.timers.get().or(keys.options.get()).unwrap_or(&root).clone(),
        set_apart: keys
            .forwarding
            .read(forwarding::routers)?
            .into_iter()
            .flatten()
            .cloned()
            .collect(),
        capture: keys.capture.parse(units::switch)?.unwrap_or(true),
        scripts: scripts(&root, &topologies, source.folder())?,
        topologies,
    })
}

/// A file that names no protocols may get them from a flag, so its baseline is checked later.
fn baseline(node: &Node, protocols: &[ProtocolName]) -> Result<ProtocolName> {
    let baseline = read_protocol(node)?;
    if !protocols.is_empty() {
        check_baseline(baseline, protocols.iter().copied()).map_err(|error| node.error(error))?;
    }
    Ok(baseline)
}

fn scripts(root: &Node, topologies: &[Topology], folder: Option<&Path>) -> Result<Vec<Script>> {
    let folder = std::path::absolute(Path::new(".").join(folder.unwrap_or(Path::new(""))));
    let folder = folder.map_err(|error| root.error(error))?;
    let mut scripts = Vec::new();
    let mut steps = 0;
    for (file, point) in variations::all(root, FileKeys::ALL, topologies)? {
        let script = script(&file, point, &folder)?;
        steps += script.steps.len();
        if steps > MAX_STEPS {
            return Err(root.error(format_args!(
                "the sweeps make over {MAX_STEPS} steps; split the experiment"
            )));
        }
        scripts.push(script);
    }
    Ok(scripts)
}

/// Reads a file whose swept numbers each have one value.
fn script(root: &Node, point: Point, folder: &Path) -> Result<Script> {
    let keys = FileKeys::among(Fields::read(root, &file_keys())?);
    let without_prefixes = keys.workload.get().and_then(Node::as_text) == Some(sweeps::NO_WORKLOAD);
    let apps = apps::read(keys.apps, folder)?;
    let (steps, for_each) = steps::read(root, keys.start, keys.steps, &apps)?;
    let (expect, expect_of_apps) = expectations::read(keys.expect)?;
    expectations::check_apps(&expect_of_apps, &apps, keys.expect.get().unwrap_or(root))?;
    Ok(Script {
        point,
        seed: keys.seed.parse(units::count)?.unwrap_or(1),
        workload: if without_prefixes { None } else { keys.workload.read(sweeps::workload)? },
        without_prefixes,
        links: keys.links.read(links::links)?,
        traffic: keys.traffic.read(traffic::traffic)?,
        multicast: keys.multicast.read(traffic::multicast)?,
        timeout: keys.timeout.parse(positive_time)?.unwrap_or(TIMEOUT),
        dilation: keys.dilation.parse(Dilation::parse)?.unwrap_or_default(),
        apps,
        expect,
        expect_of_apps,
        steps,
        for_each,
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::expect::Figure;

    #[test]
    fn the_schema_has_the_keys_that_the_reader_takes() {
        let schema = schema();
        let keys = |map: &Value| -> BTreeSet<String> {
            map["properties"].as_object().unwrap().keys().cloned().collect()
        };
        let names = |keys: Vec<Key>| keys.iter().map(|key| key.name).collect::<Vec<_>>();
        let set = |keys: Vec<&str>| keys.into_iter().map(str::to_owned).collect::<BTreeSet<_>>();
        assert_eq!(keys(&schema), set(names(file_keys())));
        assert_eq!(keys(&schema["definitions"]["Step"]), set(names(steps::step_keys())));
        let bounds =
            [&Figure::ALL.map(Figure::key)[..], &["protocols", "app", "app-output", "app-exit"]]
                .concat();
        assert_eq!(keys(&schema["definitions"]["Expect"]), set(bounds));
    }
}
