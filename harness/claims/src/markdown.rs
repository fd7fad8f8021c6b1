//! Lays findings out as the parts of a Markdown page.

use super::claim::Table;
use super::findings::{ABSENT, Findings, Judged, MapVerdict};
use super::papers;

/// What a page can ask for.
#[derive(Clone, Copy)]
pub enum Part {
    /// Every claim with its verdicts.
    Verdicts,
    /// The chief ones.
    Headlines,
    Origin,
    Figures(&'static Table),
}

impl Part {
    /// Each with its name.
    pub fn all() -> impl Iterator<Item = (&'static str, Part)> {
        let general = [
            ("verdicts", Part::Verdicts),
            ("headlines", Part::Headlines),
            ("origin", Part::Origin),
        ];
        general.into_iter().chain(papers::tables().map(|table| (table.name, Part::Figures(table))))
    }

    pub fn text(self, findings: &Findings) -> String {
        match self {
            Part::Verdicts => verdicts(findings, |_| true),
            Part::Headlines => verdicts(findings, |claim| claim.is_headline),
            Part::Origin => findings.origin() + "\n",
            Part::Figures(table) => figures(findings, table),
        }
    }
}

fn verdicts(findings: &Findings, is_wanted: fn(&Judged) -> bool) -> String {
    let mut header = ["Paper", "Claim", "Figures and conditions"].map(str::to_owned).to_vec();
    header.extend(findings.maps.iter().map(|map| format!("On {}", map.name)));
    let cell = |on_map: &MapVerdict| match on_map.evidence() {
        Some(evidence) => format!("**{}**: {evidence}", on_map.verdict),
        None => format!("**{}**", on_map.verdict),
    };
    let row = |claim: Judged| {
        let words = [claim.paper, claim.statement, claim.conditions].map(str::to_owned);
        words.into_iter().chain(claim.maps.iter().map(cell)).collect()
    };
    layout(header, findings.judged().into_iter().filter(is_wanted).map(row).collect())
}

fn figures(findings: &Findings, table: &Table) -> String {
    let mut header = [table.heading, "Map", "Repetitions"].map(str::to_owned).to_vec();
    header.splice(2..2, table.columns.iter().map(|&column| column.to_owned()));
    let mut rows = Vec::new();
    for line in table.lines {
        for (place, map) in findings.maps.iter().enumerate() {
            let figures = map.figures(line, table.columns);
            let title = if place == 0 { line.title } else { "" };
            let mut row = vec![title.to_owned(), map.name.clone()];
            row.extend(figures.iter().map(|figure| or_absent(figure.as_ref())));
            row.push(or_absent(figures.iter().flatten().map(|figure| figure.repetitions).min()));
            rows.push(row);
        }
    }
    layout(header, rows)
}

fn or_absent(value: Option<impl ToString>) -> String {
    value.map_or(ABSENT.to_owned(), |value| value.to_string())
}

fn layout(header: Vec<String>, rows: Vec<Vec<String>>) -> String {
    let line = |cells: &Vec<String>| format!("| {} |\n", cells.join(" | "));
    let rule = format!("{}|\n", "|---".repeat(header.len()));
    [line(&header), rule].into_iter().chain(rows.iter().map(line)).collect()
}
