//! Works out how a table is laid out: its separator, and its header if it has one.

use super::cells::{Cell, Row, Separator, rows};
use super::header::Header;

/// In the order in which a tie is settled.
const SEPARATORS: [Separator; 5] = [
    Separator::Character('\t'),
    Separator::Character(';'),
    Separator::Character(','),
    Separator::Character('|'),
    Separator::Spaces,
];
/// How many rows are looked at to find the layout.
const SAMPLE: usize = 200;
const HEADER_WITHIN: usize = 30;

pub struct TableLayout {
    pub separator: Separator,
    /// With the number of rows before it.
    pub header: Option<(usize, Header)>,
}

pub fn has_header(text: &str) -> bool {
    TableLayout::find(text).header.is_some()
}

/// Excel may name its separator in a first line, such as `sep=;`.
pub fn without_hint(text: &str) -> &str {
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    if first.trim_matches('"').to_lowercase().starts_with("sep=") { rest } else { text }
}

impl TableLayout {
    pub fn find(text: &str) -> TableLayout {
        let text = without_hint(text);
        let layouts = SEPARATORS.map(|separator| {
            let sample: Vec<Row> = rows(text, separator).take(SAMPLE).flatten().collect();
            let header = find_header(&sample, separator);
            let links = sample.iter().filter(|row| is_link(row, separator)).count();
            // Any header outweighs any number of rows that only look like links.
            (if header.is_some() { usize::MAX } else { links }, TableLayout { separator, header })
        });
        let best = layouts.into_iter().rev().max_by_key(|(score, _)| *score);
        best.map_or(TableLayout { separator: Separator::Spaces, header: None }, |(_, layout)| {
            layout
        })
    }
}

/// The header may follow titles and notes, and may itself be the last comment above the links.
fn find_header(sample: &[Row], separator: Separator) -> Option<(usize, Header)> {
    let mut commented = None;
    let mut only_titles = true;
    for (index, row) in sample.iter().enumerate().take(HEADER_WITHIN) {
        match Header::read(row, separator) {
            Some(header) if row.is_comment && header.is_certain && only_titles => {
                commented = Some((index, header));
            }
            _ if row.is_comment => {}
            Some(header) => {
                // `src dst` and `node1 node2` are links, if other rows have those routers.
                let is_router = |&end: &usize| {
                    let others =
                        sample.iter().filter(|other| !other.is_comment && !other.repeats(row));
                    others
                        .flat_map(|other| &other.cells)
                        .any(|cell| cell.raw == header.headings[end].title)
                };
                let is_first = only_titles && sample.len() > index + 1;
                let is_plain =
                    header.headings.len() > 2 || is_first && separator != Separator::Spaces;
                if header.is_certain && is_plain
                    || (header.is_certain || is_first) && !header.ends.iter().any(is_router)
                {
                    return Some((index, header));
                }
            }
            None => {}
        }
        only_titles &= row.is_comment || filled(row, separator).len() < 2;
    }
    commented
}

/// The cells from the first that is not empty, without an arrow between the first two.
pub fn filled<'a>(row: &Row<'a>, separator: Separator) -> Vec<Cell<'a>> {
    let mut cells = row.cells.clone();
    cells.drain(..cells.iter().take_while(|cell| cell.raw.is_empty()).count());
    // People line columns up with more than one tab.
    if separator == Separator::Character('\t') {
        cells.retain(|cell| !cell.raw.is_empty());
    }
    let is_arrow = |cell: &Cell| ["-", "--", "->", "<->", "–", "→"].contains(&cell.raw);
    if separator == Separator::Spaces && cells.len() > 2 && is_arrow(&cells[1]) {
        cells.remove(1);
    }
    cells
}

/// Whether the row makes sense as a link without a header.
fn is_link(row: &Row, separator: Separator) -> bool {
    let cells = filled(row, separator);
    let is_value =
        |cell: &Cell| cell.raw.starts_with(|c: char| c.is_ascii_digit() || ".{".contains(c));
    !row.is_comment
        && cells.len() >= 2
        && cells.get(2).is_none_or(|c| is_blank(c.raw) || is_value(c))
}

pub fn is_blank(text: &str) -> bool {
    ["", "-", "n/a"].iter().any(|blank| text.eq_ignore_ascii_case(blank))
}
