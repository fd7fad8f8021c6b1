//! The few figures of a run that the history keeps.

use icn_experiment::results::Results;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::figures::{self, TIME_RATIO};

pub type ByProtocol = IndexMap<String, f64>;

/// A run of one experiment, boiled down.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Trend {
    /// Summed over the steps after the cold start, or of the cold start if there is no other.
    pub entries: ByProtocol,
    /// The greatest among the protocol's trials.
    pub time_ratio: ByProtocol,
}

impl Trend {
    pub fn of(results: &Results) -> Trend {
        let mut trend = Trend::default();
        let first = usize::from(results.rows.iter().any(|row| row.step_index > 0));
        for row in results.rows.iter().filter(|row| row.step_index >= first) {
            if let Some(entries) = row.entries {
                *trend.entries.entry(row.at.protocol.to_string()).or_default() += entries as f64;
            }
        }
        for (place, figures) in figures::measured(results) {
            if let Some(ratio) = figures.get(TIME_RATIO) {
                let most = trend.time_ratio.entry(place.protocol).or_default();
                *most = most.max((ratio * 1e3).round() / 1e3);
            }
        }
        trend
    }
}
