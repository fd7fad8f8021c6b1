//! Boils rows down for a terminal: means over repetitions, and what went wrong.

use std::collections::BTreeMap;

use super::metrics::{self, Column, Format, Metric};
use super::results::{Flag, Results, Row};
use super::samples::estimate;
use super::study::{self, Study, by_step};

/// Failures that are spelled out.
const LISTED: usize = 5;

/// A table with one line for each sweep point, step and protocol.
pub struct Summary {
    pub header: Vec<&'static str>,
    /// The columns from this one on hold numbers.
    pub first_figure: usize,
    pub lines: Vec<Vec<String>>,
}

impl Summary {
    pub fn of(results: &Results) -> Summary {
        let study = Study::new(results);
        let points = study.by_point(None);
        let is_swept = points.keys().any(|point| !point.is_empty());
        let mut columns = metrics::terminal_columns();
        columns.retain(|(metric, column)| match column.format {
            Format::Convergence | Format::Count => true,
            Format::Places(_) => results.rows.iter().any(|row| (metric.value)(row).is_some()),
        });

        let mut header = if is_swept { vec!["sweep"] } else { Vec::new() };
        header.extend(["step", "protocol"]);
        let first_figure = header.len();
        header.extend(columns.iter().map(|(_, column)| column.heading));

        let mut lines = Vec::new();
        for (point, rows) in points {
            for (label, rows) in by_step(&rows) {
                for (variant, rows) in study.by_variant_as_run(&rows, None) {
                    let mut cells = Vec::from_iter(is_swept.then(|| point.clone()));
                    cells.extend([label.to_owned(), variant.name]);
                    cells
                        .extend(columns.iter().map(|(metric, column)| cell(&rows, metric, column)));
                    lines.push(cells);
                }
            }
        }
        Summary { header, first_figure, lines }
    }
}

fn cell(rows: &[&Row], metric: &Metric, column: &Column) -> String {
    let mean = estimate(rows, metric.value).map(|estimate| estimate.mean);
    let failed = study::failures(rows);
    match (column.format, mean) {
        // A mean of the times that did end would flatter the protocol.
        (Format::Convergence, _) if failed > 0 && rows.len() == 1 => "FAILED".to_owned(),
        (Format::Convergence, _) if failed > 0 => format!("FAILED {failed} of {}", rows.len()),
        (Format::Convergence, None) => "not waited for".to_owned(),
        (Format::Convergence, Some(mean)) => format!("{mean:.1}"),
        (_, None) => "-".to_owned(),
        (Format::Count, Some(mean)) => format_count(mean),
        (Format::Places(places), Some(mean)) => format_places(mean, places),
    }
}

fn format_count(mean: f64) -> String {
    if mean > 0.0 && mean < 0.05 {
        // A rare loop must not be rounded away.
        "<0.1".to_owned()
    } else if mean < 100.0 && mean.fract() != 0.0 {
        format!("{mean:.1}")
    } else {
        format!("{mean:.0}")
    }
}

/// It never rounds to a perfect 0, or to a perfect 100.00.
fn format_places(mean: f64, places: usize) -> String {
    let text = format!("{mean:.places$}");
    let least = 0.1f64.powi(places as i32);
    match text.parse::<f64>() {
        Ok(0.0) if mean > 0.0 => format!("<{least:.places$}"),
        Ok(100.0) if places == 2 && mean < 100.0 => "99.99".to_owned(),
        _ => text,
    }
}

/// One line for each way in which measurements were spoiled.
pub fn warnings(rows: &[Row]) -> Vec<String> {
    let mut counts: BTreeMap<Flag, usize> = BTreeMap::new();
    for &flag in rows.iter().flat_map(|row| &row.flags) {
        *counts.entry(flag).or_default() += 1;
    }
    let line = |(flag, count): (Flag, usize)| {
        format!("in {count} of {} rows, {}", rows.len(), flag.meaning())
    };
    counts.into_iter().map(line).collect()
}

/// The first few steps that did not converge, and expectations that failed, with their causes.
pub fn failures(rows: &[Row]) -> Vec<String> {
    let mut lines = Vec::new();
    for row in rows {
        let unconverged = (row.converged == Some(false)).then(|| {
            let first = row.problems.first().map_or("", String::as_str);
            match row.problem_count {
                0 | 1 => format!("did not converge: {first}"),
                count => format!("did not converge: {first} (the first of {count} problems)"),
            }
        });
        let causes = unconverged.iter().chain(&row.failed_expectations);
        lines.extend(causes.map(|cause| format!("{} ({}): {cause}", row.label, row.at.title())));
    }
    if lines.len() > LISTED + 1 {
        let more = lines.split_off(LISTED).len();
        lines.push(format!("{more} more, which results.json lists"));
    }
    lines
}
