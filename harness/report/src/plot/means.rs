//! Each metric against each swept dimension, or against the steps when nothing is swept.

use icn_experiment::metrics::{self, Metric};
use icn_experiment::results::Row;
use icn_experiment::samples::estimate;
use icn_experiment::study::{Study, Variant, by_step, failures};
use icn_input::units;
use indexmap::{IndexMap, IndexSet};

use super::chart::{Axis, Chart, Line, Point, Series};
use super::scale::Scale;
use super::{Section, Style, axis_label, listed};

/// As many as there are colours.
const MOST_LINES: usize = 7;

pub fn section(study: &Study) -> Section {
    let mut section = Section::new(
        "Overhead, operations and state",
        "Means over the repetitions, with 95% confidence intervals. A metric that is zero throughout has no plot.",
    );
    let mut swept: Vec<_> =
        study.dimensions.iter().filter(|(_, values)| values.len() > 1).collect();
    swept.sort_by_key(|(name, _)| **name != "replicas");
    let rows: Vec<&Row> = study.results.rows.iter().collect();
    let is_lone = study.by_variant(&rows, None).len() == 1;
    for (name, values) in &swept {
        // With no protocols to compare, the lines are the values of another dimension.
        let mut others =
            swept.iter().filter(|(other, values)| other != name && values.len() <= MOST_LINES);
        match others.next_back().filter(|_| is_lone) {
            Some((lines, _)) => {
                against_dimension(&mut section, &study.with_variants_by(lines), name, values)
            }
            None => against_dimension(&mut section, study, name, values),
        }
    }
    if swept.is_empty() {
        against_steps(&mut section, study);
    }
    section
}

fn against_dimension(section: &mut Section, study: &Study, name: &str, values: &IndexSet<&str>) {
    for (point, rows) in study.by_point(Some(name)) {
        let view = listed(&[&format!("against {name}"), &point]);
        for (step, rows) in by_step(&rows) {
            let variants = study.by_variant(&rows, Some(name));
            let lacks = |row: &Row| !row.at.sweep.contains_key(name);
            let is_at = |row: &Row, index: usize| lacks(row) || row.at.sweep[name] == values[index];
            for metric in metrics::plotted() {
                let (axis, places) = dimension_axis(name, values);
                let Some(chart) = chart(study, axis, &places, &variants, is_at, metric) else {
                    continue;
                };
                let mut caption = listed(&[&format!("{} {view}", metric.title), step]);
                if rows.iter().any(|row| lacks(row)) {
                    caption +=
                        ". A protocol without that option was measured once, and is drawn level";
                }
                let file = format!("{} {step} by {name} {point}", metric.key);
                section.add(&[&view, step], &file, caption, &chart);
            }
        }
    }
}

fn against_steps(section: &mut Section, study: &Study) {
    let rows: Vec<&Row> = study.results.rows.iter().collect();
    let steps: Vec<&str> = by_step(&rows).into_iter().map(|(label, _)| label).collect();
    let places: Vec<f64> = (0..steps.len()).map(|index| index as f64).collect();
    let variants = study.by_variant(&rows, None);
    for metric in metrics::plotted() {
        let scale = Scale::Named(steps.iter().map(|&step| step.to_owned()).collect());
        let is_at = |row: &Row, index: usize| row.label == steps[index];
        let axis = Axis { label: "Step".to_owned(), scale };
        if let Some(mut chart) = chart(study, axis, &places, &variants, is_at, metric) {
            chart.wide = steps.len() * variants.len() > 36;
            section.add(&[], metric.key, format!("{} at each step", metric.title), &chart);
        }
    }
}

/// The axis, and where each value lies on it.
fn dimension_axis(name: &str, values: &IndexSet<&str>) -> (Axis, Vec<f64>) {
    let read = |parse: fn(&str) -> Option<f64>| -> Option<Vec<f64>> {
        values.iter().map(|value| parse(value).filter(|number| number.is_finite())).collect()
    };
    let title = match name {
        "replicas" => "Replicas of each prefix",
        "anchors" => "Anchors",
        "prefixes" => "Prefixes",
        "topology" => "Topology",
        option => option,
    };
    let numbers = read(|text| text.parse().ok()).map(|places| (title.to_owned(), places));
    let in_unit = |(unit, parse): (&str, Parser)| Some((format!("{title} ({unit})"), read(parse)?));
    match numbers.or_else(|| UNITS.into_iter().find_map(in_unit)) {
        Some((label, places)) => (Axis { label, scale: Scale::swept(places.clone()) }, places),
        None => {
            let scale = Scale::Named(values.iter().map(|&value| value.to_owned()).collect());
            let places = (0..values.len()).map(|index| index as f64).collect();
            (Axis { label: title.to_owned(), scale }, places)
        }
    }
}

/// `is_at` tells whether a row belongs at one of the `places`. `None` if there is nothing to show.
fn chart<'a>(
    study: &Study,
    x: Axis,
    places: &[f64],
    variants: &IndexMap<Variant, Vec<&'a Row>>,
    is_at: impl Fn(&Row, usize) -> bool,
    metric: &Metric,
) -> Option<Chart> {
    if !metric.matters_in(&study.results.rows) {
        return None;
    }
    let rows_at = |rows: &[&'a Row], index: usize| -> Vec<&'a Row> {
        rows.iter().copied().filter(|row| is_at(row, index)).collect()
    };
    let styles = Style::each(variants.keys().map(|variant| variant.protocol));
    let series = variants.iter().zip(styles).map(|((variant, rows), style)| {
        let point = |(index, &x): (usize, &f64)| {
            let rows = rows_at(rows, index);
            let estimate = estimate(&rows, metric.value);
            let margin = estimate.and_then(|estimate| estimate.margin);
            Point {
                x,
                y: estimate.map(|estimate| estimate.mean),
                margin,
                noted: failures(&rows) > 0,
            }
        };
        let mut points: Vec<Point> = places.iter().enumerate().map(point).collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        Series { name: variant.name.clone(), style, points }
    });
    let series: Vec<Series> = series.collect();
    let points = || series.iter().flat_map(|series| &series.points);
    let means: Vec<f64> = points().filter_map(|point| point.y).collect();
    if means.iter().all(|&mean| mean == 0.0) {
        return None;
    }
    let reach = points().filter_map(|point| Some(point.y? + point.margin?)).fold(0.0, f64::max);
    let footnote = points()
        .any(|point| point.noted)
        .then(|| "† Leaves out repetitions that did not converge.".to_owned());
    let sets: Vec<Vec<&Row>> = variants
        .values()
        .flat_map(|rows| (0..places.len()).map(|index| rows_at(rows, index)))
        .collect();
    let y = Axis { label: axis_label(study, metric, &sets), scale: Scale::fitting(&means, reach) };
    Some(Chart { footnote, ..Chart::new(x, y, Line::Points, series) })
}

type Parser = fn(&str) -> Option<f64>;

/// Those in which swept values may be given.
const UNITS: [(&str, Parser); 4] = [
    ("s", |text| Some(units::duration(text).ok()?.as_secs_f64())),
    ("%", |text| Some(units::loss(text).ok()? * 100.0)),
    ("per second", |text| units::number(text.strip_suffix("/s")?).ok()),
    ("Mbit/s", |text| Some(units::rate(text).ok()? as f64 / 1e6)),
];
