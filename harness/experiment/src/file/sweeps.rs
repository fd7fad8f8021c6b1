//! Reads `workload`, `timers`, `forwarding` and `options`, in which a list is a sweep.

use std::collections::BTreeMap;

use icn_catalogue::ProtocolName;
use icn_input::keys::{Field, Key, Keys, Shape};
use icn_input::yaml::Node;
use icn_input::{Result, declare_keys, units};
use icn_protocol::options::OptionSpec;
use icn_topology::forwarding::{self, Given};
use icn_topology::options::{self, Values, parse_option, read_protocol};

use super::values::{COUNT, at_least_one, distinct, distinct_items};
use crate::spec::{Sweep, WorkloadSweep};

pub const NO_WORKLOAD: &str = "none";
pub const WORKLOAD: Shape = Shape::AnyOf(&[RANDOM_WORKLOAD, Shape::Words(&[NO_WORKLOAD])]);
const RANDOM_WORKLOAD: Shape = Shape::Defined(
    "Workload",
    &Shape::Described(
        "Prefixes placed at random, anew for each repetition. A list is a sweep.",
        &Shape::Map(WorkloadKeys::ALL),
    ),
);

declare_keys! {
    struct WorkloadKeys {
        anchors: Key::optional("anchors", Shape::OneOrMany(&Shape::Count)),
        prefixes: Key::optional("prefixes", Shape::OneOrMany(&Shape::Count)),
        replicas: Key::optional("replicas", Shape::OneOrMany(&Shape::Count)),
        seed: Key::optional("seed", COUNT)
            .help("Keeps the placement the same in every repetition."),
    }
}

pub fn workload(node: &Node) -> Result<WorkloadSweep> {
    let keys = WorkloadKeys::read(node)?;
    Ok(WorkloadSweep {
        anchors: distinct(keys.anchors, units::count)?,
        prefixes: distinct(keys.prefixes, units::count)?,
        replicas: distinct(keys.replicas, units::count)?,
        seed: keys.seed.parse(units::count)?,
        place: node.clone(),
    })
}

pub const TIMERS: Shape = Shape::Custom(|all| options::timers_schema(all, Values::Sweep));
pub const FORWARDING: Shape = Shape::Custom(|all| forwarding::schema(all, Values::Sweep));
pub const PROTOCOL_OPTIONS: Shape =
    Shape::Custom(|all| options::protocols_schema(all, Values::Sweep));

pub fn forwarding(node: &Node) -> Result<Sweep> {
    let values = |Given { key, spec, value }: Given| {
        Ok((
            key,
            distinct_items(at_least_one(value)?, |item| {
                item.parse(|text| parse_option(spec, text))
            })?,
        ))
    };
    forwarding::read(node)?.into_iter().map(values).collect()
}

/// Reads `timers`, which apply to every protocol.
pub fn shared_options(field: Field, specs: &[OptionSpec]) -> Result<Sweep> {
    Ok(field.read(|node| sweep(node, specs))?.unwrap_or_default())
}

/// Reads `options`, and gives the top-level `tree` to each protocol that has such an option.
pub fn protocol_options(options: Field, tree: Field) -> Result<BTreeMap<ProtocolName, Sweep>> {
    let mut sweeps = BTreeMap::new();
    for (key, value) in options.entries()? {
        let protocol = read_protocol(key)?;
        if sweeps.insert(protocol, sweep(value, &options::specs_for(protocol, value)?)?).is_some() {
            return Err(key.error(format_args!("the options of {protocol} are given twice")));
        }
        options::check_tree_is_given_once(tree, protocol, value)?;
    }
    for (protocol, spec) in options::tree_options() {
        let trees = distinct(tree, |text| parse_option(spec, text))?;
        if !trees.is_empty() {
            sweeps.entry(protocol).or_default().insert(spec.name.to_owned(), trees);
        }
    }
    Ok(sweeps)
}

fn sweep(node: &Node, specs: &[OptionSpec]) -> Result<Sweep> {
    let fields = options::fields(node, specs)?;
    let mut sweep = Sweep::new();
    for spec in specs {
        let values = distinct(fields.field(&options::key(spec)), |text| parse_option(spec, text))?;
        if !values.is_empty() {
            sweep.insert(spec.name.to_owned(), values);
        }
    }
    Ok(sweep)
}
