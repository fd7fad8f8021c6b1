//! Reads `repeat`: a number, or how narrow the intervals must become.

use icn_input::keys::{Key, Keys, Shape};
use icn_input::yaml::Node;
use icn_input::{Error, Result, declare_keys, units};

use crate::results::Precision;
use crate::spec::Repeat;

const MAX_REPEAT: usize = 100_000;
/// Two repetitions agree by luck too often to stop on.
const FEWEST: usize = 3;

const TIMES: Shape = Shape::PositiveUpTo(MAX_REPEAT as u64);
pub const REPEAT: Shape = Shape::AnyOf(&[TIMES, Shape::Map(PrecisionKeys::ALL)]);

declare_keys! {
    struct PrecisionKeys {
        within: Key::required("within", Shape::Text)
            .help("Repeats until each ratio's interval is this close to it, such as 10%."),
        at_least: Key::optional("at-least", TIMES).help("3 or more; 3 when absent."),
        at_most: Key::required("at-most", TIMES),
    }
}

pub fn read(node: &Node, has_baseline: bool) -> Result<Repeat> {
    if !node.is_map() {
        return node.parse(parse_repeat).map(Repeat::Times);
    }
    let keys = PrecisionKeys::read(node)?;
    let within = keys.within.require()?.parse(percentage)?;
    let at_least = keys.at_least.parse(|text| no_fewer(text, FEWEST))?.unwrap_or(FEWEST);
    let at_most = keys.at_most.require()?.parse(|text| no_fewer(text, at_least))?;
    if !has_baseline {
        return Err(
            node.error("`within` bounds the ratios to a baseline; name one under `baseline`")
        );
    }
    Ok(Repeat::Until(Precision { within, at_least, at_most }))
}

pub fn parse_repeat(text: &str) -> Result<usize> {
    match units::count(text)? {
        count @ 1..=MAX_REPEAT => Ok(count),
        _ => Err(Error::new(format_args!("`repeat` is from 1 to {MAX_REPEAT}, not {text}"))),
    }
}

fn no_fewer(text: &str, fewest: usize) -> Result<usize> {
    match parse_repeat(text)? {
        count if count >= fewest => Ok(count),
        _ => Err(Error::new(format_args!(
            "this must be {fewest} or more: `at-least` is {FEWEST} or more, and `at-most` is no less"
        ))),
    }
}

fn percentage(text: &str) -> Result<f64> {
    match text.trim().strip_suffix('%').map(|digits| units::number(digits.trim())) {
        Some(Ok(percent)) if percent > 0.0 => Ok(percent / 100.0),
        _ => Err(Error::new(format_args!("`{text}` is not a percentage above 0, such as 10%"))),
    }
}
