//! Holds a run against its baseline.

use std::collections::HashSet;

use icn_experiment::results::Results;
use icn_experiment::summary;
use icn_report::text::decimal;
use serde::Serialize;

use super::baseline::{Baseline, Expected};
use super::definitions;
use super::figures::{self, Place};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Regression {
    #[serde(flatten)]
    pub place: Place,
    /// `None` if the step failed, or is in only one of the run and the baseline.
    pub figure: Option<String>,
    pub found: Option<f64>,
    pub expected: Option<Expected>,
    pub message: String,
}

impl Regression {
    fn of_step(place: Place, message: impl Into<String>) -> Regression {
        Regression { place, figure: None, found: None, expected: None, message: message.into() }
    }

    /// Whether the host alone could have caused it.
    pub fn may_be_noise(&self) -> bool {
        matches!(self.expected, Some(Expected::Within(_))) && self.found.is_some()
    }

    pub fn is_like(&self, other: &Regression) -> bool {
        self.place == other.place && self.figure == other.figure
    }
}

/// Steps that did not converge, and expectations that were not met. No baseline excuses them.
pub fn failures(results: &Results) -> Vec<Regression> {
    let mut all = Vec::new();
    for row in &results.rows {
        let lines = summary::failures(std::slice::from_ref(row));
        let title = format!("{} ({}): ", row.label, row.at.title());
        for line in &lines {
            let cause = line.strip_prefix(&title).unwrap_or(line);
            all.push(Regression::of_step(Place::of(row), cause));
        }
    }
    all
}

/// A figure whose definition has changed since the baseline is passed over.
pub fn regressions(baseline: &Baseline, results: &Results) -> Vec<Regression> {
    let measured = figures::measured(results);
    let moved = definitions::moved(baseline, results);
    let mut all = failures(results);
    for row in baseline.rows.iter().filter(|row| !moved.contains(&row.place)) {
        let Some(figures) = measured.get(&row.place) else {
            all.push(Regression::of_step(row.place.clone(), "the run lacks this step"));
            continue;
        };
        let is_comparable = |figure| definitions::is_comparable(figure, &row.place, baseline);
        for (figure, expected) in row.figures.iter().filter(|(figure, _)| is_comparable(figure)) {
            let found = figures.get(figure).copied();
            all.extend(difference(expected, found).map(|difference| Regression {
                place: row.place.clone(),
                figure: Some(figure.clone()),
                found,
                expected: Some(expected.clone()),
                message: format!("{figure} {difference}"),
            }));
        }
    }
    let known: HashSet<&Place> = baseline.rows.iter().map(|row| &row.place).collect();
    let is_due = |place: &Place| {
        let mut compared = figures::compared(baseline.subject.testbed, place).iter();
        place.step_index.is_some() && compared.any(|&name| measured[place].contains_key(name))
    };
    let new = measured.keys().filter(|place| !known.contains(place) && is_due(place));
    all.extend(new.map(|place| Regression::of_step(place.clone(), "the baseline lacks this step")));
    all
}

/// Completes "entries ...". `None` if the figure is as expected.
fn difference(expected: &Expected, found: Option<f64>) -> Option<String> {
    let Some(found) = found else { return Some("was not measured".to_owned()) };
    let shown = |value| decimal(value, 4);
    let (usual, bounds) = match expected {
        Expected::Exactly(number) => (number.as_f64().filter(|&usual| usual != found)?, None),
        Expected::Within(bounds) if (bounds.low..=bounds.high).contains(&found) => return None,
        Expected::Within(bounds) => (bounds.mean, Some(bounds)),
    };
    let way = if found > usual { "rose" } else { "fell" };
    let mut text = format!("{way} from {} to {}", shown(usual), shown(found));
    let change = 100.0 * (found / usual - 1.0);
    if change.is_finite() && change.abs() >= 0.05 {
        text += &format!(" ({change:+.1}%)");
    }
    text.extend(bounds.map(|b| format!(", outside {} to {}", shown(b.low), shown(b.high))));
    Some(text)
}
