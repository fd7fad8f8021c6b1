//! The experiment file as types, from which its JSON schema is made. Nothing is read through them.

use std::borrow::Cow;

use icn_protocol::ProtocolName;
use icn_topology::Import;
use icn_topology::schema::{Forwarding, Loss, Name, Protocol, ProtocolOptions, Time, Timers, Tree};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Serialize;
use serde_json::{Value, json};

use super::{MAX_REPEAT, VERSION};

pub fn schema() -> Value {
    let mut schema =
        SchemaSettings::draft07().into_generator().into_root_schema_for::<File>().to_value();
    let definitions = &mut schema["definitions"];
    allow_lists(&mut definitions["Timers"]);
    allow_lists(&mut definitions["Forwarding"]);
    for protocol in ProtocolName::all() {
        allow_lists(&mut definitions["ProtocolOptions"]["properties"][protocol.as_str()]);
    }
    schema
}

/// Turns a topology's timers or options into those of an experiment, which may sweep them.
fn allow_lists(options: &mut Value) {
    for one in options["properties"].as_object_mut().into_iter().flat_map(|map| map.values_mut()) {
        let about = one.as_object_mut().and_then(|one| one.shift_remove("description"));
        *one = json!({"description": about, "anyOf": [one, {"type": "array", "items": one, "minItems": 1}]});
    }
}

/// Steps that `harness run` takes each protocol through.
#[derive(Serialize, JsonSchema)]
#[schemars(title = "Experiment", deny_unknown_fields)]
struct File {
    /// The version of this format; 1 when absent.
    #[schemars(range(min = 1, max = VERSION))]
    version: Option<u32>,
    /// Names the results; the file's stem when absent.
    name: Option<Name>,
    description: Option<String>,
    /// A file, relative to this one, or a ready topology. A list is a sweep.
    topology: OneOrMany<String>,
    /// How to read a topology in another tool's format.
    #[schemars(with = "Option<Import>")]
    import: Option<()>,
    /// The topology's own protocol when absent.
    protocols: Option<OneOrMany<Protocol>>,
    /// The seed of every random choice; 1 when absent.
    seed: Option<u64>,
    /// How many times each trial runs, with other random choices each time.
    #[schemars(range(min = 1, max = MAX_REPEAT))]
    repeat: Option<u32>,
    workload: Option<Either<Workload, NoWorkload>>,
    traffic: Option<Traffic>,
    multicast: Option<Multicast>,
    timers: Option<Timers>,
    forwarding: Option<Forwarding>,
    tree: Option<OneOrMany<Tree>>,
    options: Option<ProtocolOptions>,
    /// Whether to capture every link, on containers; true when absent.
    capture: Option<bool>,
    /// The longest wait for convergence; 30s when absent.
    timeout: Option<Time>,
    /// Bounds for every step, and for the cold start.
    expect: Option<OneOrMany<Expect>>,
    start: Option<Start>,
    steps: Option<Vec<Either<Step, BareHeal>>>,
}

/// Prefixes placed at random, anew for each repetition. A list is a sweep.
#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Workload {
    anchors: Option<OneOrMany<u32>>,
    prefixes: Option<OneOrMany<u32>>,
    replicas: Option<OneOrMany<u32>>,
    /// Keeps the placement the same in every repetition.
    seed: Option<u64>,
}

/// Settings of the cold start.
#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Start {
    timeout: Option<Time>,
    expect: Option<OneOrMany<Expect>>,
}

/// Bounds on a step's figures. A step that exceeds one makes the run exit with status 1.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
struct Expect {
    /// The protocols that the bounds are for; all when absent.
    protocols: Option<OneOrMany<Protocol>>,
    converged_within: Option<Time>,
    max_transient_loops: Option<u64>,
    max_black_holes: Option<u64>,
    max_packets: Option<u64>,
    max_bytes: Option<u64>,
    max_entries: Option<u64>,
    max_operations: Option<u64>,
    max_retransmissions: Option<u64>,
    max_looped_interests: Option<u64>,
    max_lost: Option<u64>,
    max_duplicates: Option<u64>,
}

/// One action, with any of `name`, `at`, `wait`, `timeout` and `expect`; or `wait` with a time.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
struct Step {
    /// Stands for the step in tables and plots.
    name: Option<Name>,
    /// When it begins, from the end of the last wait for convergence.
    at: Option<Time>,
    /// Whether to wait for convergence, or how long to wait instead.
    wait: Option<Either<bool, Time>>,
    /// The longest wait for convergence.
    timeout: Option<Time>,
    expect: Option<OneOrMany<Expect>>,
    /// Fails a link.
    link_down: Option<Either<Link, LinkDown>>,
    /// Mends a link.
    link_up: Option<Either<Link, LinkUp>>,
    /// Changes a link's cost or impairments.
    link_set: Option<LinkSet>,
    /// Fails and mends a link several times.
    link_flap: Option<Either<Link, LinkFlap>>,
    /// Crashes a router: its name, random, hub or last.
    router_kill: Option<Either<Name, Router>>,
    /// Starts a router that was killed.
    router_start: Option<Name>,
    /// Freezes a router: its name, random, hub or last.
    router_pause: Option<Either<Name, Router>>,
    /// Lets a paused router go on.
    router_resume: Option<Name>,
    /// Cuts these routers, or a random half, off from the rest.
    partition: Option<Either<OneOrMany<Name>, Partition>>,
    /// Undoes the latest partition.
    heal: Option<Last>,
    /// Adds a replica: random, new, last or a prefix.
    prefix_add: Option<Either<String, Replica>>,
    /// Deletes a replica: random, last or a prefix.
    prefix_del: Option<Either<String, Replica>>,
    /// Deletes and adds random replicas by turns.
    prefix_churn: Option<Churn>,
    /// Some routers each ask for some prefixes, by their exact names.
    fetch: Option<Fetch>,
    /// A router joins the group of `multicast`.
    group_join: Option<Either<Name, Member>>,
    /// A router leaves it.
    group_leave: Option<Either<Name, Member>>,
    /// A router sends to a group, or to the anchors of a prefix that has a tree.
    group_send: Option<Either<Name, Send>>,
}

/// A number of routers, a share such as 10%, or their names.
type Routers = Either<u32, Either<String, Vec<Name>>>;
/// Such as 50/s.
type Rate = Either<String, f64>;

/// Consumers that send Interests around every step.
#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Traffic {
    consumers: Routers,
    /// For each consumer; 50/s when absent.
    rate: Option<Rate>,
    /// How long they go on after a step's last event; 1s when absent.
    duration: Option<Time>,
    popularity: Option<Popularity>,
    /// Of Zipf's law; 0.8 when absent.
    exponent: Option<f64>,
    /// Names under each prefix. When absent, every Interest has a new name.
    objects: Option<u64>,
    /// Of an Interest; 1s when absent.
    lifetime: Option<Time>,
}

/// A group whose sources send around every step.
#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Multicast {
    mode: OneOrMany<Mode>,
    sources: Routers,
    receivers: Routers,
    /// For each source; 50/s when absent.
    rate: Option<Rate>,
    /// How long they go on after a step's last event; 1s when absent.
    duration: Option<Time>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Fetch {
    consumers: Routers,
    /// For each consumer; 1 when absent.
    prefixes: Option<u32>,
    rate: Option<Rate>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Member {
    router: Name,
    role: Option<Role>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Send {
    router: Name,
    /// That of `multicast` when absent.
    group: Option<String>,
    count: Option<u64>,
    rate: Option<Rate>,
    /// Only to the anchors within this many links of the tree.
    within: Option<u64>,
    /// Only to this many anchors.
    anchors: Option<u64>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LinkDown {
    link: Link,
    /// Narrows `random` to links whose loss does, or does not, split the network.
    split: Option<bool>,
    /// The carrier stays up, and every frame is lost.
    silent: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LinkUp {
    link: Link,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LinkSet {
    link: Link,
    split: Option<bool>,
    #[schemars(range(min = 1))]
    cost: Option<u32>,
    delay: Option<Time>,
    jitter: Option<Time>,
    loss: Option<Loss>,
    /// Such as 10Mbit, or `none`.
    rate: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct LinkFlap {
    #[serde(flatten)]
    failure: LinkDown,
    /// How many times it fails; 5 when absent.
    #[schemars(range(min = 1))]
    count: Option<u32>,
    /// How long it stays down; 100ms when absent.
    down: Option<Time>,
    /// How long it stays up in between; 100ms when absent.
    up: Option<Time>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Router {
    router: Name,
    /// Narrows `random` or `hub` to routers whose loss does, or does not, split the network.
    split: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Partition {
    routers: OneOrMany<Name>,
    silent: Option<bool>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Replica {
    /// A name, random, hub or last.
    router: Name,
    /// A prefix, random or, for an addition, new.
    prefix: String,
}

#[derive(Serialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
struct Churn {
    /// Changes a second, such as 20/s.
    rate: Rate,
    duration: Time,
}

#[derive(Serialize)]
struct Link;
#[derive(Serialize)]
struct Last;
#[derive(Serialize)]
struct NoWorkload;
#[derive(Serialize)]
struct Popularity;
#[derive(Serialize)]
struct Mode;
#[derive(Serialize)]
struct Role;
#[derive(Serialize)]
struct BareHeal;
#[derive(Serialize)]
struct Either<A, B>(A, B);
type OneOrMany<T> = Either<T, Vec<T>>;

/// Gives a type a schema that is written out wherever it is used.
macro_rules! inline_schema {
    ($name:ident$(<$($parameter:ident),+>)?, $all:pat => $schema:tt) => {
        impl$(<$($parameter: JsonSchema),+>)? JsonSchema for $name$(<$($parameter),+>)? {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema($all: &mut SchemaGenerator) -> Schema {
                json_schema!($schema)
            }
        }
    };
}

inline_schema!(Either<A, B>, all => {"anyOf": [all.subschema_for::<A>(), all.subschema_for::<B>()]});
inline_schema!(Link, all => {"anyOf": [all.subschema_for::<[Name; 2]>(), {"enum": ["random", "last", "all"]}]});
inline_schema!(NoWorkload, _ => {"const": "none"});
inline_schema!(Popularity, _ => {"enum": ["uniform", "zipf"]});
inline_schema!(Mode, _ => {"enum": ["sim", "rim", "per-source"]});
inline_schema!(Role, _ => {"enum": ["source", "receiver"]});
inline_schema!(Last, _ => {"const": "last"});
inline_schema!(BareHeal, _ => {"const": "heal"});

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::super::{KEYS, steps};
    use super::*;
    use crate::expect::Figure;

    #[test]
    fn the_schema_has_the_keys_that_the_reader_takes() {
        let schema = schema();
        let keys = |map: &Value| -> BTreeSet<String> {
            map["properties"].as_object().unwrap().keys().cloned().collect()
        };
        let set = |keys: Vec<&str>| keys.into_iter().map(str::to_owned).collect::<BTreeSet<_>>();
        assert_eq!(keys(&schema), set(KEYS.to_vec()));
        assert_eq!(keys(&schema["definitions"]["Step"]), set(steps::keys()));
        let bounds = [&Figure::ALL.map(Figure::key)[..], &["protocols"]].concat();
        assert_eq!(keys(&schema["definitions"]["Expect"]), set(bounds));
    }
}
