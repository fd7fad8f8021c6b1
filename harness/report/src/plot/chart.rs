//! What a chart shows.

use super::scale::Scale;
use super::style::Style;

pub struct Axis {
    pub label: String,
    pub scale: Scale,
}

#[derive(Clone, Copy, Default)]
pub struct Point {
    pub x: f64,
    /// `None` leaves a gap in the line.
    pub y: Option<f64>,
    pub margin: Option<f64>,
    /// The chart's footnote applies to it.
    pub noted: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Line {
    /// Markers, which a line joins unless the x axis is one of names.
    Points,
    /// Each value holds until the next, and the last has a marker.
    Stairs,
    /// The same, in a thin solid line with no marker.
    Histogram,
}

pub struct Series {
    pub name: String,
    pub style: Style,
    pub points: Vec<Point>,
}

/// A dashed line across the chart, at a value of the x axis.
pub struct Mark {
    pub x: f64,
    /// It may be empty.
    pub label: String,
}

pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub line: Line,
    pub series: Vec<Series>,
    /// In ascending order.
    pub marks: Vec<Mark>,
    pub footnote: Option<String>,
    /// It spans two columns.
    pub wide: bool,
}

impl Point {
    pub fn at(x: f64, y: f64) -> Point {
        Point { x, y: Some(y), ..Point::default() }
    }

    /// The percentage of the values that are at most x. It stops short of 100 if some are `missing`.
    pub(super) fn cumulative(mut values: Vec<f64>, missing: usize) -> Vec<Point> {
        values.sort_by(f64::total_cmp);
        let total = (values.len() + missing) as f64;
        let rise = |(index, &value)| Point::at(value, 100.0 * (index + 1) as f64 / total);
        let foot = values.first().map(|&value| Point::at(value, 0.0));
        foot.into_iter().chain(values.iter().enumerate().map(rise)).collect()
    }
}

impl Chart {
    pub fn new(x: Axis, y: Axis, line: Line, series: Vec<Series>) -> Chart {
        Chart { x, y, line, series, marks: Vec::new(), footnote: None, wide: false }
    }

    pub(super) fn has_names(&self) -> bool {
        matches!(self.x.scale, Scale::Named(_))
    }
}
