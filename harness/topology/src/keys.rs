//! The keys of a topology file. Those under `timers`, `forwarding` and `options` are declared by
//! the protocols.

use icn_input::declare_keys;
use icn_input::keys::{self, Key, Keys, Shape, version_key};
use serde_json::Value;

use super::options::{self, PROTOCOL, TREE, TREE_OPTION, Values};
use super::{VERSION, forwarding};

/// The JSON schema of a topology file.
pub fn schema() -> Value {
    let help = "A network of routers, for `harness up` and for experiments.";
    keys::document("Topology", help, &file_keys())
}

pub fn file_keys() -> Vec<Key> {
    [&[version_key(VERSION)], FileKeys::ALL].concat()
}

declare_keys! {
    /// The top level, after `version`.
    pub struct FileKeys {
        name: Key::optional("name", Shape::Name)
            .help("The default name of the lab; the file's stem when absent."),
        protocol: Key::optional("protocol", PROTOCOL),
        plane: PLANE,
        timers: TIMERS,
        forwarding: FORWARDING,
        tree: Key::optional(TREE_OPTION, TREE)
            .help("Short for the option `tree` of the protocols that have it."),
        options: Key::optional("options", PROTOCOL_OPTIONS),
        defaults: Key::optional("defaults", PROPERTIES)
            .help("What every link has unless it says otherwise."),
        routers: Key::optional("routers", Shape::List(&Shape::Name))
            .help("When given, a link may name no other router."),
        links: Key::optional("links", Shape::List(&LINK)),
        prefixes: Key::optional("prefixes", Shape::MapOf(&ANCHORS))
            .help("The anchors of each prefix, as in `/video: [a, c]`. In the IP plane a prefix may be a block, as 10.1.0.0/16."),
        workload: Key::optional("workload", WORKLOAD),
        coordinates: Key::optional("coordinates", Shape::MapOf(&COORDINATES))
            .help("Where routers are on the Earth."),
        positions: Key::optional("positions", Shape::MapOf(&Shape::Pair(&Shape::Number)))
            .help("Where routers are on a drawing, as [x, y]."),
        hyperbolic: Key::optional("hyperbolic", Shape::MapOf(&HYPERBOLIC))
            .help("Where routers are in hyperbolic space, for protocols that route on that."),
        foreign: Key::optional("foreign", Shape::Map(ForeignKeys::ALL))
            .help("Routers that are another forwarder, and take no part in routing."),
        static_routes: Key::optional("static-routes", Shape::MapOf(&Shape::MapOf(&Shape::Name)))
            .help("Routes across the links to foreign routers, as in `b: {/video: x}`."),
    }
}

declare_keys! {
    pub struct ForeignKeys {
        adapter: Key::required("adapter", Shape::Text).help("Such as nfd, or the path of a file."),
        routers: Key::required("routers", Shape::OneOrMany(&Shape::Name)),
    }
}

pub const PLANE: Key = Key::optional("plane", Shape::Words(&["ndn", "ip"]))
    .help("What carries the traffic: NDN, or IP in the kernel; ndn when absent.");
pub const TIMERS: Key =
    Key::optional("timers", Shape::Custom(|all| options::timers_schema(all, Values::One)));
pub const FORWARDING: Key =
    Key::optional("forwarding", Shape::Custom(|all| forwarding::schema(all, Values::One)));
const PROTOCOL_OPTIONS: Shape = Shape::Custom(|all| options::protocols_schema(all, Values::One));

const ANCHORS: Shape = Shape::Defined("Anchors", &Shape::OneOrMany(&Shape::Name));

/// A link, as its two ends alone or with its properties.
const LINK: Shape = Shape::Defined("Link", &Shape::AnyOf(&[ENDS.shape, FULL_LINK]));
const FULL_LINK: Shape = Shape::Defined("FullLink", &Shape::MapFrom(full_link_keys));
pub const ENDS: Key = Key::required("ends", Shape::Pair(&Shape::Name)).help("The two routers.");

pub fn full_link_keys() -> Vec<Key> {
    [&[ENDS], PropertyKeys::ALL, &[REVERSE, STATE]].concat()
}

pub const REVERSE: Key =
    Key::optional("reverse", Shape::Defined("Reverse", &Shape::MapFrom(reverse_keys)))
        .help("What differs from the second end to the first.");
pub const STATE: Key = Key::optional("state", Shape::Words(&["up", "down"]))
    .help("How the link starts; up when absent.");

/// A link has one cost.
fn reverse_keys() -> Vec<Key> {
    PropertyKeys::ALL.iter().copied().filter(|key| key.name != "cost").collect()
}

pub const QUEUE: Shape = Shape::AnyOf(&[Shape::Count, Shape::Text]);
pub const QUEUE_HELP: &str =
    "What may wait for a link that has a rate: packets, bytes or a time, as in 100, 64kB or 200ms.";

const PROPERTIES: Shape = Shape::Defined("Properties", &Shape::Map(PropertyKeys::ALL));

declare_keys! {
    /// Of one link, or under `defaults`.
    pub struct PropertyKeys {
        cost: Key::optional("cost", Shape::Positive)
            .help("A whole number from 1 up, the same in both directions."),
        delay: Key::optional("delay", Shape::Time)
            .help("The delay in each direction, such as 5ms."),
        jitter: Key::optional("jitter", Shape::Time)
            .help("How far each frame's delay may differ from `delay`."),
        loss: Key::optional("loss", Shape::Loss)
            .help("The share of frames lost in each direction, such as 1%."),
        byte_loss: Key::optional("byte-loss", Shape::Number)
            .help("The chance that any one byte is damaged, which loses its frame, such as 1e-5."),
        rate: Key::optional("rate", Shape::Text)
            .help("The rate in each direction, such as 10Mbit, or `none`."),
        queue: Key::optional("queue", QUEUE).help(QUEUE_HELP),
    }
}

const WORKLOAD: Shape = Shape::Defined(
    "Workload",
    &Shape::Described("Prefixes placed at random.", &Shape::Map(WorkloadKeys::ALL)),
);

declare_keys! {
    pub struct WorkloadKeys {
        anchors: Key::optional("anchors", Shape::Positive)
            .help("How many routers anchor prefixes; all when absent."),
        prefixes: Key::optional("prefixes", Shape::Positive)
            .help("How many prefixes there are; one for each anchor when absent."),
        replicas: Key::optional("replicas", Shape::Positive)
            .help("How many anchors each prefix has; 1 when absent."),
        seed: Key::optional("seed", Shape::Count).help("The seed of the placement; 1 when absent."),
    }
}

const COORDINATES: Shape = Shape::Defined("Coordinates", &Shape::Map(CoordinateKeys::ALL));

declare_keys! {
    pub struct CoordinateKeys {
        latitude: Key::required("lat", Shape::NumberBetween(-90, 90)).help("Degrees north."),
        longitude: Key::required("lon", Shape::NumberBetween(-180, 180)).help("Degrees east."),
    }
}

const HYPERBOLIC: Shape = Shape::Defined("Hyperbolic", &Shape::Map(HyperbolicKeys::ALL));

declare_keys! {
    pub struct HyperbolicKeys {
        radius: Key::required("radius", Shape::Number).help("The distance from the centre."),
        angle: Key::required("angle", Shape::OneOrMany(&Shape::Number))
            .help("In radians. A space of more than two dimensions has a list."),
    }
}
