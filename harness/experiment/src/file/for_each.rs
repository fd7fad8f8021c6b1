//! Reads what a `for-each` goes over.

use std::ops::Range;

use icn_input::keys::{Key, Keys, Shape};
use icn_input::yaml::Node;
use icn_input::{Result, declare_keys, units};

use super::values::{one_of, positive, words};
use crate::results::Items;
use crate::spec::ForEach;

const ITEMS: &[(&str, Items)] =
    &[("links", Items::Links), ("routers", Items::Routers), ("prefixes", Items::Prefixes)];

pub const SHAPE: Shape = Shape::AnyOf(&[
    Shape::WordsFrom(|| words(ITEMS)),
    Shape::Defined("Sample", &Shape::Map(SampleKeys::ALL)),
]);

const HOW_MANY: Shape = Shape::Swept(&Shape::AnyOf(&[Shape::Positive, Shape::Words(&["all"])]));

declare_keys! {
    struct SampleKeys {
        links: Key::optional("links", HOW_MANY),
        routers: Key::optional("routers", HOW_MANY),
        prefixes: Key::optional("prefixes", HOW_MANY),
        split: Key::optional("split", Shape::Switch)
            .help("Only the links or routers whose loss does, or does not, split the network."),
    }
}

/// `steps` are the places of the steps inside it.
pub fn read(node: &Node, steps: Range<usize>) -> Result<ForEach> {
    let place = node.clone();
    if !node.is_map() {
        let items = node.parse(|text| one_of("kind of item", text, ITEMS))?;
        return Ok(ForEach { items, sample: None, split: None, steps, place });
    }
    let keys = SampleKeys::read(node)?;
    let (items, count) = match (keys.links.get(), keys.routers.get(), keys.prefixes.get()) {
        (Some(count), None, None) => (Items::Links, count),
        (None, Some(count), None) => (Items::Routers, count),
        (None, None, Some(count)) => (Items::Prefixes, count),
        _ => return Err(node.error("give one of links, routers and prefixes, as in {links: 20}")),
    };
    if let (Items::Prefixes, Some(split)) = (items, keys.split.get()) {
        return Err(split.error("`split` narrows the choice of links or routers"));
    }
    let is_all = count.text()?.eq_ignore_ascii_case("all");
    let sample = if is_all { None } else { Some(count.parse(positive)? as usize) };
    Ok(ForEach { items, sample, split: keys.split.parse(units::switch)?, steps, place })
}
