//! How a step's figures are spread over the rounds of a `for-each`.

use icn_experiment::metrics::{self, BLACK_HOLE_TIME, LOOP_TIME, Metric};
use icn_experiment::results::Row;
use icn_experiment::samples::ENDLESS;
use icn_experiment::study::{Study, by_step, failures};

use super::chart::{Axis, Chart, Line, Point, Series};
use super::scale::Scale;
use super::{Section, Style, axis_label, listed};

pub fn section(study: &Study) -> Section {
    let mut section = Section::new(
        "Distribution over the rounds",
        "The share of a step's rounds, in all repetitions, that cost no more than each value. A curve \
        that rises slowly shows a protocol whose cost depends on the link, router or prefix.",
    );
    for (point, mut rows) in study.by_point(None) {
        rows.retain(|row| row.round.is_some() && row.events > 0);
        for (step, rows) in by_step(&rows) {
            for metric in metrics::with_ratios().chain([&LOOP_TIME, &BLACK_HOLE_TIME]) {
                if let Some(chart) = chart(study, &rows, metric) {
                    let caption =
                        listed(&[&format!("{} over the rounds", metric.title), step, &point]);
                    let file = format!("rounds {} {step} {point}", metric.key);
                    section.add(&[&point, step], &file, caption, &chart);
                }
            }
        }
    }
    section
}

/// `None` if the metric is zero throughout.
fn chart(study: &Study, rows: &[&Row], metric: &Metric) -> Option<Chart> {
    let values = |rows: &[&Row]| -> Vec<f64> {
        let sound = rows.iter().filter(|row| row.converged != Some(false));
        let values: Vec<f64> = sound.filter_map(|row| (metric.value)(row)).collect();
        if values.contains(&ENDLESS) { Vec::new() } else { values }
    };
    let all = values(rows);
    all.iter().find(|&&value| value > 0.0)?;
    let variants = study.by_variant(rows, None);
    let styles = Style::each(variants.keys().map(|variant| variant.protocol));
    let series = variants.iter().zip(styles).map(|((variant, rows), style)| Series {
        name: variant.name.clone(),
        style,
        points: Point::cumulative(values(rows), failures(rows)),
    });
    let x = Axis {
        label: axis_label(study, metric, variants.values()),
        scale: Scale::fitting(&all, 0.0),
    };
    let y = Axis { label: "Rounds (%)".to_owned(), scale: Scale::linear(100.0) };
    let failed = failures(rows);
    let footnote = (failed > 0).then(|| format!("{failed} of {} did not converge.", rows.len()));
    Some(Chart { footnote, ..Chart::new(x, y, Line::Stairs, series.collect()) })
}
