//! Edge lists, and CSV as spreadsheets save it: one link to a row, with or without a header.

mod cells;
mod header;

use std::collections::HashMap;

use super::attributes::{Attributes, Column, Property};
use super::draft::{Draft, Edge};
use super::signed_number;
use crate::input::{Result, nearest};
use cells::{Cell, Row, Separator, rows};
use header::Header;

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
const NAME_COLUMNS: &str = "name the columns in a first row, as in `from,to,cost,delay (ms)`";

struct Layout {
    separator: Separator,
    /// With the number of rows before it.
    header: Option<(usize, Header)>,
}

pub fn has_header(text: &str) -> bool {
    Layout::find(text).header.is_some()
}

/// Excel may name its separator in a first line, such as `sep=;`.
fn without_hint(text: &str) -> &str {
    let (first, rest) = text.split_once('\n').unwrap_or((text, ""));
    if first.trim_matches('"').to_lowercase().starts_with("sep=") { rest } else { text }
}

impl Layout {
    fn find(text: &str) -> Layout {
        let text = without_hint(text);
        let layouts = SEPARATORS.map(|separator| {
            let sample: Vec<Row> = rows(text, separator).take(SAMPLE).flatten().collect();
            let header = find_header(text, &sample, separator);
            let links = sample.iter().filter(|row| is_link(row, separator)).count();
            // Any header outweighs any number of rows that only look like links.
            (if header.is_some() { usize::MAX } else { links }, Layout { separator, header })
        });
        let best = layouts.into_iter().rev().max_by_key(|(score, _)| *score);
        best.map_or(Layout { separator: Separator::Spaces, header: None }, |(_, layout)| layout)
    }
}

/// The header may follow titles and notes, but no link.
fn find_header(text: &str, sample: &[Row], separator: Separator) -> Option<(usize, Header)> {
    let mut found = None;
    let mut only_titles = true;
    for (index, row) in sample.iter().enumerate().take(30) {
        let is_named_later = |cell: &Cell| {
            let later = rows(text, separator).skip(index + 1).flatten();
            later.flat_map(|row| row.cells).any(|other| other.raw == cell.raw)
        };
        let is_first = only_titles && sample.len() > index + 1;
        let header = Header::read(row, separator).filter(|header| {
            let mut ends = header.ends.iter().filter_map(|&end| row.cells.get(end));
            let has_values = header.columns.len() > 2;
            header.is_certain && (only_titles || has_values)
                || (is_first || header.is_certain) && !row.is_comment && !ends.any(is_named_later)
        });
        match header {
            Some(header) if row.is_comment => {
                found = Some((index, header)).filter(|_| only_titles).or(found)
            }
            Some(header) => return Some((index, header)),
            None => only_titles &= row.is_comment || filled(row, separator).len() < 2,
        }
    }
    found
}

/// The cells that are not empty, without an arrow between the first two.
fn filled<'a>(row: &Row<'a>, separator: Separator) -> Vec<Cell<'a>> {
    let mut cells = row.cells.clone();
    cells.retain(|cell| !cell.raw.is_empty());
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
    !row.is_comment && cells.len() >= 2 && cells.get(2).is_none_or(is_value)
}

pub fn read(draft: &mut Draft) -> Result<()> {
    let Layout { separator, header } = Layout::find(draft.text());
    let mut spellings = HashMap::new();
    let mut attributes = Attributes::default();
    for (index, row) in rows(without_hint(draft.text()), separator).enumerate() {
        let row = row.map_err(|(at, message)| draft.error(at, message))?;
        let (ends, edge) = match &header {
            Some((at, header)) if index == *at => {
                check_header(draft, header, &row)?;
                continue;
            }
            _ if row.is_comment => {
                if separator != Separator::Spaces && row.cells.len() > 1 {
                    draft.notes.count("skipped # row(s) marked as comments");
                }
                continue;
            }
            Some((at, _)) if index < *at => {
                draft.notes.count("skipped # row(s) above the header");
                continue;
            }
            Some((_, header)) if header.ends.iter().all(|&end| row.get(end).is_none()) => {
                draft.notes.count("skipped # row(s) that name no router");
                continue;
            }
            Some((_, header))
                if Header::read(&row, separator).is_some_and(|again| {
                    again.columns.iter().map(|c| &c.0).eq(header.columns.iter().map(|c| &c.0))
                }) =>
            {
                draft.notes.count("skipped # repeat(s) of the header");
                continue;
            }
            Some((_, header)) => headed_link(draft, header, &row, separator)?,
            None if spellings.is_empty() && filled(&row, separator).len() == 1 => {
                draft.notes.count("skipped # row(s) above the first link");
                continue;
            }
            None => bare_link(draft, &filled(&row, separator), &mut attributes)?,
        };
        draft.link([&ends[0].text(), &ends[1].text()], edge, ends[0].raw)?;
        for name in ends.map(|end| end.raw) {
            let (first, told) = spellings.entry(name.to_lowercase()).or_insert((name, false));
            if *first != name && !std::mem::replace(told, true) {
                draft
                    .notes
                    .count("kept apart # pair(s) of routers whose names differ only in case");
            }
        }
    }
    draft.infer_direction();
    Ok(())
}

fn check_header(draft: &mut Draft, header: &Header, row: &Row) -> Result<()> {
    const USUAL: [&str; 7] =
        ["weight", "metric", "delay", "latency", "jitter", "bandwidth", "capacity"];
    let mut seen = Vec::new();
    for (index, (title, column)) in header.columns.iter().enumerate() {
        match column {
            Some(column) if seen.contains(&column.property) => {
                let at = row.get(index).map_or("", |cell| cell.raw);
                let message = format!("`{title}` gives the same thing as an earlier column");
                return Err(draft.error(at, message));
            }
            Some(column) => seen.push(column.property),
            None if header.ends.contains(&index) || title.is_empty() => {}
            None => draft.notes.ignore(&match nearest(title, USUAL) {
                Some(near) => format!("column `{title}` (did you mean `{near}`?)"),
                None => format!("column `{title}`"),
            }),
        }
    }
    if !header.is_certain {
        let [a, b] = header.ends.map(|end| &header.columns[end].0);
        draft.notes.say(format_args!("took `{a}` and `{b}` for a header, not for routers"));
    }
    Ok(())
}

/// Each cell's text, with a unit that a space split off put back on its number.
fn values<'a>(cells: &[Cell<'a>], separator: Separator) -> Vec<(&'a str, String)> {
    let mut values: Vec<(&str, String)> = Vec::new();
    for cell in cells {
        let is_unit = separator == Separator::Spaces
            && values.len() > 2
            && signed_number(cell.raw).is_none()
            && !cell.raw.starts_with(|first: char| first.is_ascii_digit())
            && by_unit(&format!("1{}", cell.raw)).is_some();
        match values.last_mut() {
            Some((_, number)) if is_unit && signed_number(number).is_some() => {
                number.push_str(cell.raw)
            }
            _ => values.push((cell.raw, cell.text().into_owned())),
        }
    }
    values
}

fn headed_link<'a>(
    draft: &mut Draft,
    header: &Header,
    row: &Row<'a>,
    separator: Separator,
) -> Result<([Cell<'a>; 2], Edge)> {
    let [Some(a), Some(b)] = header.ends.map(|end| row.get(end)) else {
        let only = header.ends.iter().find_map(|&end| row.get(end)).map_or("", |cell| cell.raw);
        return Err(draft.error(only, "a link needs two routers, and this row has one"));
    };
    let mut edge = Edge::default();
    for (index, (at, text)) in values(&row.cells, separator).into_iter().enumerate() {
        match header.columns.get(index) {
            _ if ["", "-", "n/a"].iter().any(|blank| text.eq_ignore_ascii_case(blank)) => {}
            Some((title, Some(column))) => match column.set(&mut edge, &text) {
                Ok(()) => {}
                Err(_) if column.property == Property::Length && column.lacks_unit(&text) => {
                    draft.notes.ignore(&format!("column `{title}` (no unit)"));
                }
                Err(error) if column.lacks_unit(&text) => {
                    let hint = "the unit may also follow the column's title, in brackets";
                    return Err(draft.error(at, format_args!("{error}; {hint}")));
                }
                Err(error) => return Err(draft.error(at, error)),
            },
            Some((title, None)) if title.is_empty() => draft.notes.ignore("a column with no title"),
            Some(_) => {}
            // In such a row a comma or a space inside a value would have shifted the others.
            None if matches!(separator, Separator::Spaces | Separator::Character(',')) => {
                let message = "this row has more cells than the header; give the column a title, \
                               or put quotes round a value that holds the separator";
                return Err(draft.error(at, message));
            }
            None => draft.notes.ignore("a column with no title"),
        }
    }
    Ok(([a, b], edge))
}

/// What a value's own unit says that it is.
fn by_unit(text: &str) -> Option<Column> {
    use Property::{Cost, Delay, Length, Loss, Rate};
    // `m` could be minutes or metres.
    let number = text.strip_suffix(['m', 'M']).and_then(signed_number);
    let mut columns = [Cost, Delay, Rate, Loss, Length].map(|p| Column::new(p, "")).into_iter();
    columns.find(|column| number.is_none() && column.set(&mut Edge::default(), text).is_ok())
}

/// Two routers, then values that their units tell apart, or NetworkX's `{'weight': 2}`.
fn bare_link<'a>(
    draft: &mut Draft,
    cells: &[Cell<'a>],
    attributes: &mut Attributes,
) -> Result<([Cell<'a>; 2], Edge)> {
    let [a, b, rest @ ..] = cells else {
        let only = cells.first().map_or("", |cell| cell.raw);
        return Err(draft.error(only, "a link needs two routers, and this row has one"));
    };
    let mut edge = Edge::default();
    if rest.first().is_some_and(|cell| cell.raw.starts_with('{')) {
        let dictionary = rest.iter().map(|cell| cell.raw).collect::<Vec<_>>().join(" ");
        for (key, value) in dictionary.split(',').filter_map(|pair| pair.split_once(':')) {
            let [key, value] =
                [key, value].map(|text| text.trim_matches([' ', '{', '}', '\'', '"']));
            attributes.set_on_edge(&mut edge, key, value, draft.notes);
        }
        return Ok(([*a, *b], edge));
    }
    let mut seen = Vec::new();
    for (at, text) in values(cells, Separator::Spaces).into_iter().skip(2) {
        let Some(column) = by_unit(&text).filter(|column| !seen.contains(&column.property)) else {
            return Err(
                draft.error(at, format_args!("cannot tell what `{text}` is; {NAME_COLUMNS}"))
            );
        };
        column.set(&mut edge, &text)?;
        seen.push(column.property);
    }
    Ok(([*a, *b], edge))
}
