//! Control traffic over time, in the trials whose logs were read.

use icn_experiment::study::Study;
use icn_wire::Time;

use super::chart::{Axis, Chart, Line, Mark, Point, Series};
use super::scale::Scale;
use super::{Section, Style};
use crate::trace::{self, Rates, Trace};

/// More lines than this would hide the traffic.
const MOST_MARKS: usize = 60;

pub fn section(study: &Study, traces: &[Trace]) -> Section {
    let source = trace::describe(study, traces);
    let by = match traces.iter().any(|trace| trace.variant.protocol.is_foreign()) {
        true => "by their own counts or, for foreign routers, by the capture",
        false => "by their own counts",
    };
    let explanation = format!("Frames sent by all routers together, {by}, in {source}.");
    let mut section = Section::new("Control traffic over time", explanation);
    let styles = Style::each(traces.iter().map(|trace| trace.variant.protocol));
    let rates = traces.iter().flat_map(|trace| trace.timeline.rates());
    let rates: Vec<f64> =
        rates.flat_map(|bin| [bin.routing, bin.link_layer]).chain([0.0]).collect();
    for (trace, &style) in traces.iter().zip(&styles) {
        let name = &trace.variant.name;
        let caption = format!(
            "Control traffic of {name}, in bins of {:?}. Dashed lines mark the events",
            trace.timeline.bin()
        );
        section.add(&[], &format!("traffic {name}"), caption, &timeline(trace, style, &rates));
    }
    let longest = traces.iter().max_by_key(|trace| trace.steps.len());
    let steps = longest.iter().flat_map(|trace| trace.steps.iter().enumerate());
    for (index, step) in steps.filter(|(_, step)| !step.is_repeated) {
        if let Some(chart) = after_event(traces, &styles, index) {
            let caption = format!("Routing packets sent so far, {}", step.label);
            section.add(&[], &format!("traffic after {}", step.label), caption, &chart);
        }
    }
    section
}

/// `rates` are those of every trace, so that all share one scale.
fn timeline(trace: &Trace, style: Style, rates: &[f64]) -> Chart {
    let seconds = trace.timeline.end().as_secs_f64();
    let (unit, factor) = if seconds < 2.0 { ("ms", 1e3) } else { ("s", 1.0) };
    let series = |name: String, style, rate: fn(&Rates) -> f64| {
        let bins = trace.timeline.rates().map(|bin| Point::at(bin.start * factor, rate(&bin)));
        let mut points: Vec<Point> = bins.collect();
        points.dedup_by_key(|point| point.y);
        points.extend(points.last().map(|last| Point { x: seconds * factor, ..*last }));
        Series { name, style, points }
    };
    let series = vec![
        series("hellos, acknowledgements, retransmissions".to_owned(), Style::MUTED, |bin| {
            bin.link_layer
        }),
        series(format!("{} routing packets", trace.variant.name), style, |bin| bin.routing),
    ];
    let place = |time: Time| time.since(trace.origin).as_secs_f64() * factor;
    let mut marks: Vec<Mark> = trace
        .steps
        .iter()
        .map(|step| {
            let label = if step.is_repeated { String::new() } else { step.label.clone() };
            Mark { x: place(step.begin), label }
        })
        .collect();
    let later =
        trace.events.iter().filter(|(time, _)| trace.steps.iter().all(|step| step.begin != *time));
    marks.extend(later.map(|(time, _)| Mark { x: place(*time), label: String::new() }));
    let footnote = (marks.len() > MOST_MARKS)
        .then(|| format!("Only {MOST_MARKS} of {} events are marked.", marks.len()));
    marks.truncate(MOST_MARKS);
    marks.sort_by(|a, b| a.x.total_cmp(&b.x));
    let x = Axis {
        label: format!("Time from the cold start ({unit})"),
        scale: Scale::linear(seconds * factor),
    };
    let y = Axis { label: "Packets per second".to_owned(), scale: Scale::log(rates, 0.0) };
    Chart { marks, footnote, wide: true, ..Chart::new(x, y, Line::Histogram, series) }
}

fn after_event(traces: &[Trace], styles: &[Style], index: usize) -> Option<Chart> {
    let series = traces.iter().zip(styles).filter_map(|(trace, &style)| {
        let totals = trace.steps.get(index)?.sent.totals();
        let mut points: Vec<Point> =
            totals.map(|(time, total)| Point::at(time.as_secs_f64() * 1e3, total as f64)).collect();
        points.insert(0, Point::at(points.first().map_or(0.0, |first| first.x), 0.0));
        Some(Series { name: trace.variant.name.clone(), style, points })
    });
    let series: Vec<Series> = series.collect();
    let times: Vec<f64> =
        series.iter().flat_map(|series| &series.points).map(|point| point.x).collect();
    let ends: Vec<&Point> = series.iter().filter_map(|series| series.points.last()).collect();
    let totals: Vec<f64> = ends.iter().filter_map(|point| point.y).collect();
    totals.iter().find(|&&total| total > 0.0)?;
    let x = match Scale::fitting(&ends.iter().map(|point| point.x).collect::<Vec<_>>(), 0.0) {
        Scale::Log { .. } => Scale::log(&times, 0.0),
        linear => linear,
    };
    let y = match Scale::fitting(&totals, 0.0) {
        Scale::Log { high, .. } => Scale::Log { low: 0, high, zero: true },
        linear => linear,
    };
    let x = Axis { label: "Time from the event (ms)".to_owned(), scale: x };
    let y = Axis { label: "Routing packets so far".to_owned(), scale: y };
    Some(Chart::new(x, y, Line::Stairs, series))
}
