//! A chart's axes and grid.

use super::chart::Chart;
use super::scale::{Scale, Tick, ZERO_BAND};
use crate::text::{Escaped, put, shortened, width};

/// At the chart's own size this is 7.8 points.
pub(super) const FONT: f64 = 13.0;
pub(super) const SMALL_FONT: f64 = 11.0;
pub(super) const INK: &str = "#222222";
const GRID: &str = r##"fill="none" stroke="#e4e4e4" stroke-width="0.7""##;

/// The rectangle that the axes enclose.
pub(super) struct Frame {
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

impl Frame {
    pub fn x(&self, share: f64) -> f64 {
        self.left + share * (self.right - self.left)
    }

    pub fn y(&self, share: f64) -> f64 {
        self.bottom - share * (self.bottom - self.top)
    }
}

impl Chart {
    pub(super) fn y_axis(&self, out: &mut String, frame: &Frame) {
        let Frame { left, right, top, bottom } = *frame;
        let (mut grid, mut axis) = (String::new(), format!("M{left:.1} {top}V{bottom}"));
        let mut free = f64::INFINITY;
        for Tick { share, label } in self.y.scale.ticks() {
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
        put!(out, r#"<path d="{grid}" {GRID}/>"#);
        put!(out, r#"<path d="{axis}" fill="none" stroke="{INK}" stroke-width="0.9"/>"#);
        let (middle, label) = (frame.y(0.5), Escaped(&self.y.label));
        put!(
            out,
            r#"<text transform="translate(14 {middle:.1}) rotate(-90)" text-anchor="middle">{label}</text>"#
        );
    }

    /// Gives the height of the chart down to its label.
    pub(super) fn x_axis(&self, out: &mut String, frame: &Frame) -> f64 {
        let Frame { left, right, bottom, .. } = *frame;
        let ticks = self.x.scale.ticks();
        let longest =
            ticks.iter().map(|tick| width(&shortened(&tick.label, 20), FONT)).fold(0.0, f64::max);
        let slanted = self.has_names() && longest * ticks.len() as f64 > right - left;
        let mut axis = format!("M{left:.1} {bottom}H{right}");
        if self.has_names() && ticks.len() <= 40 {
            let between = (1..ticks.len()).map(|index| frame.x(index as f64 / ticks.len() as f64));
            let grid: String = between.map(|x| format!("M{x:.1} {}V{bottom}", frame.top)).collect();
            put!(out, r#"<path d="{grid}" {GRID}/>"#);
        }
        let mut free = f64::NEG_INFINITY;
        for Tick { share, label } in &ticks {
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
}
