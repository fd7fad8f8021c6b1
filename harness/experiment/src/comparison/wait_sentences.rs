//! What the conclusions say of steps that hold a wait for hellos.

use indexmap::IndexSet;

use super::findings::{Conclusions, times};
use super::untimed::LeftOutTime;
use crate::metrics::Metric;
use crate::numbers::{listed, range};

/// It gives the times too, since the protocols may differ greatly in them.
pub fn left_out(conclusions: &Conclusions, protocol: &str) -> Option<String> {
    let pairs = || conclusions.left_out.iter().filter(|pair| pair.protocol == protocol);
    let steps: IndexSet<String> = pairs().flat_map(|pair| pair.steps.clone()).collect();
    let all: Vec<&LeftOutTime> = pairs().flat_map(|pair| &pair.times).collect();
    let sizes: Vec<String> = times().filter_map(|metric| size(metric, &all)).collect();
    let told = match sizes.is_empty() {
        true => String::new(),
        false => format!(" Their means are {}.", listed(&sizes)),
    };
    (!steps.is_empty()).then(|| {
        format!(
            "The times of {} are left out where both can wait for hellos, on the same timers.{told}",
            listed(&Vec::from_iter(steps))
        )
    })
}

/// As in "0 against 47.2 ms for time in first-hop loops".
fn size(metric: &Metric, all: &[&LeftOutTime]) -> Option<String> {
    let times = || all.iter().filter(|time| time.figure == metric.key);
    times().next()?;
    let mark = if times().any(|time| time.host_shaped) { " (shaped by the host)" } else { "" };
    Some(format!(
        "{} against {} ms for {}{mark}",
        range(times().map(|time| time.mean)),
        range(times().map(|time| time.baseline_mean)),
        metric.title.to_lowercase()
    ))
}

pub fn counted(conclusions: &Conclusions, protocol: &str) -> Option<String> {
    let pairs = || conclusions.counted_waits.iter().filter(|pair| pair.protocol == protocol);
    let steps: IndexSet<String> = pairs().flat_map(|pair| pair.steps.clone()).collect();
    let timers: IndexSet<String> =
        pairs().flat_map(|pair| &pair.timers).map(|name| format!("`{name}`")).collect();
    let reason = match timers.is_empty() {
        true => "the two may wait differently".to_owned(),
        false => format!("the two differ in {}", listed(&Vec::from_iter(timers))),
    };
    (!steps.is_empty()).then(|| {
        format!(
            "The times of {} count with their wait for hellos where {reason}. That wait can swamp \
            the other steps, so read the table too.",
            listed(&Vec::from_iter(steps))
        )
    })
}
