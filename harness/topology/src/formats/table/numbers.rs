//! Numbers as spreadsheets show them. `1.500` and `1,500` each have two meanings, which only the
//! rest of the table can tell apart.

use icn_input::{Error, Result};

use super::cells::Separator;

/// The decimal mark of a table.
#[derive(Clone, Copy)]
pub enum Decimals {
    Mark(char),
    /// Nothing shows it, and the file may come from where a point separates thousands.
    Unknown,
    /// Nothing shows it, and a point is the decimal mark by custom.
    Customary,
}

/// The number at the start of a value, and the rest.
fn split(text: &str) -> (&str, &str) {
    let in_number = |c: char| c.is_ascii_digit() || ".,'’".contains(c) || c.is_whitespace();
    let number = text[..text.find(|c| !in_number(c)).unwrap_or(text.len())].trim_end();
    (number, &text[number.len()..])
}

/// Whether `mark` splits a whole number into thousands.
fn is_grouped(number: &str, mark: impl Fn(char) -> bool) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let mut groups = number.split(mark);
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && first.len() < number.len()
        && is_digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// The decimal mark that this value shows beyond doubt.
fn evidence(text: &str) -> Option<char> {
    let (number, _) = split(text);
    let last = number.chars().rfind(|c| ".,".contains(*c))?;
    match number.matches(last).count() {
        1 if is_grouped(number, |c| c == last) => None,
        1 => Some(last),
        _ => Some(other(last)),
    }
}

fn other(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

impl Decimals {
    pub fn of<'a>(values: impl Iterator<Item = &'a str>, separator: Separator) -> Decimals {
        let mut marks = values.filter_map(evidence);
        match marks.next() {
            Some(mark) if marks.all(|other| other == mark) => Decimals::Mark(mark),
            None if separator != Separator::Character(';') => Decimals::Customary,
            _ => Decimals::Unknown,
        }
    }

    /// The value with a decimal point, and nothing between its thousands.
    pub fn plain(self, text: &str) -> Result<String> {
        let (number, unit) = split(text);
        let mark = match (evidence(text), self) {
            (Some(mark), _) | (None, Decimals::Mark(mark)) => mark,
            (None, Decimals::Customary) if !number.contains(',') => '.',
            (None, _) if !number.contains(['.', ',']) => '.',
            (None, _) => {
                let (large, small) = (number.replace(['.', ','], ""), number.replace(',', "."));
                return Err(Error::new(format_args!(
                    "`{text}` could mean {large} or {small}; write {large}, or {small}0"
                )));
            }
        };
        let (whole, fraction) = number.split_at(number.rfind(mark).unwrap_or(number.len()));
        let separates = |c: char| c != mark && !c.is_ascii_digit();
        if whole.contains(separates) && !is_grouped(whole, separates) {
            return Err(Error::new(format_args!("`{text}` is not a number")));
        }
        Ok(format!("{}{}{unit}", whole.replace(separates, ""), fraction.replace(mark, ".")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_other_values_settle_what_a_mark_means() {
        let read = |values: [&str; 2], separator| {
            let decimals = Decimals::of(values.into_iter(), Separator::Character(separator));
            decimals.plain(values[0]).ok()
        };
        for (values, separator, plain) in [
            (["1.500", "2,5"], ';', Some("1500")),
            (["1.500 ms", "2.5"], ';', Some("1.500 ms")),
            (["1,500", "2,5 ms"], ';', Some("1.500")),
            (["1,500", "2.5"], ',', Some("1500")),
            (["1.500", "2"], ',', Some("1.500")),
            (["1 500,5", "2"], ';', Some("1500.5")),
            (["1,000,000", "2"], ',', Some("1000000")),
            (["1.500", "2"], ';', None),
            (["1,500", "2"], ',', None),
            (["10.0.0.1", "2"], ',', None),
        ] {
            assert_eq!(read(values, separator).as_deref(), plain, "{values:?}");
        }
    }
}
