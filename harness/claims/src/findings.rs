//! The figures of one rerun of the papers, as they are stored, and the verdicts that follow.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use icn_experiment::hand_over;
use icn_input::versioned::read_versioned;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::claim::{Claim, Line};
use super::figure::Figure;
use super::papers;
use super::rows::Runs;
use super::verdict::{Range, Verdict};

pub const VERSION: u32 = 1;

/// Stands for a figure that was not measured.
pub const ABSENT: &str = "–";

#[derive(Debug, Serialize, Deserialize)]
pub struct Findings {
    pub version: u32,
    pub harness_commit: Option<String>,
    pub runtime: String,
    /// Each way in which the experiments were not the ready ones.
    pub departures: Vec<String>,
    /// What each run said of its flagged rows. No verdict takes account of them.
    #[serde(default)]
    pub warnings: Vec<String>,
    pub maps: Vec<MapFigures>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct MapFigures {
    pub name: String,
    /// By the line's id, and then by column.
    figures: IndexMap<String, IndexMap<String, Figure>>,
}

/// A claim, with its verdict on each map.
#[derive(Serialize)]
pub struct Judged<'a> {
    pub paper: &'static str,
    pub statement: &'static str,
    pub conditions: &'static str,
    #[serde(skip)]
    pub is_headline: bool,
    pub maps: Vec<MapVerdict<'a>>,
}

#[derive(Serialize)]
pub struct MapVerdict<'a> {
    pub map: &'a str,
    pub verdict: Verdict,
    /// A list for each quantity, in the order in which the conditions name them.
    figures: Vec<Vec<Option<Figure>>>,
    #[serde(skip)]
    range: Option<Range>,
}

impl Findings {
    pub fn read(file: &Path) -> Result<Findings> {
        read_versioned(file, VERSION)
    }

    pub fn write(&self, file: &Path) -> Result<()> {
        let json = serde_json::to_string_pretty(self)? + "\n";
        fs::write(file, json).with_context(|| format!("cannot write {}", file.display()))?;
        hand_over(file);
        Ok(())
    }

    pub fn judged(&self) -> Vec<Judged<'_>> {
        let judge = |claim: &'static Claim| Judged {
            paper: claim.paper,
            statement: claim.statement,
            conditions: claim.conditions,
            is_headline: claim.is_headline,
            maps: self.maps.iter().map(|map| map.judge(claim)).collect(),
        };
        papers::claims().map(judge).collect()
    }

    /// Whether no figure rests on a trial that failed to converge.
    pub fn are_sound(&self) -> bool {
        let lines = self.maps.iter().flat_map(|map| map.figures.values());
        lines.flat_map(IndexMap::values).all(|figure| figure.failed_trials == 0)
    }

    /// Says where the figures come from, and what may have spoiled them.
    pub fn origin(&self) -> String {
        let mut text = format!("The figures were measured on the `{}` runtime", self.runtime);
        text.extend(self.harness_commit.iter().map(|commit| format!(", at commit `{commit}`")));
        if !self.departures.is_empty() {
            text += &format!(", with {}", self.departures.join(", "));
        }
        if self.runtime == "sim"
            && self.maps.iter().any(|map| map.figures.keys().any(|id| id.starts_with("ip-")))
        {
            text += ". Those of the IP plane are from native containers";
        }
        text.push('.');
        text.extend(self.warnings.iter().map(|warning| format!("\n\nWarning: {warning}.")));
        text
    }
}

impl MapFigures {
    pub fn measure(name: String, runs: &Runs) -> MapFigures {
        let mut figures: IndexMap<String, IndexMap<String, Figure>> = IndexMap::new();
        for table in papers::tables() {
            for line in table.lines {
                for &column in table.columns {
                    if let Some(figure) = (line.measure)(runs, column) {
                        let columns = figures.entry(line.id.to_owned()).or_default();
                        columns.insert(column.to_owned(), figure);
                    }
                }
            }
        }
        MapFigures { name, figures }
    }

    pub fn figures(&self, line: &Line, columns: &[&str]) -> Vec<Option<Figure>> {
        let figure = |&column: &&str| self.figures.get(line.id)?.get(column).copied();
        columns.iter().map(figure).collect()
    }

    fn judge(&self, claim: &Claim) -> MapVerdict<'_> {
        let figures: Vec<_> =
            claim.lines.iter().map(|line| self.figures(line, claim.columns)).collect();
        let all = figures.concat();
        let verdict = match claim.range {
            Some(range) => Verdict::of(&all, range, claim.size),
            None if all.iter().any(Option::is_some) => Verdict::NotComparable,
            None => Verdict::NotTested,
        };
        MapVerdict { map: &self.name, verdict, figures, range: claim.range }
    }
}

impl MapVerdict<'_> {
    /// One figure with its interval, or several without, where "?" marks the undecided. `None` if
    /// nothing was measured.
    pub fn evidence(&self) -> Option<String> {
        if self.verdict == Verdict::NotTested {
            return None;
        }
        if let [Some(figure)] = self.figures.concat()[..] {
            return Some(figure.to_string());
        }
        let brief = |figure: &Option<Figure>| match (figure, self.range) {
            (None, _) => ABSENT.to_owned(),
            (Some(figure), Some(range)) if range.is_undecided_by(figure) => figure.brief() + "?",
            (Some(figure), _) => figure.brief(),
        };
        let list = |line: &Vec<_>| line.iter().map(brief).collect::<Vec<_>>().join(", ");
        Some(self.figures.iter().map(list).collect::<Vec<_>>().join("; "))
    }
}
