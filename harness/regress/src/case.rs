//! What came of one experiment of the suite.

use std::path::PathBuf;

use icn_report::text::counted;
use serde::Serialize;

use super::baseline::Baseline;
use super::compare::Regression;
use super::definitions::Redefinition;
use super::figures::Place;
use super::subject::Subject;
use super::trend::Trend;

/// How one baseline fared.
#[derive(Debug, Serialize)]
pub struct Case {
    pub name: String,
    #[serde(flatten)]
    pub subject: Subject,
    pub runtime: Option<String>,
    pub runs: usize,
    pub seconds: f64,
    /// How many figures the baseline holds.
    pub figures: usize,
    pub regressions: Vec<Regression>,
    /// Under `--update`, how the run differs from the old baseline.
    pub changes: Vec<Regression>,
    /// The figures of the baseline, or under `--update` of the old one, that were not compared.
    pub redefined: Vec<Redefinition>,
    /// Why it could not be run.
    pub error: Option<String>,
    pub notes: Vec<String>,
    /// The directory of a run that failed. The others are removed.
    pub kept: Option<PathBuf>,
    #[serde(skip)]
    pub places: Vec<Place>,
    #[serde(skip)]
    pub trend: Option<Trend>,
    #[serde(skip)]
    pub renewed: Option<Baseline>,
}

impl Case {
    /// One that has not run yet.
    pub(super) fn new(name: String, subject: Subject) -> Case {
        Case {
            name,
            subject,
            runtime: None,
            runs: 0,
            seconds: 0.0,
            figures: 0,
            regressions: Vec::new(),
            changes: Vec::new(),
            redefined: Vec::new(),
            error: None,
            notes: Vec::new(),
            kept: None,
            places: Vec::new(),
            trend: None,
            renewed: None,
        }
    }

    pub fn passed(&self) -> bool {
        self.error.is_none() && self.regressions.is_empty()
    }

    pub fn verdict(&self) -> String {
        match (&self.error, self.regressions.len(), &self.renewed) {
            (_, count @ 1.., _) => counted(count, "regression", "regressions"),
            (Some(_), ..) => "could not run".to_owned(),
            (.., Some(_)) if self.changes.is_empty() => "updated".to_owned(),
            (.., Some(_)) => {
                format!("updated, {}", counted(self.changes.len(), "change", "changes"))
            }
            _ if self.redefined.is_empty() => "passed".to_owned(),
            _ => {
                format!("passed, {} redefined", counted(self.redefined.len(), "figure", "figures"))
            }
        }
    }

    /// What there is to say beyond the verdict, with at most `limit` regressions and changes.
    pub fn remarks(&self, limit: usize) -> Vec<String> {
        let mut lines: Vec<String> = self.error.iter().map(|e| format!("error: {e}")).collect();
        for (kind, all) in [("regression", &self.regressions), ("change", &self.changes)] {
            let line = |found: &Regression| format!("{kind}: {}: {}", found.place, found.message);
            lines.extend(all.iter().take(limit).map(line));
            if all.len() > limit {
                lines.push(format!("and {} more, which --json lists", all.len() - limit));
            }
        }
        lines.extend(self.redefined.iter().map(|figure| format!("redefined: {figure}")));
        lines.extend(self.notes.iter().map(|note| format!("note: {note}")));
        lines.extend(self.kept.iter().map(|run| format!("the run is kept in {}", run.display())));
        lines
    }
}
