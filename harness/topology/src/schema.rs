//! The topology file as types, from which its JSON schema is made. The reader takes the keys that
//! it accepts from the same types, so the two cannot drift apart.

use std::borrow::Cow;
use std::collections::BTreeMap;

use icn_protocol::options::{FORWARDING, OptionKind, OptionSpec, TIMERS};
use icn_protocol::{Options, ProtocolName};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{VERSION, format_option, settings};

/// The schema of a topology file.
pub fn document() -> Schema {
    SchemaSettings::draft07().into_generator().into_root_schema_for::<File>()
}

/// The keys of the map that `T` describes.
pub(super) fn keys<T: JsonSchema>() -> Vec<String> {
    let schema = T::json_schema(&mut SchemaGenerator::default());
    let properties = schema.get("properties").and_then(Value::as_object);
    properties.into_iter().flat_map(Map::keys).cloned().collect()
}

/// A network of routers, for `harness up` and for experiments.
#[derive(Serialize, JsonSchema)]
#[schemars(title = "Topology", deny_unknown_fields)]
pub(super) struct File {
    /// The version of this format; 1 when absent.
    #[schemars(range(min = 1, max = VERSION))]
    version: Option<u32>,
    /// The default name of the lab; the file's stem when absent.
    name: Option<Name>,
    protocol: Option<Protocol>,
    timers: Option<Timers>,
    forwarding: Option<Forwarding>,
    /// Short for the option `tree` of the protocols that have it.
    tree: Option<Tree>,
    options: Option<ProtocolOptions>,
    /// What every link has unless it says otherwise.
    defaults: Option<Properties>,
    /// When given, a link may name no other router.
    routers: Option<Vec<Name>>,
    links: Option<Vec<Link>>,
    /// The anchors of each prefix, as in `/video: [a, c]`.
    prefixes: Option<BTreeMap<String, Anchors>>,
    workload: Option<Workload>,
    /// Where routers are on the Earth.
    coordinates: Option<BTreeMap<String, Coordinates>>,
    /// Where routers are on a drawing, as [x, y].
    positions: Option<BTreeMap<String, [f64; 2]>>,
}

/// A link, as its two ends alone or with its properties.
#[derive(Serialize)]
struct Link;

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(super) struct FullLink {
    /// The two routers.
    ends: [Name; 2],
    #[serde(flatten)]
    properties: Properties,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub(super) struct Properties {
    /// A whole number from 1 up, the same in both directions.
    #[schemars(range(min = 1))]
    cost: Option<u32>,
    /// The delay in each direction, such as 5ms.
    delay: Option<Time>,
    /// How far each frame's delay may differ from `delay`.
    jitter: Option<Time>,
    /// The share of frames lost in each direction, such as 1%.
    loss: Option<Loss>,
    /// The rate in each direction, such as 10Mbit, or `none`.
    rate: Option<String>,
}

/// Prefixes placed at random.
#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct Workload {
    /// How many routers anchor prefixes; all when absent.
    #[schemars(range(min = 1))]
    anchors: Option<u32>,
    /// How many prefixes there are; one for each anchor when absent.
    #[schemars(range(min = 1))]
    prefixes: Option<u32>,
    /// How many anchors each prefix has; 1 when absent.
    #[schemars(range(min = 1))]
    replicas: Option<u32>,
    /// The seed of the placement; 1 when absent.
    seed: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Coordinates {
    /// Degrees north.
    #[schemars(range(min = -90, max = 90))]
    lat: f64,
    /// Degrees east.
    #[schemars(range(min = -180, max = 180))]
    lon: f64,
}

#[derive(Serialize)]
struct Anchors;
#[derive(Serialize)]
pub struct Name;
#[derive(Serialize)]
pub struct Time;
#[derive(Serialize)]
pub struct Loss;
#[derive(Serialize)]
pub struct Protocol;
#[derive(Serialize)]
pub struct Timers;
#[derive(Serialize)]
pub struct Forwarding;
#[derive(Serialize)]
pub struct Tree;
#[derive(Serialize)]
pub struct ProtocolOptions;

/// Gives each type the schema that its function makes.
macro_rules! schemas {
    ($($name:ident: $schema:expr,)+) => {$(
        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(generator: &mut SchemaGenerator) -> Schema {
                let schema: fn(&mut SchemaGenerator) -> Schema = $schema;
                schema(generator)
            }
        }
    )+};
}

schemas! {
    Link: |all| json_schema!({"anyOf": [all.subschema_for::<[Name; 2]>(), all.subschema_for::<FullLink>()]}),
    Anchors: |all| json_schema!({"anyOf": [all.subschema_for::<Name>(), all.subschema_for::<Vec<Name>>()]}),
    // An editor takes 010 for a number and `no` for false, although both are read as typed.
    Name: |_| json_schema!({"type": ["string", "number", "boolean"]}),
    Time: |_| quantity(r"[^0-9\s.,]\s*$", "5ms"),
    Loss: |_| quantity(r"(%|percent)\s*$", "1%"),
    Protocol: |_| protocol(),
    Timers: |all| options(TIMERS, "The link layer's timers, for every protocol.", all),
    Forwarding: |all| options(FORWARDING, "The data plane's options, for every protocol.", all),
    Tree: tree,
    ProtocolOptions: protocol_options,
}

fn quantity(unit: &str, example: &str) -> Schema {
    json_schema!({"anyOf": [{"type": "string", "pattern": unit}, {"const": 0}], "examples": [example]})
}

fn protocol() -> Schema {
    let names: Vec<&str> = ProtocolName::all().map(ProtocolName::as_str).collect();
    json_schema!({"description": "A routing protocol.", "type": "string", "enum": names})
}

fn protocol_options(generator: &mut SchemaGenerator) -> Schema {
    let own = |p: ProtocolName| {
        (
            p.to_string(),
            options(&settings::specs(p), &format!("The options of {p}."), generator).to_value(),
        )
    };
    closed_map("The options of each protocol.", ProtocolName::all().map(own).collect())
}

fn options(specs: &[OptionSpec], about: &str, generator: &mut SchemaGenerator) -> Schema {
    let properties = specs.iter().map(|spec| (spec.name.to_owned(), option(spec, generator)));
    closed_map(about, properties.collect())
}

fn tree(generator: &mut SchemaGenerator) -> Schema {
    let schema = settings::tree_options().next().map(|(_, spec)| option(spec, generator));
    schema.and_then(|schema| schema.try_into().ok()).unwrap_or_default()
}

fn option(spec: &OptionSpec, generator: &mut SchemaGenerator) -> Value {
    let mut schema = match spec.kind {
        OptionKind::Duration { .. } => json!({"allOf": [generator.subschema_for::<Time>()]}),
        OptionKind::Count { .. } => json!({"type": "integer", "minimum": 0}),
        OptionKind::Switch { .. } => json!({"type": "boolean"}),
        OptionKind::Word(words) => json!({"enum": words}),
    };
    let default = format_option(&Options::default().get(spec));
    schema["description"] = format!("{}. Default: {default}.", spec.help).into();
    schema
}

fn closed_map(about: &str, properties: Map<String, Value>) -> Schema {
    json_schema!({
        "description": about,
        "type": "object",
        "properties": properties,
        "additionalProperties": false,
    })
}
