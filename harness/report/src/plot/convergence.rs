//! The distribution of convergence time.

use icn_experiment::metrics::CONVERGENCE;
use icn_experiment::results::Row;
use icn_experiment::study::{Study, by_step, failures};

use super::chart::{Axis, Chart, Line, Point, Series};
use super::scale::Scale;
use super::{Section, Style, axis_label, listed};

pub fn section(study: &Study) -> Section {
    let mut section = Section::new(
        "Distribution of convergence time",
        "The share of the measurements that had converged by each time. A curve stops short of 100% if some never did.",
    );
    for (point, rows) in study.by_point(None) {
        let events: Vec<&Row> = rows.iter().copied().filter(|row| row.events > 0).collect();
        let mut steps = by_step(&rows);
        let pooled = (steps.len() > 2).then_some(("all events", events));
        if pooled.is_some() {
            // One measurement is no distribution.
            steps.retain(|(_, rows)| {
                rows.iter().any(|row| row.at.repetition > 1 || row.round.is_some())
            });
        }
        for (step, rows) in pooled.into_iter().chain(steps) {
            if let Some(chart) = chart(study, &rows) {
                let caption = listed(&["Convergence time", step, &point]);
                section.add(&[&point], &format!("convergence cdf {step} {point}"), caption, &chart);
            }
        }
    }
    section
}

fn chart(study: &Study, rows: &[&Row]) -> Option<Chart> {
    let all: Vec<f64> = rows.iter().filter_map(|row| row.convergence_ms).collect();
    all.first()?;
    let variants = study.by_variant(rows, None);
    let styles = Style::each(variants.keys().map(|variant| variant.protocol));
    let series = variants.iter().zip(styles).map(|((variant, rows), style)| {
        let times = rows.iter().filter_map(|row| row.convergence_ms).collect();
        Series {
            name: variant.name.clone(),
            style,
            points: Point::cumulative(times, failures(rows)),
        }
    });
    let x = Axis {
        label: axis_label(study, &CONVERGENCE, variants.values()),
        scale: Scale::fitting(&all, 0.0),
    };
    let y = Axis { label: "Converged (%)".to_owned(), scale: Scale::linear(100.0) };
    let failed = failures(rows);
    let footnote =
        (failed > 0).then(|| format!("{failed} of {} did not converge.", failed + all.len()));
    Some(Chart { footnote, ..Chart::new(x, y, Line::Stairs, series.collect()) })
}
