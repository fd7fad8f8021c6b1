//! Boils rows down for a terminal: means over repetitions, and what went wrong.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::results::{Flag, Results, Row};

/// Failures that are spelled out.
const LISTED: usize = 5;

/// (title, decimal places, value)
type Column = (&'static str, usize, fn(&Row) -> Option<f64>);

/// Columns that appear when some row has them.
const EXTRAS: &[Column] = &[
    ("delivered %", 2, |row| Some(row.traffic.as_ref()?.delivery_ratio? * 100.0)),
    ("p99 ms", 1, |row| row.traffic.as_ref()?.latency_p99_ms),
    ("stretch", 2, |row| row.traffic.as_ref()?.stretch),
    ("looped", 0, |row| Some(row.traffic.as_ref()?.looped_interests as f64)),
    ("outage ms", 1, |row| Some(row.traffic.as_ref()?.outage_ms)),
    ("tree entries", 0, |row| Some(row.multicast.as_ref()?.tree_entries as f64)),
    ("on tree", 0, |row| Some(row.multicast.as_ref()?.tree_routers as f64)),
    ("received %", 2, |row| Some(row.multicast.as_ref()?.delivery_ratio? * 100.0)),
    ("duplicates", 0, |row| Some(row.multicast.as_ref()?.duplicates as f64)),
    ("repair ms", 1, |row| Some(row.multicast.as_ref()?.repair_ms)),
];

/// The mean, which is never rounded to a perfect 0 or 100.
fn extra(rows: &[&Row], &(_, places, value): &Column) -> String {
    let values: Vec<f64> = rows.iter().filter_map(|row| value(row)).collect();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let (text, unit) = (format!("{mean:.places$}"), 0.1f64.powi(places as i32));
    match text.parse::<f64>() {
        _ if values.is_empty() => "-".to_owned(),
        Ok(0.0) if mean > 0.0 => format!("<{unit:.places$}"),
        Ok(100.0) if places == 2 && mean < 100.0 => "99.99".to_owned(),
        _ => text,
    }
}

/// A table with one line for each sweep point, step and protocol.
pub struct Summary {
    pub header: Vec<&'static str>,
    /// The columns from this one on hold numbers.
    pub first_figure: usize,
    pub lines: Vec<Vec<String>>,
}

impl Summary {
    pub fn of(results: &Results) -> Summary {
        // What every protocol sweeps divides the table. A protocol's own options go beside its name.
        let is_shared =
            |name: &String| results.trials.iter().all(|t| t.at.sweep.contains_key(name));
        let shared: Vec<&String> = results
            .trials
            .iter()
            .take(1)
            .flat_map(|t| t.at.sweep.keys())
            .filter(|n| is_shared(n))
            .collect();
        let mut points: IndexMap<String, BTreeMap<usize, IndexMap<String, Vec<&Row>>>> =
            IndexMap::new();
        for row in &results.rows {
            let pairs = |wanted: bool| {
                let shared = &shared;
                let pairs =
                    row.at.sweep.iter().filter(move |(name, _)| shared.contains(name) == wanted);
                pairs.map(|(name, value)| format!("{name}={value}"))
            };
            let protocol = [row.at.protocol.to_string()].into_iter().chain(pairs(false));
            let steps = points.entry(pairs(true).collect::<Vec<_>>().join(" ")).or_default();
            let protocols = steps.entry(row.step_index).or_default();
            protocols.entry(protocol.collect::<Vec<_>>().join(" ")).or_default().push(row);
        }
        let is_measured = |column: &&Column| results.rows.iter().any(|row| column.2(row).is_some());
        let extras: Vec<&Column> = EXTRAS.iter().filter(is_measured).collect();
        let mut lines = Vec::new();
        for (point, steps) in &points {
            for (protocol, rows) in steps.values().flatten() {
                let mut line = vec![point.clone(), rows[0].label.clone(), protocol.clone()];
                line.extend(figures(rows));
                line.extend(extras.iter().map(|column| extra(rows, column)));
                lines.push(line.split_off(usize::from(shared.is_empty())));
            }
        }
        let mut header =
            vec!["sweep", "step", "protocol"].split_off(usize::from(shared.is_empty()));
        let first_figure = header.len();
        header.extend(["convergence ms", "packets", "bytes", "entries", "operations", "loops"]);
        header.extend(extras.iter().map(|column| column.0));
        Summary { header, first_figure, lines }
    }
}

fn figures(rows: &[&Row]) -> [String; 6] {
    let mean = |figure: &dyn Fn(&Row) -> f64| {
        rows.iter().map(|row| figure(row)).sum::<f64>() / rows.len() as f64
    };
    let count = |figure: fn(&Row) -> u64| match mean(&|row| figure(row) as f64) {
        // A rare loop must not be rounded away.
        mean if mean > 0.0 && mean < 0.05 => "<0.1".to_owned(),
        mean if mean < 100.0 && mean.fract() != 0.0 => format!("{mean:.1}"),
        mean => format!("{mean:.0}"),
    };
    // A mean of the repetitions that did converge would flatter the protocol.
    let time = match rows.iter().filter(|row| row.converged == Some(false)).count() {
        0 if rows.iter().any(|row| row.convergence_ms.is_none()) => "not waited for".to_owned(),
        0 => format!("{:.1}", mean(&|row| row.convergence_ms.unwrap_or_default())),
        _ if rows.len() == 1 => "FAILED".to_owned(),
        failed => format!("FAILED {failed} of {}", rows.len()),
    };
    [
        time,
        count(|row| row.packets),
        count(|row| row.bytes),
        count(|row| row.entries),
        count(|row| row.operations),
        count(|row| row.transient_loops as u64),
    ]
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
