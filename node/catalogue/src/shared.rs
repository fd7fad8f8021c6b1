//! The timers and options that every protocol has.

use std::time::Duration;

pub use icn_protocol::options::{DEAD, HELLO};
use icn_protocol::options::{OptionKind, OptionSpec};

pub const PACE: OptionSpec = OptionSpec::duration(
    "pace",
    Duration::ZERO,
    Duration::ZERO,
    "Time for which a router gathers its inputs before it computes and sends",
);

pub const CARRIER: OptionSpec = OptionSpec::new(
    "carrier",
    OptionKind::Switch { default: true },
    "Whether a router acts on a link's carrier; if not, only hellos tell it of the link",
);

/// The timers that every protocol shares.
pub const TIMERS: &[OptionSpec] = &[HELLO, DEAD, PACE, CARRIER];

pub const STRATEGY: OptionSpec = OptionSpec::new(
    "strategy",
    OptionKind::Word(&["best-route", "random", "multicast", "asf"]),
    "Where an Interest goes: to the best next hop, to any, to every producer, or to the quickest",
);
pub const FAILOVER: OptionSpec = OptionSpec::new(
    "failover",
    OptionKind::Switch { default: true },
    "Whether a router tries another link after a Nack or a lost neighbour, which NFD does not",
);
pub const PROBE_INTERVAL: OptionSpec = OptionSpec::duration(
    "probe-interval",
    Duration::from_secs(60),
    Duration::from_secs(1),
    "Time between the probes with which `asf` measures another next hop",
);
pub const CACHE: OptionSpec = OptionSpec::new(
    "cache",
    OptionKind::Count { default: 1024 },
    "Data packets that a router's content store holds; 0 turns it off",
);
pub const CACHE_POLICY: OptionSpec = OptionSpec::new(
    "cache-policy",
    OptionKind::Word(&["second-chance", "lru", "lfu", "fifo", "random"]),
    "Which packet a full content store gives up",
);
pub const CACHE_PLACEMENT: OptionSpec = OptionSpec::new(
    "cache-placement",
    OptionKind::Word(&["everywhere", "probability", "one-hop-down"]),
    "Which of the routers that Data passes keep a copy",
);
pub const CACHE_PROBABILITY: OptionSpec = OptionSpec::new(
    "cache-probability",
    OptionKind::Real { default: 0.1 },
    "The chance that a router keeps a copy, from 0 to 1, under the placement `probability`",
);
pub const DATA_SIZE: OptionSpec = OptionSpec::new(
    "data-size",
    OptionKind::Count { default: 0 },
    "Bytes of content in an anchor's Data, up to 8000; with 0 it holds only the anchor's name",
);
pub const MOST_DATA_SIZE: u64 = 8000;
pub const ADVERTISE: OptionSpec = OptionSpec::new(
    "advertise",
    OptionKind::Word(&["none", "requested", "all"]),
    "Which cached Data a router becomes an anchor for: none, what its own consumers asked for, or all",
);
pub const MULTIPATH: OptionSpec = OptionSpec::new(
    "multipath",
    OptionKind::Word(&["none", "equal", "rank", "cost", "rate"]),
    "In the IP plane: whether flows share all loop-free next hops, and by which weights",
);

/// The data plane's options, which every protocol shares.
pub const FORWARDING: &[OptionSpec] = &[
    STRATEGY,
    FAILOVER,
    PROBE_INTERVAL,
    CACHE,
    CACHE_POLICY,
    CACHE_PLACEMENT,
    CACHE_PROBABILITY,
    DATA_SIZE,
    ADVERTISE,
    MULTIPATH,
];

/// Whether a protocol's own option of this name would be taken for one of these.
pub fn is_shared(name: &str) -> bool {
    TIMERS.iter().chain(FORWARDING).any(|spec| spec.name.eq_ignore_ascii_case(name))
}
