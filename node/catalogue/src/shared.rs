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
    OptionKind::Word(&["best-route", "random"]),
    "Which next hop an Interest takes: the best, or any; both try another after a Nack",
);
pub const CACHE: OptionSpec = OptionSpec::new(
    "cache",
    OptionKind::Count { default: 1024 },
    "Data packets that a router's content store holds; 0 turns it off",
);
pub const ADVERTISE: OptionSpec = OptionSpec::new(
    "advertise",
    OptionKind::Word(&["none", "requested", "all"]),
    "Which cached Data a router becomes an anchor for: none, what its own consumers asked for, or all",
);

/// The data plane's options, which every protocol shares.
pub const FORWARDING: &[OptionSpec] = &[STRATEGY, CACHE, ADVERTISE];

/// Whether a protocol's own option of this name would be taken for one of these.
pub fn is_shared(name: &str) -> bool {
    TIMERS.iter().chain(FORWARDING).any(|spec| spec.name.eq_ignore_ascii_case(name))
}
