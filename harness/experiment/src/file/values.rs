//! Kinds of value that several parts of the file have.

use std::fmt::Display;
use std::time::Duration;

use icn_input::keys::{Field, Shape};
use icn_input::yaml::Node;
use icn_input::{Error, Result, units, unknown};

/// It is printed in tables, so it is one line.
pub fn name(text: &str) -> Result<String> {
    let name = text.trim();
    if name.is_empty() || name.chars().count() > 100 || name.contains(char::is_control) {
        return Err(Error::new("a name is one line of 1 to 100 characters"));
    }
    Ok(name.to_owned())
}

pub fn positive(text: &str) -> Result<u64> {
    match units::count(text)? {
        0 => Err(Error::new("this number must be 1 or more")),
        count => Ok(count),
    }
}

pub fn positive_time(text: &str) -> Result<Duration> {
    let time = units::duration(text)?;
    if time.is_zero() { Err(Error::new("this time must be more than zero")) } else { Ok(time) }
}

// Numbers, each of which may be a list to sweep over.
pub const COUNT: Shape = Shape::Swept(&Shape::Count);
pub const POSITIVE: Shape = Shape::Swept(&Shape::Positive);
pub const TIME: Shape = Shape::Swept(&Shape::Time);
pub const FREQUENCY: Shape = Shape::Swept(&Shape::AnyOf(&[Shape::Text, Shape::Number]));
pub const DILATION: Shape = Shape::Swept(&Shape::AnyOf(&[Shape::Number, Shape::Words(&["auto"])]));

/// How many a second, from `20/s`, `30/min` or `20`.
pub fn frequency(text: &str) -> Result<f64> {
    let (count, unit) = text.split_once('/').unwrap_or((text, "s"));
    let period = units::duration(unit).or_else(|_| units::duration(&format!("1{}", unit.trim())));
    if let (Ok(count), Ok(period)) = (units::number(count), period) {
        let rate = count / period.as_secs_f64();
        if rate > 0.0 && rate.is_finite() {
            return Ok(rate);
        }
    }
    Err(Error::new(format_args!("`{text}` is not a rate, such as 20/s")))
}

/// The meaning of the word `text`, in whatever letter case it was typed.
pub fn one_of<T: Copy>(what: &str, text: &str, choices: &[(&str, T)]) -> Result<T> {
    match choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(text)) {
        Some(&(_, meaning)) => Ok(meaning),
        None => Err(unknown(what, text, words(choices))),
    }
}

pub fn words<T>(choices: &[(&str, T)]) -> Vec<String> {
    choices.iter().map(|&(word, _)| word.to_owned()).collect()
}

/// One value, or a list that is not empty.
pub fn at_least_one(node: &Node) -> Result<&[Node]> {
    match node.one_or_many() {
        [] => Err(node.error("this list is empty; give at least one value")),
        items => Ok(items),
    }
}

/// One name, or a list that is not empty.
pub fn names(node: &Node) -> Result<Vec<String>> {
    at_least_one(node)?.iter().map(|name| name.text().map(str::to_owned)).collect()
}

/// The values of a key that may hold a list. Empty if the key is absent.
pub fn distinct<T: PartialEq, E: Display>(
    field: Field,
    parser: impl Fn(&str) -> Result<T, E>,
) -> Result<Vec<T>> {
    distinct_nodes(field, |item| item.parse(&parser))
}

/// As [`distinct`], for a reader that needs more than the text.
pub fn distinct_nodes<T: PartialEq>(
    field: Field,
    read: impl Fn(&Node) -> Result<T>,
) -> Result<Vec<T>> {
    distinct_items(field.read(at_least_one)?.unwrap_or_default(), read)
}

pub fn distinct_items<T: PartialEq>(
    items: &[Node],
    read: impl Fn(&Node) -> Result<T>,
) -> Result<Vec<T>> {
    let mut values = Vec::new();
    for item in items {
        let value = read(item)?;
        if let Some(first) = values.iter().position(|other| *other == value) {
            return Err(item.repeats(format_args!("`{}`", item.text()?), &items[first]));
        }
        values.push(value);
    }
    Ok(values)
}
