//! Timers that more than one protocol has.

use std::time::Duration;

use icn_protocol::options::{DEAD, OptionSpec, TestValues};
use icn_protocol::{Context, Options, Time};

pub(super) const PERIOD: OptionSpec = OptionSpec::duration(
    "period",
    Duration::from_secs(60),
    Duration::from_millis(100),
    "Time between an anchor's updates, to which up to 10% of jitter is added",
)
.tested_with(A_FEW_SECONDS);
pub(super) const HOLD: OptionSpec = OptionSpec::duration(
    "hold",
    Duration::from_secs(30),
    Duration::from_millis(100),
    "How long what was withdrawn is remembered; never less than three dead times",
)
.tested_with(TestValues::Duration(Duration::from_millis(100)));

/// For a periodic timer in the random tests.
pub(super) const A_FEW_SECONDS: TestValues = TestValues::Durations {
    first: Duration::from_secs(2),
    step: Duration::from_millis(1),
    count: 4_000,
};

/// The hold time. It outlasts a message in flight to a neighbour that has fallen silent.
pub(super) fn hold_time(options: &Options) -> Duration {
    options.duration(&HOLD).max(options.duration(&DEAD) * 3)
}

/// The end of a period that starts now. Periods that end close together share their packets.
pub(super) fn end_of_period(period: Duration, cx: &mut Context) -> Time {
    (cx.now + period + cx.jitter(period * 2 / 25)).round_up(period / 50)
}
