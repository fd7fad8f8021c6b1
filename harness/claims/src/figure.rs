//! One measured number, with what a verdict needs to know of it.

use std::fmt;

use icn_experiment::numbers::number;
use icn_experiment::stats::{Estimate, Interval, Ratio};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Mean,
    Ratio,
    /// The number of repetitions in which something happened.
    Cases,
    /// Too few steps converged to give a value.
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Figure {
    pub kind: Kind,
    pub value: f64,
    /// The ends of the 95% interval. Both are `value` for cases, which are counted exactly.
    pub interval: Option<(f64, f64)>,
    pub repetitions: usize,
    /// Trials behind it in which a step did not converge.
    pub failed_trials: usize,
}

fn ends(interval: Option<Interval>) -> Option<(f64, f64)> {
    interval.map(|Interval { low, high }| (low, high))
}

impl Figure {
    pub fn mean(estimate: Estimate, failed_trials: usize) -> Figure {
        let (value, interval) = (estimate.mean, ends(estimate.interval()));
        Figure { kind: Kind::Mean, value, interval, repetitions: estimate.samples, failed_trials }
    }

    pub fn ratio(ratio: Ratio, failed_trials: usize) -> Figure {
        let (value, interval) = (ratio.value, ends(ratio.interval));
        Figure { kind: Kind::Ratio, value, interval, repetitions: ratio.samples, failed_trials }
    }

    pub fn cases(cases: usize, repetitions: usize) -> Figure {
        let value = cases as f64;
        let interval = Some((value, value));
        Figure { kind: Kind::Cases, value, interval, repetitions, failed_trials: 0 }
    }

    /// What stands for a figure that has no value. `None` unless trials failed.
    pub fn failed(failed_trials: usize) -> Option<Figure> {
        let kind = Kind::Failed;
        let figure = Figure { kind, value: 0.0, interval: None, repetitions: 0, failed_trials };
        (failed_trials > 0).then_some(figure)
    }

    /// Without its interval.
    pub fn brief(&self) -> String {
        match self.kind {
            Kind::Cases => format!("{} of {}", number(self.value), self.repetitions),
            Kind::Mean | Kind::Ratio => number(self.value),
            Kind::Failed => "no value".to_owned(),
        }
    }
}

impl fmt::Display for Figure {
    /// As in "0.52 (0.47 to 0.58)".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.brief())?;
        match self.interval.map(|(low, high)| (number(low), number(high))) {
            Some((low, high)) if low == high => {}
            Some((low, high)) => write!(f, " ({low} to {high})")?,
            None if self.kind == Kind::Failed => {}
            None => f.write_str(" (no interval)")?,
        }
        match self.failed_trials {
            0 => Ok(()),
            failed => write!(f, ", with {failed} failed"),
        }
    }
}
