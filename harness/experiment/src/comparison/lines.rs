//! The means and ratios of each protocol, at each step and point.

use indexmap::{IndexMap, IndexSet};
use serde::Serialize;

use super::host;
use crate::metrics::Metric;
use crate::results::Row;
use crate::samples::{estimate, ratio};
use crate::stats::{Estimate, Ratio};
use crate::study::{Study, by_step, failures, group};

/// One protocol at one step and point, over all repetitions and rounds.
#[derive(Debug, Serialize)]
pub struct Line {
    /// What all protocols sweep, as in "replicas=3".
    pub point: String,
    pub label: String,
    /// With the swept options that are its own.
    pub protocol: String,
    /// What its ratios are to. `None` for the baseline itself, and in a run without one.
    pub baseline: Option<String>,
    pub repetitions: usize,
    /// The most in a repetition, for a step of a `for-each`.
    pub rounds: Option<usize>,
    pub rows: usize,
    /// The rows that did not converge, which no figure includes.
    pub failed: usize,
    /// By the metric's key.
    pub figures: IndexMap<&'static str, Measurement>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Measurement {
    #[serde(flatten)]
    pub estimate: Estimate,
    pub host_shaped: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ratio: Option<PairedRatio>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct PairedRatio {
    #[serde(flatten)]
    pub ratio: Ratio,
    /// On either side.
    pub host_shaped: bool,
}

impl Measurement {
    /// `None` if no row has the metric.
    pub fn of(
        study: &Study,
        rows: &[&Row],
        baseline: Option<&[&Row]>,
        metric: &Metric,
    ) -> Option<Measurement> {
        let estimate = estimate(rows, metric.value)?;
        let is_shaped = |rows| estimate.mean > 0.0 && host::shaped(study.results, rows, metric);
        let host_shaped = is_shaped(rows);
        let ratio = baseline.filter(|_| !metric.has_unequal_terms).and_then(|baseline| {
            let ratio = ratio(rows, baseline, metric.value)?;
            Some(PairedRatio { ratio, host_shaped: host_shaped || is_shaped(baseline) })
        });
        Some(Measurement { estimate, host_shaped, ratio })
    }
}

/// By point, then by step, then by protocol. Points and protocols are in the order that they ran.
pub fn of<'a>(study: &Study<'a>, rows: &[&'a Row], metrics: &[&Metric]) -> Vec<Line> {
    let mut lines = Vec::new();
    for (point, rows) in group(rows.iter().copied(), |row| study.point(&row.at, None)) {
        for (label, rows) in by_step(&rows) {
            let variants = study.by_variant_as_run(&rows, None);
            for (variant, rows) in &variants {
                let baseline = study.baseline(&variants).filter(|(other, _)| *other != variant);
                let figure = |metric: &&Metric| {
                    let baseline = baseline.map(|(_, rows)| rows.as_slice());
                    Some((metric.key, Measurement::of(study, rows, baseline, metric)?))
                };
                let repetitions: IndexSet<usize> =
                    rows.iter().map(|row| row.at.repetition).collect();
                lines.push(Line {
                    point: point.clone(),
                    label: label.to_owned(),
                    protocol: variant.name.clone(),
                    baseline: baseline.map(|(variant, _)| variant.name.clone()),
                    repetitions: repetitions.len(),
                    rounds: rows.iter().filter_map(|row| row.round).max(),
                    rows: rows.len(),
                    failed: failures(rows),
                    figures: metrics.iter().filter_map(figure).collect(),
                });
            }
        }
    }
    lines
}
