//! The dashed lines that mark events on a chart, with their labels in rows above the frame.

use super::axes::{Frame, SMALL_FONT};
use super::chart::{Chart, Mark};
use crate::text::{Escaped, put, shortened, width};

const MOST_ROWS: usize = 6;
const ROW_HEIGHT: f64 = 13.0;
const LONGEST_LABEL: usize = 24;

pub struct PlacedMark {
    x: f64,
    label: String,
    label_left: f64,
    /// `None` if it has no label, or no row has room for it.
    row: Option<usize>,
}

/// Puts each label in the first row that has room.
pub fn place(chart: &Chart, frame: &Frame) -> Vec<PlacedMark> {
    let mut row_ends = [f64::NEG_INFINITY; MOST_ROWS];
    let mut placed = Vec::new();
    for Mark { x, label } in &chart.marks {
        let x = frame.x(chart.x.scale.place(*x));
        let label = shortened(label, LONGEST_LABEL);
        let length = width(&label, SMALL_FONT);
        let label_left = (x + 3.0).min(frame.right + 16.0 - length);
        let row = row_ends.iter().position(|&end| end <= label_left).filter(|_| !label.is_empty());
        if let Some(row) = row {
            row_ends[row] = label_left + length + 4.0;
        }
        placed.push(PlacedMark { x, label, label_left, row });
    }
    placed
}

/// The room that the labels need above the frame.
pub fn height(marks: &[PlacedMark]) -> f64 {
    last_row(marks).map_or(0.0, |row| ROW_HEIGHT * (row + 1) as f64)
}

fn last_row(marks: &[PlacedMark]) -> Option<usize> {
    marks.iter().filter_map(|mark| mark.row).max()
}

pub fn draw(out: &mut String, frame: &Frame, marks: &[PlacedMark]) {
    // The first row is the highest, so that a mark's line passes to the left of later labels.
    let last_row = last_row(marks).unwrap_or(0);
    for PlacedMark { x, label, label_left, row } in marks {
        let y = row.map(|row| frame.top - 4.0 - ROW_HEIGHT * (last_row - row) as f64);
        let top = y.map_or(frame.top, |y| if label_left > x { y - 8.0 } else { y + 2.0 });
        put!(
            out,
            r##"<path d="M{x:.1} {top}V{}" stroke="#555555" stroke-width="0.7" stroke-dasharray="3 2"/>"##,
            frame.bottom
        );
        if let Some(y) = y {
            put!(
                out,
                r#"<text x="{label_left:.1}" y="{y}" font-size="{SMALL_FONT}">{}</text>"#,
                Escaped(label)
            );
        }
    }
}
