//! Derives tolerances from repeated runs on containers.

use icn_experiment::results::{Host, Results};
use icn_experiment::stats::variance;
use serde::{Deserialize, Serialize};

use super::figures::TIME_RATIO;

const DEVIATIONS: f64 = 5.0;
/// A few runs on one host can agree by chance, so a margin is at least this share of the mean.
const COUNT_FLOOR: f64 = 0.15;
const TIME_FLOOR: f64 = 1.0;

/// Kept in a baseline for its reader. A check uses only the bounds that it led to.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Method {
    pub rule: String,
    pub runs: usize,
    pub runtime: String,
    pub host: Host,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tolerance {
    pub low: f64,
    pub high: f64,
    pub mean: f64,
    /// The standard deviation between runs.
    pub sd: f64,
    pub simulated: Option<f64>,
}

impl Method {
    pub fn new(runs: usize, sample: &Results) -> Method {
        let rule = format!(
            "The span from the mean of the runs to the simulator's figure, widened on each side by \
             {DEVIATIONS} standard deviations, and by at least {}% of the mean ({}% for \
             {TIME_RATIO}, which has no lower bound)",
            COUNT_FLOOR * 100.0,
            TIME_FLOOR * 100.0
        );
        Method { rule, runs, runtime: sample.runtime.clone(), host: sample.host.clone() }
    }
}

impl Tolerance {
    /// `simulated` stands for the hosts that were not measured: the more cores a host has, the
    /// nearer it comes to the simulator, where no router waits for another's computation.
    pub fn of(figure: &str, samples: &[f64], simulated: Option<f64>) -> Tolerance {
        let mean = samples.iter().sum::<f64>() / samples.len() as f64;
        let sd = variance(samples, mean).sqrt();
        let is_time = figure == TIME_RATIO;
        let margin = (DEVIATIONS * sd).max(mean * if is_time { TIME_FLOOR } else { COUNT_FLOOR });
        let other = simulated.unwrap_or(mean);
        let low = if is_time { 0.0 } else { (mean.min(other) - margin).max(0.0) };
        let rounded = |value: f64| (value * 1e3).round() / 1e3;
        Tolerance {
            low: (low * 1e3).floor() / 1e3,
            high: ((mean.max(other) + margin) * 1e3).ceil() / 1e3,
            mean: rounded(mean),
            sd: rounded(sd),
            simulated: simulated.map(rounded),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_follow_the_noise_and_reach_the_simulator() {
        let bounds = |figure, samples: &[f64], simulated| {
            let Tolerance { low, high, .. } = Tolerance::of(figure, samples, simulated);
            (low, high)
        };
        assert_eq!(bounds("entries", &[90.0, 100.0, 110.0], None), (50.0, 150.0));
        assert_eq!(bounds("entries", &[100.0, 100.0], None), (85.0, 115.0));
        assert_eq!(bounds("entries", &[100.0, 100.0], Some(140.0)), (85.0, 155.0));
        assert_eq!(bounds(TIME_RATIO, &[1.5, 1.5], Some(1.0)), (0.0, 3.0));
    }
}
