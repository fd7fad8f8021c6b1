//! Draws a chart as SVG that needs no style sheet, sized for one or two columns of a paper.

use super::scale::{Scale, ZERO_BAND};
use super::style::Style;
use crate::report::text::{Escaped, put, shortened, width};

/// At 120 units to the inch this is 7.8 points.
const FONT: f64 = 13.0;
const SMALL_FONT: f64 = 11.0;
const UNITS_PER_INCH: f64 = 120.0;
const LINE: f64 = 17.0;
const INK: &str = "#222222";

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

pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub line: Line,
    pub series: Vec<Series>,
    /// Labelled places on the x axis, in ascending order.
    pub marks: Vec<(f64, String)>,
    pub footnote: Option<String>,
    /// It spans two columns.
    pub wide: bool,
}

/// The rectangle that the axes enclose.
struct Frame {
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl Frame {
    fn x(&self, share: f64) -> f64 {
        self.left + share * (self.right - self.left)
    }

    fn y(&self, share: f64) -> f64 {
        self.bottom - share * (self.bottom - self.top)
    }
}

impl Point {
    pub fn at(x: f64, y: f64) -> Point {
        Point { x, y: Some(y), ..Point::default() }
    }
}

impl Chart {
    pub fn new(x: Axis, y: Axis, line: Line, series: Vec<Series>) -> Chart {
        Chart { x, y, line, series, marks: Vec::new(), footnote: None, wide: false }
    }

    /// The title is not drawn, since a paper has its own caption.
    pub fn svg(&self, title: &str) -> String {
        let (full, depth) = if self.wide { (840.0, 120.0) } else { (400.0, 200.0) };
        let mut body = String::new();
        let widest = self.y.scale.ticks().iter().map(|t| width(&t.1, FONT)).fold(28.0, f64::max);
        let mut frame = Frame { left: widest + 32.0, right: full - 18.0, top: 0.0, bottom: 0.0 };
        frame.top = self.legend(&mut body, frame.left, full) + 10.0;
        let marks = self.stack_marks(&frame);
        frame.top +=
            marks.iter().filter_map(|mark| mark.1).max().map_or(0.0, |row| 13.0 * (row + 1) as f64);
        frame.bottom = frame.top + depth;
        self.y_axis(&mut body, &frame);
        let mut height = self.x_axis(&mut body, &frame);
        self.draw_marks(&mut body, &frame, &marks);
        for (index, series) in self.series.iter().enumerate() {
            self.draw_series(&mut body, &frame, series, index);
        }
        if let Some(footnote) = &self.footnote {
            height += LINE;
            put!(
                body,
                r#"<text x="4" y="{:.1}" font-size="{SMALL_FONT}">{}</text>"#,
                height - 6.0,
                Escaped(footnote)
            );
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{:.2}in\" height=\"{:.2}in\" \
             viewBox=\"0 0 {full} {height:.0}\" role=\"img\" font-size=\"{FONT}\" fill=\"{INK}\" \
             font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\">\n<title>{}</title>\n\
             <rect width=\"{full}\" height=\"{height:.0}\" fill=\"#ffffff\"/>\n{body}</svg>\n",
            full / UNITS_PER_INCH,
            height / UNITS_PER_INCH,
            Escaped(title),
        )
    }

    /// Gives its height.
    fn legend(&self, out: &mut String, left: f64, right: f64) -> f64 {
        let (mut x, mut y) = (left, 11.0);
        for Series { name, style, .. } in &self.series {
            let name = shortened(name, 44);
            let length = 30.0 + width(&name, FONT);
            if x > left && x + length > right {
                (x, y) = (left, y + LINE);
            }
            if !self.has_names() {
                self.stroke(out, &format!("M{x:.1} {y}h26"), style);
            }
            if self.line != Line::Histogram {
                put!(out, "{}", style.marker(x + 13.0, y));
            }
            put!(out, r#"<text x="{:.1}" y="{}">{}</text>"#, x + 30.0, y + 4.0, Escaped(&name));
            x += length + 10.0;
        }
        y + 8.0
    }

    fn has_names(&self) -> bool {
        matches!(self.x.scale, Scale::Named(_))
    }

    fn y_axis(&self, out: &mut String, frame: &Frame) {
        let Frame { left, right, top, bottom } = *frame;
        let (mut grid, mut axis) = (String::new(), format!("M{left:.1} {top}V{bottom}"));
        let mut free = f64::INFINITY;
        for (share, label) in self.y.scale.ticks() {
            let y = frame.y(share);
            grid += &format!("M{left:.1} {y:.1}H{right}");
            axis += &format!("M{left:.1} {y:.1}h-5");
            if y < free {
                free = y - FONT + 2.0;
                put!(
                    out,
                    r#"<text x="{:.1}" y="{:.1}" text-anchor="end">{label}</text>"#,
                    left - 8.0,
                    y + 4.5
                );
            }
        }
        for share in self.y.scale.minor_ticks() {
            axis += &format!("M{left:.1} {:.1}h-2.5", frame.y(share));
        }
        if let Scale::Log { zero: true, .. } = self.y.scale {
            axis += &format!("M{:.1} {:.1}l8-3m-8 7l8-3", left - 4.0, frame.y(ZERO_BAND / 2.0));
        }
        put!(out, r##"<path d="{grid}" fill="none" stroke="#e4e4e4" stroke-width="0.7"/>"##);
        put!(out, r#"<path d="{axis}" fill="none" stroke="{INK}" stroke-width="0.9"/>"#);
        let (middle, label) = (frame.y(0.5), Escaped(&self.y.label));
        put!(
            out,
            r#"<text transform="translate(14 {middle:.1}) rotate(-90)" text-anchor="middle">{label}</text>"#
        );
    }

    /// Gives the height of the chart down to its label.
    fn x_axis(&self, out: &mut String, frame: &Frame) -> f64 {
        let Frame { left, right, bottom, .. } = *frame;
        let ticks = self.x.scale.ticks();
        let longest = ticks.iter().map(|t| width(&shortened(&t.1, 20), FONT)).fold(0.0, f64::max);
        let slanted = self.has_names() && longest * ticks.len() as f64 > right - left;
        let mut axis = format!("M{left:.1} {bottom}H{right}");
        let mut free = f64::NEG_INFINITY;
        for (share, label) in &ticks {
            let (x, label) = (frame.x(*share), shortened(label, 20));
            axis += &format!("M{x:.1} {bottom}v5");
            let half = if slanted { FONT } else { width(&label, FONT) / 2.0 };
            if x - half >= free {
                free = x + half + if self.has_names() { 0.0 } else { 4.0 };
                let (y, label) = (bottom + 19.0, Escaped(&label));
                if slanted {
                    put!(
                        out,
                        r#"<text transform="translate({:.1} {}) rotate(-35)" text-anchor="end">{label}</text>"#,
                        x + 5.0,
                        y - 3.0
                    );
                } else {
                    put!(out, r#"<text x="{x:.1}" y="{y}" text-anchor="middle">{label}</text>"#);
                }
            }
        }
        for share in self.x.scale.minor_ticks() {
            axis += &format!("M{:.1} {bottom}v2.5", frame.x(share));
        }
        if let Scale::Log { zero: true, .. } = self.x.scale {
            axis += &format!("M{:.1} {}l3-8m1 8l3-8", frame.x(ZERO_BAND / 2.0) - 3.5, bottom + 4.0);
        }
        put!(out, r#"<path d="{axis}" fill="none" stroke="{INK}" stroke-width="0.9"/>"#);
        let y = (bottom + if slanted { 30.0 + longest * 0.55 } else { 38.0 }).round();
        put!(
            out,
            r#"<text x="{:.1}" y="{y}" text-anchor="middle">{}</text>"#,
            frame.x(0.5),
            Escaped(&self.x.label)
        );
        y + 8.0
    }

    /// Each mark's place, the row above the frame in which its label fits, and the label's left end.
    fn stack_marks(&self, frame: &Frame) -> Vec<(f64, Option<usize>, f64)> {
        let mut free = [f64::NEG_INFINITY; 6];
        let place = |(value, label): &(f64, String)| {
            let x = frame.x(self.x.scale.place(*value));
            let length = width(&shortened(label, 24), SMALL_FONT);
            let start = (x + 3.0).min(frame.right + 16.0 - length);
            let row = free.iter().position(|&end| end <= start).filter(|_| !label.is_empty());
            row.inspect(|&row| free[row] = start + length + 4.0);
            (x, row, start)
        };
        self.marks.iter().map(place).collect()
    }

    fn draw_marks(&self, out: &mut String, frame: &Frame, places: &[(f64, Option<usize>, f64)]) {
        // The first row is the highest, so that a mark's line passes to the left of later labels.
        let rows = places.iter().filter_map(|place| place.1).max().unwrap_or(0);
        for (&(x, row, start), (_, label)) in places.iter().zip(&self.marks) {
            let y = row.map(|row| frame.top - 4.0 - 13.0 * (rows - row) as f64);
            let top = y.map_or(frame.top, |y| if start > x { y - 8.0 } else { y + 2.0 });
            put!(
                out,
                r##"<path d="M{x:.1} {top}V{}" stroke="#555555" stroke-width="0.7" stroke-dasharray="3 2"/>"##,
                frame.bottom
            );
            if let Some(y) = y {
                put!(
                    out,
                    r#"<text x="{start:.1}" y="{y}" font-size="{SMALL_FONT}">{}</text>"#,
                    Escaped(&shortened(label, 24))
                );
            }
        }
    }

    fn draw_series(&self, out: &mut String, frame: &Frame, series: &Series, index: usize) {
        // Under one name the series stand side by side.
        let shift = match &self.x.scale {
            Scale::Named(names) => {
                let count = self.series.len() as f64;
                let room = (frame.right - frame.left) / names.len() as f64;
                (index as f64 - (count - 1.0) / 2.0) * (0.7 * room / count).min(14.0)
            }
            _ => 0.0,
        };
        let height = |value: f64| frame.y(self.y.scale.place(value));
        let (mut line, mut bars, mut symbols) = (String::new(), String::new(), String::new());
        let mut last = None;
        for point in &series.points {
            let x = frame.x(self.x.scale.place(point.x)) + shift;
            if point.noted {
                let y = point.y.map_or(frame.top + 12.0, height) - 4.0;
                put!(
                    symbols,
                    r#"<text x="{:.1}" y="{y:.1}" fill="{}">†</text>"#,
                    x + 4.0,
                    series.style.colour
                );
            }
            let Some(value) = point.y else {
                last = None;
                continue;
            };
            let y = height(value);
            line += &match (last.replace((x, y)), self.line) {
                (None, _) => format!("M{x:.1} {y:.1}"),
                (Some(_), Line::Points) => format!("L{x:.1} {y:.1}"),
                (Some(_), _) => format!("H{x:.1}V{y:.1}"),
            };
            if let Some(margin) = point.margin.filter(|&margin| margin > 0.0) {
                let (low, high) = (height(value - margin), height(value + margin));
                bars += &format!("M{x:.1} {low:.1}V{high:.1}m-3 0h6");
                // An interval that runs off the axis has no cap there.
                if low < frame.bottom {
                    bars += &format!("M{:.1} {low:.1}h6", x - 3.0);
                }
            }
            if self.line == Line::Points {
                put!(symbols, "{}", series.style.marker(x, y));
            }
        }
        if let (Line::Stairs, Some((x, y))) = (self.line, last) {
            put!(symbols, "{}", series.style.marker(x, y));
        }
        if !self.has_names() && !line.is_empty() {
            self.stroke(out, &line, &series.style);
        }
        if !bars.is_empty() {
            put!(out, r#"<path d="{bars}" fill="none" stroke="{}"/>"#, series.style.colour);
        }
        out.push_str(&symbols);
    }

    fn stroke(&self, out: &mut String, path: &str, style: &Style) {
        let (thickness, dashes) =
            if self.line == Line::Histogram { (1.2, "none") } else { (1.6, style.dashes) };
        put!(
            out,
            r#"<path d="{path}" fill="none" stroke="{}" stroke-width="{thickness}" stroke-dasharray="{dashes}"/>"#,
            style.colour
        );
    }
}
