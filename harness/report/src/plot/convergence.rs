//! The distribution of convergence time.

use icn_experiment::results::Row;
use icn_experiment::study::{Study, by_step, failures};

use super::chart::{Axis, Chart, Line, Point, Series};
use super::scale::Scale;
use super::{Section, Style, listed};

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
            steps.retain(|(_, rows)| rows.iter().any(|row| row.at.repetition > 1));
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
        let mut times: Vec<f64> = rows.iter().filter_map(|row| row.convergence_ms).collect();
        times.sort_by(f64::total_cmp);
        let total = (times.len() + failures(rows)) as f64;
        let rise = |(index, &time)| Point::at(time, 100.0 * (index + 1) as f64 / total);
        let foot = times.first().map(|&time| Point::at(time, 0.0));
        let points = foot.into_iter().chain(times.iter().enumerate().map(rise)).collect();
        Series { name: variant.name.clone(), style, points }
    });
    let x = Axis { label: "Convergence time (ms)".to_owned(), scale: Scale::fitting(&all, 0.0) };
    let y = Axis { label: "Converged (%)".to_owned(), scale: Scale::linear(100.0) };
    let failed = failures(rows);
    let footnote =
        (failed > 0).then(|| format!("{failed} of {} did not converge.", failed + all.len()));
    Some(Chart { footnote, ..Chart::new(x, y, Line::Stairs, series.collect()) })
}
