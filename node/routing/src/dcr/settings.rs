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

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub period: Duration,
    pub requests: bool,
    pub hold: Duration,
}

impl Settings {
    pub fn new(options: &Options) -> Settings {
        Settings {
            period: options.duration(&PERIOD),
            requests: options.switch(&REQUESTS),
            hold: hold_time(options),
        }
    }
}
