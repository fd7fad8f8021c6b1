//! Plots of how a case's figures have moved over the history.

use std::path::{Path, PathBuf};

use anyhow::Result;
use icn_catalogue::{ProtocolName, programs};
use icn_report::plot::Style;
use icn_report::plot::chart::{Axis, Chart, Line, Mark, Point, Series};
use icn_report::plot::scale::Scale;
use icn_report::text::slug;

use super::case::Case;
use super::files;
use super::history::{Outcome, Run};
use super::subject::Testbed;
use super::trend::{ByProtocol, Trend};

/// Draws the trends of a case in the directory `out`, and gives their files.
pub fn write(out: &Path, runs: &[Run], case: &Case) -> Result<Vec<PathBuf>> {
    let name = &case.name;
    let mut charts = vec![("", chart(runs, name, "Entries sent", |trend| &trend.entries))];
    if case.subject.testbed == Testbed::Containers {
        charts.push(("-time", chart(runs, name, "Time ratio", |trend| &trend.time_ratio)));
    }
    charts.retain(|(_, chart)| !chart.series.is_empty());
    let mut paths = Vec::new();
    for (suffix, chart) in charts {
        let path = out.join(format!("trend-{}{suffix}.svg", slug(name)));
        files::replace(&path, &chart.svg(&format!("{name}: {}", chart.y.label)))?;
        paths.push(path);
    }
    Ok(paths)
}

fn chart(runs: &[Run], name: &str, label: &str, figure: fn(&Trend) -> &ByProtocol) -> Chart {
    let numbered = (1u32..).map(f64::from).zip(runs);
    let outcomes: Vec<(f64, &Outcome)> =
        numbered.filter_map(|(x, run)| Some((x, run.cases.get(name)?))).collect();
    let mut series = Vec::new();
    let mut values = Vec::new();
    for protocol in ProtocolName::built_ins().chain(programs::all()) {
        let name = protocol.to_string();
        let point = |&(x, outcome): &(f64, &Outcome)| Point {
            x,
            y: figure(&outcome.trend).get(&name).copied(),
            ..Point::default()
        };
        let points: Vec<Point> = outcomes.iter().map(point).collect();
        if points.iter().any(|point| point.y.is_some()) {
            values.extend(points.iter().filter_map(|point| point.y));
            series.push(Series { name, style: Style::of(protocol, 0), points });
        }
    }
    let mark = |&(x, outcome): &(f64, &Outcome)| match outcome {
        Outcome { regressions: 1.., .. } => Some(Mark { x, label: "regression".to_owned() }),
        Outcome { updated: true, .. } => Some(Mark { x, label: "updated".to_owned() }),
        _ => None,
    };
    // A shorter axis would have ticks between runs.
    let scale = Scale::linear(runs.len().max(5) as f64);
    let x = Axis { label: format!("Run of the suite ({name})"), scale };
    let y = Axis { label: label.to_owned(), scale: Scale::fitting(&values, 0.0) };
    let marks = outcomes.iter().filter_map(mark).collect();
    Chart { marks, wide: true, ..Chart::new(x, y, Line::Points, series) }
}
