//! Boils rows down for a terminal: means over repetitions, and what went wrong.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::metrics::{self, Column, Format, Metric};
use super::results::{Coordinates, Flag, Results, Row};

/// Failures that are spelled out.
const LISTED: usize = 5;

/// A table with one line for each sweep point, step and protocol.
pub struct Summary {
    pub header: Vec<&'static str>,
    /// The columns from this one on hold numbers.
    pub first_figure: usize,
    pub lines: Vec<Vec<String>>,
}

/// The repetitions that make one line of the table.
struct Line<'a> {
    /// What every protocol sweeps, as in "replicas=3".
    point: String,
    /// With the swept options that are its own.
    protocol: String,
    rows: Vec<&'a Row>,
}

impl Summary {
    pub fn of(results: &Results) -> Summary {
        let shared = swept_by_all(results);
        let mut columns = metrics::terminal_columns();
        columns.retain(|(metric, column)| match column.format {
            Format::Convergence | Format::Count => true,
            Format::Places(_) => results.rows.iter().any(|row| (metric.value)(row).is_some()),
        });

        let mut header = if shared.is_empty() { Vec::new() } else { vec!["sweep"] };
        header.extend(["step", "protocol"]);
        let first_figure = header.len();
        header.extend(columns.iter().map(|(_, column)| column.heading));

        let mut lines = Vec::new();
        for Line { point, protocol, rows } in group_into_lines(&results.rows, &shared) {
            let mut cells = if shared.is_empty() { Vec::new() } else { vec![point] };
            cells.extend([rows[0].label.clone(), protocol]);
            cells.extend(columns.iter().map(|(metric, column)| cell(&rows, metric, column)));
            lines.push(cells);
        }
        Summary { header, first_figure, lines }
    }
}

/// The names of the things that every trial sweeps.
fn swept_by_all(results: &Results) -> Vec<&String> {
    let Some(first) = results.trials.first() else { return Vec::new() };
    let is_shared =
        |name: &&String| results.trials.iter().all(|trial| trial.at.sweep.contains_key(*name));
    first.at.sweep.keys().filter(is_shared).collect()
}

/// By point, then by step, then by protocol. Points and protocols are in the order that they ran.
fn group_into_lines<'a>(rows: &'a [Row], shared: &[&String]) -> Vec<Line<'a>> {
    type ByProtocol<'a> = IndexMap<String, Vec<&'a Row>>;
    let mut points: IndexMap<String, BTreeMap<usize, ByProtocol>> = IndexMap::new();
    for row in rows {
        let (point, protocol) = point_and_protocol(&row.at, shared);
        let steps = points.entry(point).or_default();
        let protocols = steps.entry(row.step_index).or_default();
        protocols.entry(protocol).or_default().push(row);
    }
    let mut lines = Vec::new();
    for (point, steps) in points {
        for (protocol, rows) in steps.into_values().flatten() {
            lines.push(Line { point: point.clone(), protocol, rows });
        }
    }
    lines
}

/// What every protocol sweeps divides the table. A protocol's own options go beside its name.
fn point_and_protocol(at: &Coordinates, shared: &[&String]) -> (String, String) {
    let mut point = Vec::new();
    let mut protocol = vec![at.protocol.to_string()];
    for (name, value) in &at.sweep {
        let words = if shared.contains(&name) { &mut point } else { &mut protocol };
        words.push(format!("{name}={value}"));
    }
    (point.join(" "), protocol.join(" "))
}

fn cell(rows: &[&Row], metric: &Metric, column: &Column) -> String {
    let values: Vec<f64> = rows.iter().filter_map(|row| (metric.value)(row)).collect();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    match column.format {
        // A mean of the repetitions that did converge would flatter the protocol.
        Format::Convergence => match rows.iter().filter(|row| row.converged == Some(false)).count()
        {
            0 if values.len() < rows.len() => "not waited for".to_owned(),
            0 => format!("{mean:.1}"),
            _ if rows.len() == 1 => "FAILED".to_owned(),
            failed => format!("FAILED {failed} of {}", rows.len()),
        },
        _ if values.is_empty() => "-".to_owned(),
        Format::Count => format_count(mean),
        Format::Places(places) => format_places(mean, places),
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
