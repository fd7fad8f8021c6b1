//! The options that DCR's rules depend on.

use std::time::Duration;

use icn_protocol::Options;
use icn_protocol::options::{OptionKind, OptionSpec, TestValues};

use crate::timers::{PERIOD, hold_time};

pub(super) const REQUESTS: OptionSpec = OptionSpec::new(
    "requests",
    OptionKind::Switch { default: true },
    "Whether a router may ask for a new sequence number instead of waiting for the next period",
)
.tested_with(TestValues::OnOrOff);

pub(super) const UPDATES: OptionSpec = OptionSpec::new(
    "updates",
    OptionKind::Word(&["triggered", "periodic"]),
    "When updates leave: at once, or as in the paper in one message to each neighbour every interval",
);
pub(super) const INTERVAL: OptionSpec = OptionSpec::duration(
    "interval",
    Duration::from_secs(1),
    Duration::from_millis(10),
    "Time between a router's messages under periodic updates; keep it far below the period",
);

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub period: Duration,
    pub requests: bool,
    pub hold: Duration,
    /// The time between messages, if updates are periodic.
    pub interval: Option<Duration>,
}

impl Settings {
    pub fn new(options: &Options) -> Settings {
        Settings {
            period: options.duration(&PERIOD),
            requests: options.switch(&REQUESTS),
            hold: hold_time(options),
            interval: (options.word(&UPDATES) == "periodic").then(|| options.duration(&INTERVAL)),
        }
    }
}
