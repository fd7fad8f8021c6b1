//! Protocols and their options as a file names them: each option's key, value and schema, all from
//! the protocol's own description of it.

use std::path::Path;

use icn_catalogue::shared::{CACHE_PROBABILITY, DATA_SIZE, MOST_DATA_SIZE, TIMERS, is_shared};
use icn_catalogue::{ProtocolName, programs};
use icn_input::keys::{Definitions, Field, Fields, Key, Shape, closed_map, described};
use icn_input::units::{self, format_duration};
use icn_input::yaml::Node;
use icn_input::{Error, Result, unknown};
use icn_protocol::Options;
use icn_protocol::options::{OptionKind, OptionSpec, OptionValue};
use serde_json::{Map, Value, json};

/// The option that can also be set at the top level of a file.
pub const TREE_OPTION: &str = "tree";

pub const TREE: Shape = Shape::Defined("Tree", &Shape::Custom(tree_schema));
pub const PROTOCOL: Shape = Shape::Defined(
    "Protocol",
    &Shape::Described(
        "A routing protocol: one that is built in, a ready adapter, or the path or the name of a program or an adapter.",
        &Shape::AnyOf(&[Shape::WordsFrom(protocol_names), Shape::Text]),
    ),
);

/// How many values a file may give an option.
#[derive(Clone, Copy)]
pub enum Values {
    One,
    /// One, or a list to take in turn.
    Sweep,
}

fn protocol_names() -> Vec<String> {
    let built_in = ProtocolName::built_ins().map(ProtocolName::as_str);
    built_in.chain(icn_adapter::ready_names()).map(str::to_owned).collect()
}

/// A protocol's name, or the path of a program from the current directory.
pub fn parse_protocol(text: &str) -> Result<ProtocolName> {
    find_protocol(text.trim(), None, |problem| Error::new(problem))
}

/// As [`parse_protocol`], with a path that counts from the folder of the node's file.
pub fn read_protocol(node: &Node) -> Result<ProtocolName> {
    find_protocol(node.text()?.trim(), node.folder(), |problem| node.error(problem))
}

fn find_protocol(
    text: &str,
    folder: Option<&Path>,
    error: impl Fn(&str) -> Error,
) -> Result<ProtocolName> {
    let path = folder.unwrap_or(Path::new("")).join(text);
    if icn_adapter::is_path(text) {
        // A mistake in the adapter is shown in its own file.
        return match path.is_file() {
            true => icn_adapter::open(&path),
            false => {
                Err(error(&format!("cannot read the adapter {}: no such file", path.display())))
            }
        };
    }
    if programs::is_path(text) {
        return programs::open(&path).map_err(|problem| {
            let (cause, output) = problem.split_once('\n').unwrap_or((&problem, ""));
            error(cause).with_detail(output)
        });
    }
    if let Some(ready) = text.parse::<ProtocolName>().err().and_then(|_| icn_adapter::ready(text)) {
        return ready;
    }
    text.parse().map_err(|_| {
        if path.is_file() {
            return error(&format!("unknown protocol `{text}`; for the file, write ./{text}"));
        }
        let named = programs::all().map(|program| program.to_string());
        error(&unknown("protocol", text, protocol_names().into_iter().chain(named)).to_string())
    })
}

pub fn parse_option(spec: &OptionSpec, text: &str) -> Result<OptionValue> {
    match spec.kind {
        OptionKind::Duration { least, .. } => match units::duration(text)? {
            value if value >= least => Ok(OptionValue::Duration(value)),
            _ => Err(Error::new(format_args!(
                "`{}` is at least {}, not {text}",
                spec.name,
                format_duration(least)
            ))),
        },
        OptionKind::Count { .. } => match units::count(text)? {
            bytes if spec.name == DATA_SIZE.name && bytes > MOST_DATA_SIZE => Err(Error::new(
                format_args!("`{}` is at most {MOST_DATA_SIZE} bytes, not {text}", spec.name),
            )),
            count => Ok(OptionValue::Count(count)),
        },
        OptionKind::Real { .. } if spec.name == CACHE_PROBABILITY.name => {
            let chance = if text.trim_end().ends_with('%') {
                units::loss(text)
            } else {
                units::number(text)
            };
            let chance = chance.ok().filter(|&chance| chance <= 1.0).map(OptionValue::Real);
            chance.ok_or_else(|| {
                Error::new(format_args!("`{text}` is not a chance from 0 to 1, such as 0.1 or 10%"))
            })
        }
        OptionKind::Real { .. } => match units::signed_number(text) {
            Some(real) => Ok(OptionValue::Real(real)),
            None => Err(Error::new(format_args!("`{text}` is not a number, such as 2.5"))),
        },
        OptionKind::Switch { .. } => units::switch(text).map(OptionValue::Switch),
        OptionKind::Word(words) => {
            match words.iter().find(|word| word.eq_ignore_ascii_case(text)) {
                Some(&word) => Ok(OptionValue::Word(word.to_owned())),
                None => Err(unknown(spec.name, text, words)),
            }
        }
    }
}

pub fn format_option(value: &OptionValue) -> String {
    match value {
        OptionValue::Duration(duration) => format_duration(*duration),
        OptionValue::Count(count) => count.to_string(),
        OptionValue::Real(real) => real.to_string(),
        OptionValue::Switch(switch) => switch.to_string(),
        OptionValue::Word(word) => word.clone(),
    }
}

/// A protocol may have timers of its own, beside its options. A foreign router declares its own.
pub fn specs(protocol: ProtocolName) -> Vec<OptionSpec> {
    let timers = if protocol.is_foreign() { &[] } else { TIMERS };
    [protocol.options(), timers].concat()
}

/// As [`specs`], for reading `given`. A program that has not been run has declared no options, so
/// it is taken to have those that are given, with the values that are given.
pub fn specs_for(protocol: ProtocolName, given: &Node) -> Result<Vec<OptionSpec>> {
    let mut specs = specs(protocol);
    if protocol.has_declared() {
        return Ok(specs);
    }
    let forever = |node: &Node| Ok(&*node.text()?.to_owned().leak());
    for (key, values) in given.entries()? {
        let words = values.one_or_many().iter().map(forever).collect::<Result<Vec<&str>>>()?;
        if !words.is_empty() && !is_shared(key.text()?) {
            specs.push(OptionSpec::new(forever(key)?, OptionKind::Word(words.leak()), ""));
        }
    }
    Ok(specs)
}

/// Refuses a protocol's `options` that set what the file's key `tree` has set.
pub fn check_tree_is_given_once(tree: Field, protocol: ProtocolName, own: &Node) -> Result<()> {
    let again = fields(own, &specs_for(protocol, own)?)?;
    let spec = tree_options().find(|&(owner, _)| owner == protocol).map(|(_, spec)| spec);
    match (tree.get(), spec.and_then(|spec| again.field(&key(spec)).get())) {
        (Some(first), Some(second)) => {
            Err(second.repeats(format_args!("the `{TREE_OPTION}` of {protocol}"), first))
        }
        _ => Ok(()),
    }
}

/// The protocols that take the top-level key `tree`, each with its description of that option.
pub fn tree_options() -> impl Iterator<Item = (ProtocolName, &'static OptionSpec)> {
    ProtocolName::built_ins().filter_map(|protocol| {
        let spec = protocol.options().iter().find(|spec| spec.name == TREE_OPTION)?;
        Some((protocol, spec))
    })
}

pub fn key(spec: &OptionSpec) -> Key {
    let shape = match spec.kind {
        OptionKind::Duration { .. } => Shape::Time,
        OptionKind::Count { .. } => Shape::Count,
        OptionKind::Real { .. } => Shape::Number,
        OptionKind::Switch { .. } => Shape::Switch,
        OptionKind::Word(words) => Shape::Words(words),
    };
    Key::optional(spec.name, shape)
}

/// Reads a map with only the keys of these options.
pub fn fields<'a>(node: &'a Node, specs: &[OptionSpec]) -> Result<Fields<'a>> {
    let keys: Vec<Key> = specs.iter().map(key).collect();
    Fields::read(node, &keys)
}

pub fn timers_schema(all: &mut Definitions, values: Values) -> Value {
    let schema = map_schema(all, TIMERS, values);
    all.define("Timers", described(schema, "The link layer's timers, for every protocol."))
}

/// A map from each protocol to its options.
pub fn protocols_schema(all: &mut Definitions, values: Values) -> Value {
    let mut properties = Map::new();
    for protocol in ProtocolName::built_ins() {
        let schema = map_schema(all, &specs(protocol), values);
        let help = format!("The options of {protocol}.");
        properties.insert(protocol.to_string(), described(schema, &help));
    }
    // Those of a program cannot be known here.
    let schema = json!({"type": "object", "additionalProperties": {"type": "object"}, "properties": properties});
    let schema = described(schema, "The options of each protocol.");
    all.define("ProtocolOptions", schema)
}

fn tree_schema(all: &mut Definitions) -> Value {
    match tree_options().next() {
        Some((_, spec)) => option_schema(all, spec, Values::One),
        None => json!({}),
    }
}

pub(crate) fn map_schema(all: &mut Definitions, specs: &[OptionSpec], values: Values) -> Value {
    let property = |spec: &OptionSpec| (spec.name.to_owned(), option_schema(all, spec, values));
    closed_map(specs.iter().map(property).collect())
}

pub(crate) fn option_schema(all: &mut Definitions, spec: &OptionSpec, values: Values) -> Value {
    let one = all.schema(&key(spec).shape);
    let schema = match values {
        Values::One => one,
        Values::Sweep => json!({"anyOf": [one, {"type": "array", "items": one, "minItems": 1}]}),
    };
    let default = format_option(&Options::default().get(spec));
    described(schema, &format!("{}. Default: {default}.", spec.help))
}
