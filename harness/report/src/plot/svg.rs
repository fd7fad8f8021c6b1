//! Draws a chart as SVG that needs no style sheet, sized for one or two columns of a paper.

use super::axes::{FONT, Frame, INK, SMALL_FONT};
use super::chart::{Chart, Line, Series};
use super::marks;
use super::scale::Scale;
use super::style::Style;
use crate::text::{Escaped, put, shortened, width};

const UNITS_PER_INCH: f64 = 120.0;
const LINE_HEIGHT: f64 = 17.0;

impl Chart {
    /// The title is not drawn, since a paper has its own caption.
    pub fn svg(&self, title: &str) -> String {
        let (full_width, frame_height) = if self.wide { (840.0, 140.0) } else { (400.0, 200.0) };
        let mut body = String::new();
        let widest =
            self.y.scale.ticks().iter().map(|tick| width(&tick.label, FONT)).fold(28.0, f64::max);
        let mut frame =
            Frame { left: widest + 32.0, right: full_width - 18.0, top: 0.0, bottom: 0.0 };
        frame.top = self.legend(&mut body, frame.left, full_width) + 10.0;
        let marks = marks::place(self, &frame);
        frame.top += marks::height(&marks);
        frame.bottom = frame.top + frame_height;
        self.y_axis(&mut body, &frame);
        let mut height = self.x_axis(&mut body, &frame);
        marks::draw(&mut body, &frame, &marks);
        for (index, series) in self.series.iter().enumerate() {
            self.draw_series(&mut body, &frame, series, index);
        }
        if let Some(footnote) = &self.footnote {
            height += LINE_HEIGHT;
            put!(
                body,
                r#"<text x="4" y="{:.1}" font-size="{SMALL_FONT}">{}</text>"#,
                height - 6.0,
                Escaped(footnote)
            );
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{:.2}in\" height=\"{:.2}in\" \
             viewBox=\"0 0 {full_width} {height:.0}\" role=\"img\" font-size=\"{FONT}\" fill=\"{INK}\" \
             font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\">\n<title>{}</title>\n\
             <rect width=\"{full_width}\" height=\"{height:.0}\" fill=\"#ffffff\"/>\n{body}</svg>\n",
            full_width / UNITS_PER_INCH,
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
                (x, y) = (left, y + LINE_HEIGHT);
            }
            if !self.has_names() {
                self.stroke(out, &format!("M{x:.1} {y}h26"), style);
            }
            if self.line != Line::Histogram {
                put!(out, "{}", style.marker(x + if self.has_names() { 21.0 } else { 13.0 }, y));
            }
            put!(out, r#"<text x="{:.1}" y="{}">{}</text>"#, x + 30.0, y + 4.0, Escaped(&name));
            x += length + 10.0;
        }
        y + 8.0
    }

    fn draw_series(&self, out: &mut String, frame: &Frame, series: &Series, index: usize) {
        // At one place the series stand side by side, so that equal values and intervals all show.
        let count = self.series.len() as f64;
        let room = |places: usize| (frame.right - frame.left) / places as f64 / count;
        let spacing = match &self.x.scale {
            Scale::Named(names) => (0.8 * room(names.len())).min(14.0),
            Scale::Swept { values, .. } => (0.2 * room(values.len())).min(3.0),
            _ => 0.0,
        };
        let shift = (index as f64 - (count - 1.0) / 2.0) * spacing;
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
