//! The list of all protocols that this process knows. It only grows, so its items live for ever.

use std::sync::{LazyLock, PoisonError, RwLock};
use std::time::Duration;

use icn_protocol::host::{Declaration, OptionDeclaration};
use icn_protocol::options::{OptionKind, OptionSpec, OptionValue, TestValues};

use crate::{BuiltIn, Catalogue, Program, Promises};

pub(crate) struct Listing {
    /// Its place in the list.
    pub place: usize,
    pub name: String,
    pub topic: String,
    pub declaration: Declaration,
    pub promises: Promises,
    pub options: &'static [OptionSpec],
    pub origin: Origin,
}

pub(crate) enum Origin {
    BuiltIn(&'static BuiltIn),
    Program(Box<Program>),
    /// A capture has its packets, and perhaps the names of its entries.
    Capture,
}

static LISTINGS: LazyLock<RwLock<Vec<&'static Listing>>> = LazyLock::new(|| {
    let listing = |(place, built_in): (usize, &'static BuiltIn)| {
        let declaration = Declaration::of(&built_in.descriptor);
        leak(place, built_in.name, declaration, Origin::BuiltIn(built_in))
    };
    RwLock::new(Catalogue::get().protocols.iter().enumerate().map(listing).collect())
});

pub(crate) fn all() -> Vec<&'static Listing> {
    LISTINGS.read().unwrap_or_else(PoisonError::into_inner).clone()
}

/// The latest that fits. So a stored program keeps its name if a later release builds one in.
pub(crate) fn find(fits: impl Fn(&Listing) -> bool) -> Option<&'static Listing> {
    let listings = LISTINGS.read().unwrap_or_else(PoisonError::into_inner);
    listings.iter().rev().copied().find(|listing| fits(listing))
}

/// The declaration must have been checked.
pub(crate) fn add(name: &str, declaration: Declaration, origin: Origin) -> &'static Listing {
    let mut listings = LISTINGS.write().unwrap_or_else(PoisonError::into_inner);
    let listing = leak(listings.len(), name, declaration, origin);
    listings.push(listing);
    listing
}

fn leak(place: usize, name: &str, declaration: Declaration, origin: Origin) -> &'static Listing {
    let options = match origin {
        Origin::BuiltIn(built_in) => built_in.descriptor.options,
        _ => declaration.options.iter().filter_map(spec).collect::<Vec<_>>().leak(),
    };
    let promises = Promises::of(&declaration.promises);
    let topic = match origin {
        Origin::BuiltIn(built_in) => built_in.topic.to_owned(),
        _ => topic_of(name),
    };
    let name = name.to_owned();
    Box::leak(Box::new(Listing { place, name, topic, declaration, promises, options, origin }))
}

/// Four bytes, whatever the name, so that the name of a program's file changes none of its figures.
/// They are `P` and three digits in base 36 of the name's FNV-1a hash.
fn topic_of(name: &str) -> String {
    let mix = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    let hash = name.bytes().fold(0x811c_9dc5, mix);
    let digits = [36 * 36, 36, 1].map(|unit| char::from_digit(hash / unit % 36, 36));
    ['P'].into_iter().chain(digits.into_iter().flatten()).collect()
}

fn spec(option: &OptionDeclaration) -> Option<OptionSpec> {
    let forever = |text: &String| &*text.clone().leak();
    let kind = match option.option_type.read(&option.default)? {
        OptionValue::Duration(default) => {
            OptionKind::Duration { default, least: Duration::from_nanos(option.least) }
        }
        OptionValue::Count(default) => OptionKind::Count { default },
        OptionValue::Real(default) => OptionKind::Real { default },
        OptionValue::Switch(default) => OptionKind::Switch { default },
        OptionValue::Word(default) => {
            let others = option.choices.iter().filter(|choice| **choice != default);
            let words: Vec<&str> = [&default].into_iter().chain(others).map(forever).collect();
            OptionKind::Word(words.leak())
        }
    };
    let spec = OptionSpec::new(forever(&option.name), kind, forever(&option.help));
    let values = option.tested_with.iter().filter_map(|value| option.option_type.read(value));
    Some(match values.collect::<Vec<_>>() {
        values if values.is_empty() => spec,
        values => spec.tested_with(TestValues::OneOf(values.leak())),
    })
}
