//! Splits text into rows of cells. Unlike a CSV crate, this also splits on runs of spaces, allows
//! a space before a quote, and gives each cell as a slice of the text for errors to point at.

use std::borrow::Cow;

use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Character(char),
    Spaces,
}

#[derive(Clone, Copy, Debug)]
pub struct Cell<'a> {
    /// Without its outer quotes and spaces.
    pub raw: &'a str,
    quoted: bool,
}

impl<'a> Cell<'a> {
    pub fn text(self) -> Cow<'a, str> {
        if self.quoted { self.raw.replace("\"\"", "\"").into() } else { self.raw.into() }
    }
}

pub struct Row<'a> {
    /// With no empty ones at the end.
    pub cells: Vec<Cell<'a>>,
    /// For a comment, the cells are what follows its mark.
    pub is_comment: bool,
}

impl<'a> Row<'a> {
    pub fn repeats(&self, other: &Row) -> bool {
        self.cells.iter().map(|cell| cell.raw).eq(other.cells.iter().map(|cell| cell.raw))
    }

    /// The cell in this column, unless it is empty.
    pub fn get(&self, column: usize) -> Option<Cell<'a>> {
        self.cells.get(column).copied().filter(|cell| !cell.raw.is_empty())
    }
}

/// Where the text cannot be split, and why.
pub struct SplitError<'a> {
    pub at: &'a str,
    pub message: String,
}

/// The rows that are not empty. The first error ends them.
pub fn rows(
    mut text: &str,
    separator: Separator,
) -> impl Iterator<Item = Result<Row<'_>, SplitError<'_>>> {
    std::iter::from_fn(move || {
        while !text.is_empty() {
            let start = text.trim_start_matches(' ');
            let comment = ["#", "%", "//"].iter().find_map(|mark| start.strip_prefix(mark));
            let cells = match comment {
                Some(comment) => {
                    let mut line;
                    (line, text) = comment.split_once('\n').unwrap_or((comment, ""));
                    Ok(split_row(&mut line, separator).unwrap_or_default())
                }
                None => split_row(&mut text, separator).inspect_err(|_| text = ""),
            };
            if !cells.as_ref().is_ok_and(Vec::is_empty) {
                return Some(cells.map(|cells| Row { cells, is_comment: comment.is_some() }));
            }
        }
        None
    })
}

/// Takes one row off the front of `text`.
fn split_row<'a>(
    text: &mut &'a str,
    separator: Separator,
) -> Result<Vec<Cell<'a>>, SplitError<'a>> {
    let is_padding =
        |c: char| c.is_whitespace() && c != '\n' && Separator::Character(c) != separator;
    let ends_cell = |c: char| match separator {
        Separator::Character(separator) => c == separator || c == '\n',
        Separator::Spaces => c.is_whitespace(),
    };
    let (mut cells, mut empty) = (Vec::new(), Vec::new());
    loop {
        let mut rest = text.trim_start_matches(is_padding);
        if separator == Separator::Spaces && rest.starts_with('#') {
            rest = &rest[rest.find('\n').unwrap_or(rest.len())..];
        }
        let (cell, after) = match rest.strip_prefix('"') {
            Some(inner) => {
                let end = closing_quote(inner)
                    .ok_or(SplitError { at: rest, message: "this quote is never closed".into() })?;
                let after = &inner[end + 1..];
                let (stray, after) = after.split_at(after.find(ends_cell).unwrap_or(after.len()));
                if !stray.trim().is_empty() {
                    return Err(SplitError {
                        at: stray,
                        message: "there is text after the closing quote".into(),
                    });
                }
                (Cell { raw: inner[..end].trim(), quoted: true }, after)
            }
            None => {
                let (raw, after) = rest.split_at(rest.find(ends_cell).unwrap_or(rest.len()));
                (Cell { raw: raw.trim(), quoted: false }, after)
            }
        };
        // A spreadsheet may pad a row with thousands of empty cells.
        if !cell.raw.is_empty() {
            cells.append(&mut empty);
            cells.push(cell);
            limits::ATTRIBUTES
                .check(cells.len())
                .map_err(|error| SplitError { at: cell.raw, message: error.to_string() })?;
        } else if limits::ATTRIBUTES.check(empty.len()).is_ok() {
            empty.push(cell);
        }
        let mut after = after.chars();
        let end = after.next();
        *text = after.as_str();
        if matches!(end, None | Some('\n')) {
            return Ok(cells);
        }
    }
}

/// Two quotes in a row stand for one.
fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        from = at + 2;
    }
}
