//! Edge lists, and CSV as spreadsheets save it: one link to a row, with or without a header.

mod cells;
mod header;
mod layout;
mod numbers;

use icn_input::{Result, nearest};

use super::attributes::{Attributes, Column, Property};
use super::draft::Draft;
use super::elements::Edge;
use super::{content_lines, signed_number};
use cells::{Cell, Row, Separator, rows};
use header::{Header, Heading};
pub use layout::has_header;
use layout::{TableLayout, filled, is_blank, without_hint};
use numbers::Decimals;

struct Table<'a, 'b> {
    draft: &'b mut Draft<'a>,
    separator: Separator,
    decimals: Decimals,
    attributes: Attributes,
    links: usize,
    /// The ends of the first link, for as long as no other link has either.
    lone_first: Option<[&'a str; 2]>,
}

pub fn read(draft: &mut Draft) -> Result<()> {
    let TableLayout { separator, header } = TableLayout::find(draft.text());
    let text = without_hint(draft.text());
    let (start, header) = header.unzip();
    let is_value = |column: usize| match &header {
        Some(header) => header.headings.get(column).is_some_and(|heading| heading.column.is_some()),
        None => column >= 2,
    };
    let body = rows(text, separator).skip(start.map_or(0, |start| start + 1)).flatten();
    let cells = body.filter(|row| !row.is_comment).flat_map(|row| match header {
        Some(_) => row.cells.into_iter().enumerate(),
        None => filled(&row, separator).into_iter().enumerate(),
    });
    let values = cells.filter(|(column, _)| is_value(*column)).map(|(_, cell)| cell.raw);
    let decimals = Decimals::of(values, separator);
    let attributes = Attributes::default();
    let mut table = Table { draft, separator, decimals, attributes, links: 0, lone_first: None };

    let mut titles = None;
    for (index, row) in rows(text, separator).enumerate() {
        let row = row.map_err(|error| table.draft.error(error.at, error.message))?;

        match &header {
            Some(header) if Some(index) == start => {
                table.check_header(header, &row)?;
                titles = Some(row);
            }
            _ if row.is_comment && (separator == Separator::Spaces || row.cells.len() < 2) => {}
            _ if row.is_comment => table.draft.notes.count("skipped # row(s) marked as comments"),
            _ if Some(index) < start => {
                table.draft.notes.count("skipped # row(s) above the header")
            }
            _ if titles.as_ref().is_some_and(|titles| row.repeats(titles)) => {
                table.draft.notes.count("skipped # repeat(s) of the header");
            }
            Some(header) => table.headed_row(header, &row)?,
            None => table.bare_row(&filled(&row, separator))?,
        }
    }
    if table.links == 0 {
        let message = "found no link; this is none of the known formats, and an edge list has two \
                       routers on each row, as in `a,b`, or columns named `from` and `to`";
        return Err(draft.error(content_lines(text).last().unwrap_or(text), message));
    }
    if let Some([a, b]) = table.lone_first.filter(|_| header.is_none() && table.links > 1) {
        draft.notes.say(format_args!(
            "took `{a}` and `{b}` for routers (as titles, write `from` and `to`)"
        ));
    }
    if draft.reading.keeps_directions {
        draft.infer_partial_direction();
    } else {
        draft.infer_direction();
    }
    Ok(())
}

impl<'a> Table<'a, '_> {
    fn check_header(&mut self, header: &Header, row: &Row) -> Result<()> {
        const USUAL: [&str; 6] = ["weight", "metric", "delay", "latency", "jitter", "bandwidth"];
        let mut seen = Vec::new();
        for (index, Heading { title, column }) in header.headings.iter().enumerate() {
            match column {
                Some(column) if seen.contains(&column.property) => {
                    let at = row.get(index).map_or("", |cell| cell.raw);
                    let message = format!("`{title}` gives the same thing as an earlier column");
                    return Err(self.draft.error(at, message));
                }
                Some(column) => seen.push(column.property),
                None if header.ends.contains(&index) || title.is_empty() => {}
                None => {
                    let word = title.split(|c: char| !c.is_alphabetic()).next().unwrap_or(title);
                    self.draft.notes.ignore(&match nearest(word, USUAL) {
                        Some(near) => format!("column `{title}` (did you mean `{near}`?)"),
                        None => format!("column `{title}`"),
                    });
                }
            }
        }
        if !header.is_certain {
            let [a, b] = header.ends.map(|end| &header.headings[end].title);
            self.draft
                .notes
                .say(format_args!("took `{a}` and `{b}` for a header, not for routers"));
        }
        Ok(())
    }

    /// Both ends, or `None` for a row that is no link.
    fn ends(&mut self, ends: [Option<Cell<'a>>; 2]) -> Result<Option<[Cell<'a>; 2]>> {
        let is_total = |cell: Cell| {
            let word = cell.raw.trim_end_matches(':').to_lowercase();
            ["total", "totals", "grand total", "sum", "summe"].contains(&word.as_str())
        };
        match ends.map(|end| end.filter(|cell| !cell.raw.is_empty())) {
            [Some(a), Some(b)] => return Ok(Some([a, b])),
            [None, None] => self.draft.notes.count("skipped # row(s) with no router"),
            [Some(only), None] | [None, Some(only)] if is_total(only) => {
                self.draft.notes.count("skipped # row(s) of totals");
            }
            [Some(only), None] | [None, Some(only)] => {
                let message = "a link needs two routers, and this row has one";
                return Err(self.draft.error(only.raw, message));
            }
        }
        Ok(None)
    }

    fn link(&mut self, ends: [Cell<'a>; 2], edge: Edge) -> Result<()> {
        let names = ends.map(|end| end.raw);
        self.lone_first = match self.links {
            0 => Some(names),
            _ => self.lone_first.filter(|first| !names.iter().any(|name| first.contains(name))),
        };
        self.links += 1;
        self.draft.link([&ends[0].text(), &ends[1].text()], edge, ends[0].raw)
    }

    fn headed_row(&mut self, header: &Header, row: &Row<'a>) -> Result<()> {
        let Some(ends) = self.ends(header.ends.map(|end| row.get(end)))? else { return Ok(()) };
        let values = values(&row.cells, self.separator);
        // In such a row, a comma or a space inside a value would have shifted the others.
        let may_shift = matches!(self.separator, Separator::Spaces | Separator::Character(','));
        if let Some((at, _)) = values.get(header.headings.len()).filter(|_| may_shift) {
            let message = "this row has more cells than the header; give the column a title, or \
                           put quotes round a value that holds the separator";
            return Err(self.draft.error(at, message));
        }
        let mut edge = Edge::default();
        for index in 0..header.headings.len().max(values.len()) {
            let (title, column) = match header.headings.get(index) {
                Some(heading) => (heading.title.as_str(), heading.column.as_ref()),
                None => ("", None),
            };
            match (values.get(index).filter(|(_, text)| !is_blank(text)), column) {
                (Some((at, text)), Some(column)) => self.set(&mut edge, title, column, at, text)?,
                (Some(_), None) if title.is_empty() => {
                    self.draft.notes.ignore("a column with no title")
                }
                (None, Some(column)) if column.property != Property::Cost => {
                    self.draft.notes.count("set nothing for # empty cell(s)");
                }
                _ => {}
            }
        }
        self.link(ends, edge)
    }

    fn set(
        &mut self,
        edge: &mut Edge,
        title: &str,
        column: &Column,
        at: &str,
        text: &str,
    ) -> Result<()> {
        let text = self.decimals.plain(text).map_err(|error| self.draft.error(at, error))?;
        match self.draft.set(edge, column, &text) {
            Ok(()) => {}
            Err(_) if column.property == Property::Length && column.lacks_unit(&text) => {
                self.draft.notes.ignore(&format!("column `{title}` (no unit)"));
            }
            Err(error) if column.lacks_unit(&text) => {
                let hint = "the unit may also follow the column's title, in brackets";
                return Err(self.draft.error(at, format_args!("{error}; {hint}")));
            }
            Err(error) => return Err(self.draft.error(at, error)),
        }
        Ok(())
    }

    /// Two routers, then values that their units tell apart, or NetworkX's `{'weight': 2}`.
    fn bare_row(&mut self, cells: &[Cell<'a>]) -> Result<()> {
        if self.links == 0 && cells.len() == 1 {
            self.draft.notes.count("skipped # row(s) above the first link");
            return Ok(());
        }
        let Some(ends) = self.ends([0, 1].map(|end| cells.get(end).copied()))? else {
            return Ok(());
        };
        let mut edge = Edge::default();
        if cells.get(2).is_some_and(|cell| cell.raw.starts_with('{')) {
            let dictionary = cells[2..].iter().map(|cell| cell.raw).collect::<Vec<_>>().join(" ");
            for (key, value) in dictionary.split(',').filter_map(|pair| pair.split_once(':')) {
                let [key, value] = [key, value].map(|t| t.trim_matches([' ', '{', '}', '\'', '"']));
                self.attributes.set_on_edge(&mut edge, key, value, self.draft.notes);
            }
            return self.link(ends, edge);
        }
        let mut seen = Vec::new();
        for (at, text) in values(cells, self.separator).iter().skip(2).filter(|(_, t)| !is_blank(t))
        {
            let text = self.decimals.plain(text).map_err(|error| self.draft.error(at, error))?;
            let Some(column) = by_unit(&text).filter(|column| !seen.contains(&column.property))
            else {
                let hint = "name the columns in a first row, as in `from,to,cost,delay (ms)`";
                return Err(self
                    .draft
                    .error(at, format_args!("cannot tell what `{at}` is; {hint}")));
            };
            column.set(&mut edge, &text)?;
            seen.push(column.property);
        }
        self.link(ends, edge)
    }
}

/// Each cell's place and text, with a unit that a space split off put back on its number.
fn values<'a>(cells: &[Cell<'a>], separator: Separator) -> Vec<(&'a str, String)> {
    let mut values: Vec<(&str, String)> = Vec::new();
    for cell in cells {
        let is_unit = separator == Separator::Spaces
            && values.len() > 2
            && cell.raw.starts_with(|first: char| first.is_alphabetic() || first == '%')
            && by_unit(&format!("1{}", cell.raw)).is_some_and(|c| c.property != Property::Cost);
        match values.last_mut() {
            Some((_, number)) if is_unit && signed_number(number).is_some() => {
                number.push_str(cell.raw)
            }
            _ => values.push((cell.raw, cell.text().into_owned())),
        }
    }
    values
}

/// What a value's own unit says that it is.
fn by_unit(text: &str) -> Option<Column> {
    use Property::{Cost, Delay, Length, Loss, Rate};
    // `m` could be minutes, metres or megabits.
    let is_ambiguous = text.strip_suffix(['m', 'M']).and_then(signed_number).is_some();
    let mut columns = [Cost, Delay, Rate, Loss, Length].map(|p| Column::new(p, "")).into_iter();
    columns.find(|column| !is_ambiguous && column.set(&mut Edge::default(), text).is_ok())
}
