//! A comparison as tables for a terminal, and what went wrong.

use std::collections::{BTreeMap, BTreeSet};

use super::comparison::{Comparison, Line, Measurement, host};
use super::metrics::{self, Column, Format, Metric};
use super::numbers::{number, range};
use super::results::{Flag, Results, Row};
use super::study::group;

/// Failures that are spelled out.
const LISTED: usize = 5;

/// A table with one line for each sweep point, step and protocol.
pub struct Summary {
    pub header: Vec<&'static str>,
    /// The columns from this one on hold numbers.
    pub first_figure: usize,
    pub lines: Vec<Vec<String>>,
    /// Paragraphs that go under it.
    pub notes: Vec<String>,
}

impl Summary {
    pub fn of_means(results: &Results, comparison: &Comparison) -> Summary {
        let lines = Vec::from_iter(&comparison.lines);
        let mut columns = metrics::terminal_columns();
        columns.retain(|(metric, _)| metric.matters_in(&results.rows));
        columns.retain(|(metric, column)| match column.format {
            Format::Convergence | Format::Count => true,
            Format::Places(_) => results.rows.iter().any(|row| (metric.value)(row).is_some()),
        });
        let mut summary = Summary::new(&lines, &columns, mean_cell);
        summary.notes.push(means_note(&lines));
        let mut cells = summary.lines.iter().flat_map(|line| &line[summary.first_figure..]);
        if cells.any(|cell| cell.ends_with('*')) {
            summary.notes.push(host::note(results).to_owned());
        }
        summary
    }

    /// `None` if the run has no baseline, or no other protocol.
    pub fn of_ratios(comparison: &Comparison) -> Option<Summary> {
        let lines: Vec<&Line> =
            comparison.lines.iter().filter(|line| line.baseline.is_some()).collect();
        let baseline = lines.first()?.baseline.as_ref()?;
        let mut columns = metrics::terminal_columns();
        columns.retain(|(_, column)| column.has_ratio);
        for (_, column) in &mut columns {
            column.heading = column.heading.trim_end_matches(" ms");
        }
        let mut summary = Summary::new(&lines, &columns, ratio_cell);
        summary.notes.push(format!(
            "Each figure is a ratio to {baseline} for the same events. Its 95% interval follows it, \
            where repetitions differ."
        ));
        Some(summary)
    }

    fn new(
        lines: &[&Line],
        columns: &[(&Metric, Column)],
        cell: fn(&Line, Option<&Measurement>, Format) -> String,
    ) -> Summary {
        let is_swept = lines.iter().any(|line| !line.point.is_empty());
        let mut header = Vec::from_iter(is_swept.then_some("sweep"));
        header.extend(["step", "protocol"]);
        let first_figure = header.len();
        header.extend(columns.iter().map(|(_, column)| column.heading));

        let cells = |line: &&Line| {
            let mut cells = Vec::from_iter(is_swept.then(|| line.point.clone()));
            cells.extend([line.label.clone(), line.protocol.clone()]);
            for (metric, column) in columns {
                cells.push(cell(line, line.figures.get(metric.key), column.format));
            }
            cells
        };
        Summary {
            header,
            first_figure,
            lines: lines.iter().map(cells).collect(),
            notes: Vec::new(),
        }
    }
}

fn means_note(lines: &[&Line]) -> String {
    let mut sentences = Vec::new();
    if lines.iter().any(|line| line.repetitions > 1) {
        let repetitions = range(lines.iter().map(|line| line.repetitions as f64));
        sentences.push(format!("Each figure is the mean of {repetitions} repetitions."));
    }
    if lines.iter().any(|line| line.rounds.is_some()) {
        let rounds = range(lines.iter().filter_map(|line| Some(line.rounds? as f64)));
        sentences.push(format!("A step of a for-each has the mean of its {rounds} rounds."));
    }
    if lines.iter().any(|line| line.failed > 0) {
        sentences.push("The means leave out what FAILED.".to_owned());
    }
    sentences.push("Loops are those of first hops, and holes are black holes. Their times are summed over the prefixes.".to_owned());
    sentences.join(" ")
}

fn mean_cell(line: &Line, figure: Option<&Measurement>, format: Format) -> String {
    let text = match (format, figure.map(|figure| figure.estimate.mean)) {
        // A mean of the times that did end would flatter the protocol.
        (Format::Convergence, _) if line.failed > 0 => return failed_cell(line),
        (Format::Convergence, None) => "not waited for".to_owned(),
        (Format::Convergence, Some(mean)) => format!("{mean:.1}"),
        (_, None) => "-".to_owned(),
        (Format::Count, Some(mean)) => format_count(mean),
        (Format::Places(places), Some(mean)) => format_places(mean, places),
    };
    marked(text, figure.is_some_and(|figure| figure.host_shaped))
}

fn ratio_cell(line: &Line, figure: Option<&Measurement>, format: Format) -> String {
    match (format, figure.and_then(|figure| figure.ratio)) {
        (Format::Convergence, _) if line.failed > 0 => failed_cell(line),
        (_, Some(paired)) => marked(paired.ratio.to_string(), paired.host_shaped),
        (_, None) => "-".to_owned(),
    }
}

fn failed_cell(line: &Line) -> String {
    match line.rows {
        1 => "FAILED".to_owned(),
        rows => format!("FAILED {} of {rows}", line.failed),
    }
}

fn marked(text: String, is_host_shaped: bool) -> String {
    if is_host_shaped { text + "*" } else { text }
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

/// One line for each protocol whose routes at rest were not all there, or not all the shortest.
pub fn shortfalls(rows: &[Row]) -> Vec<String> {
    let mut lines = Vec::new();
    for (protocol, rows) in group(rows, |row| row.at.protocol) {
        let counts = rows.iter().filter_map(|row| Some((row.unreachable_pairs?, row.pairs?)));
        let worst_stretch = rows.iter().filter_map(|row| row.worst_stretch).fold(1.0, f64::max);
        let mut parts = Vec::new();
        if let Some((lost @ 1.., pairs)) = counts.max() {
            parts.push(format!("left up to {lost} of {pairs} (router, prefix) pairs unreachable"));
        }
        if worst_stretch > 1.0 {
            parts.push(format!("had paths of up to {} times the shortest", number(worst_stretch)));
        }
        if parts.is_empty() {
            continue;
        }
        let mut line = format!(
            "at rest, {protocol} {}. Its promises allow that, so its costs are those of a lesser job",
            parts.join(", and ")
        );
        if rows.iter().any(|row| row.loop_ms.is_none() || row.black_hole_ms.is_none()) {
            line += ". Its loops or black holes that never ended have no figure";
        }
        lines.push(line);
    }
    lines
}

/// One line for each way in which measurements were spoiled, or may mislead.
pub fn warnings(rows: &[Row]) -> Vec<String> {
    flag_warnings(rows).into_iter().chain(shortfalls(rows)).collect()
}

/// One line for each flag that some row has.
pub fn flag_warnings(rows: &[Row]) -> Vec<String> {
    let mut counts: BTreeMap<Flag, usize> = BTreeMap::new();
    for &flag in rows.iter().flat_map(|row| &row.flags) {
        *counts.entry(flag).or_default() += 1;
    }
    let line = |(flag, count): (Flag, usize)| {
        let mut line = format!("in {count} of {} rows, {}", rows.len(), flag.meaning());
        if flag == Flag::HostLost {
            let hosts: BTreeSet<&str> = rows.iter().flat_map(Row::troubled_hosts).collect();
            line += &format!(" ({})", Vec::from_iter(hosts).join(", "));
        }
        line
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
                _ if !row.lost_hosts.is_empty() => format!("was cut short: {first}"),
                0 | 1 => format!("did not converge: {first}"),
                count => format!("did not converge: {first} (the first of {count} problems)"),
            }
        });
        let causes = unconverged.iter().chain(&row.failed_expectations);
        lines.extend(
            causes.map(|cause| format!("{} ({}): {cause}", row.step_title(), row.at.title())),
        );
    }
    if lines.len() > LISTED + 1 {
        let more = lines.split_off(LISTED).len();
        lines.push(format!("{more} more, which results.json lists"));
    }
    lines
}
