//! Reads `links`, which sets delays, loss, rates and costs over any map.

use std::ops::RangeInclusive;

use icn_input::keys::{Key, Keys, Shape};
use icn_input::yaml::Node;
use icn_input::{Error, Result, declare_keys, units};
use icn_topology::{QUEUE, QUEUE_HELP, parse_queue};

use super::values::COUNT;
use crate::spec::LinkRanges;

pub const LINKS: Shape = Shape::Defined(
    "Links",
    &Shape::Described(
        "Values for every link. Each link draws its own from a range such as 1ms..5ms. A list is a sweep.",
        &Shape::Map(LinksKeys::ALL),
    ),
);

const VALUE_OR_RANGE: Shape = Shape::Swept(&Shape::AnyOf(&[Shape::Text, Shape::Number]));

declare_keys! {
    struct LinksKeys {
        delay: Key::optional("delay", VALUE_OR_RANGE),
        jitter: Key::optional("jitter", VALUE_OR_RANGE),
        loss: Key::optional("loss", VALUE_OR_RANGE),
        rate: Key::optional("rate", VALUE_OR_RANGE).help("Such as 10Mbit, or `none`."),
        queue: Key::optional("queue", Shape::Swept(&QUEUE)).help(QUEUE_HELP),
        cost: Key::optional("cost", VALUE_OR_RANGE),
        seed: Key::optional("seed", COUNT).help("Keeps the values the same in every repetition."),
    }
}

pub fn links(node: &Node) -> Result<LinkRanges> {
    let keys = LinksKeys::read(node)?;
    let rate = |text: &str| match units::rate_limit(text) {
        Ok(None) => Ok(None),
        _ => range(text, units::rate).map(Some),
    };
    Ok(LinkRanges {
        delay: keys.delay.parse(|text| range(text, units::duration))?,
        jitter: keys.jitter.parse(|text| range(text, units::duration))?,
        loss: keys.loss.parse(|text| range(text, units::loss))?,
        rate: keys.rate.parse(rate)?,
        queue: keys.queue.parse(parse_queue)?,
        cost: keys.cost.parse(|text| range(text, units::cost))?,
        seed: keys.seed.parse(units::count)?,
    })
}

/// `1ms..5ms`, or one value as a range of its own.
fn range<T: PartialOrd>(text: &str, parse: fn(&str) -> Result<T>) -> Result<RangeInclusive<T>> {
    let (least, most) = text.split_once("..").unwrap_or((text, text));
    let (least, most) = (least.trim(), most.trim());
    if text.contains("..") && (least.is_empty() || most.is_empty() || most.starts_with('.')) {
        return Err(Error::new("a range is two values with two dots between, as in 1ms..5ms"));
    }
    let range = parse(least)?..=parse(most)?;
    if range.is_empty() {
        return Err(Error::new(format_args!("this range runs backwards; write {most}..{least}")));
    }
    Ok(range)
}
