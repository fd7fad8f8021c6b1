//! Tells a figure whose meaning has changed from one that has regressed.
//!
//! Every figure begins with definition 1, and each of its entries in [`CHANGES`] adds one.

use std::fmt;

use indexmap::{IndexMap, IndexSet};
use serde::Serialize;

use super::baseline::Baseline;

/// A change in what some figures measure.
struct Change {
    /// As a baseline names them.
    figures: &'static [&'static str],
    reason: &'static str,
}

/// Oldest first. Stored baselines depend on the count, so an entry is never removed.
const CHANGES: &[Change] = &[
    Change {
        figures: &["operations"],
        reason: "link-state protocols are no longer charged for work that they can avoid",
    },
    Change {
        figures: &["traffic.stretch"],
        reason: "a path that came up after its Interest was sent is compared with the shortest of its time",
    },
    Change {
        figures: &[
            "multicast.received",
            "multicast.missed",
            "multicast.duplicates",
            "multicast.delivery_ratio",
            "multicast.repair_ms",
        ],
        reason: "packets that are still queued on a link at the end of a step are waited for",
    },
];

/// A figure that a baseline holds under another definition than this build's.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Redefinition {
    pub figure: String,
    pub baseline_definition: usize,
    pub definition: usize,
    pub reason: String,
}

fn reasons(figure: &str) -> impl Iterator<Item = &'static str> {
    let changes = CHANGES.iter().filter(move |change| change.figures.contains(&figure));
    changes.map(|change| change.reason)
}

fn current(figure: &str) -> usize {
    1 + reasons(figure).count()
}

/// What a new baseline stores: the number of each figure that is past its first definition.
pub fn all_current() -> IndexMap<String, usize> {
    let figures = CHANGES.iter().flat_map(|change| change.figures);
    figures.map(|&figure| (figure.to_owned(), current(figure))).collect()
}

/// The baseline's figures that cannot be compared with this build's.
pub fn redefined(baseline: &Baseline) -> Vec<Redefinition> {
    let held: IndexSet<&String> = baseline.rows.iter().flat_map(|row| row.figures.keys()).collect();
    held.into_iter().filter_map(|figure| Redefinition::of(figure, baseline)).collect()
}

impl Redefinition {
    fn of(figure: &str, baseline: &Baseline) -> Option<Redefinition> {
        let baseline_definition = baseline.definitions.get(figure).copied().unwrap_or(1);
        let definition = current(figure);
        let reason = if baseline_definition > definition {
            "a later release made the baseline".to_owned()
        } else {
            let since = reasons(figure).skip(baseline_definition.saturating_sub(1));
            since.collect::<Vec<_>>().join("; ")
        };
        (baseline_definition != definition).then(|| Redefinition {
            figure: figure.to_owned(),
            baseline_definition,
            definition,
            reason,
        })
    }
}

impl fmt::Display for Redefinition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Redefinition { figure, baseline_definition, definition, reason } = self;
        write!(
            f,
            "{figure} was not compared, since its definition has changed from {baseline_definition} \
             to {definition}: {reason}"
        )
    }
}
