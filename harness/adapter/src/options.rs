//! Holds the options that were set to an adapter's bounds, and shows them to its templates.

use std::time::Duration;

use anyhow::{Result, ensure};
use icn_catalogue::adapter::Bounds;
use icn_catalogue::{Adapter, ProtocolName};
use icn_input::units::format_duration;
use icn_protocol::Options;
use icn_protocol::host::option_json;
use icn_protocol::options::{OptionKind, OptionValue};
use serde_json::{Map, Value};

/// Refuses a value that the foreign router cannot take. It may be one that was set for all
/// protocols, which only their own bounds have been applied to.
pub fn check_options(protocol: ProtocolName, given: &Options) -> Result<()> {
    let Some(adapter) = protocol.adapter() else { return Ok(()) };
    let resolved = protocol.resolve(given);
    for spec in protocol.options() {
        let (name, value) = (spec.name, resolved.get(spec));
        let advice = format!(
            "to set it for this protocol alone, write `options: {{{protocol}: {{{name}: ...}}}}`"
        );
        if let (OptionKind::Word(words), OptionValue::Word(word)) = (spec.kind, &value) {
            ensure!(words.contains(&word.as_str()), "{protocol} has no `{name}` {word}; {advice}");
        }
        let Some(bounds) = adapter.bounds.get(name) else { continue };
        let number = option_json(&value).as_u64().unwrap_or(0);
        ensure!(
            is_within(number, bounds),
            "the `{name}` of {protocol} is {}, and cannot be {}; {advice}",
            describe(&value, bounds),
            show(&value, number)
        );
    }
    Ok(())
}

pub(crate) fn is_within(number: u64, Bounds { least, most, unit }: &Bounds) -> bool {
    (least..=most).contains(&&number) && number.is_multiple_of(*unit)
}

/// As in "from 30s to 90s, in steps of 1s".
pub(crate) fn describe(like: &OptionValue, bounds: &Bounds) -> String {
    let mut text = format!("from {}", show(like, bounds.least));
    text += &match bounds.most {
        u64::MAX => " up".to_owned(),
        most => format!(" to {}", show(like, most)),
    };
    if bounds.unit > 1 {
        text += &format!(", in steps of {}", show(like, bounds.unit));
    }
    text
}

fn show(like: &OptionValue, number: u64) -> String {
    match like {
        OptionValue::Duration(_) => format_duration(Duration::from_nanos(number)),
        _ => number.to_string(),
    }
}

/// A template cannot have `-` in a name, and gets a duration as a number of its units.
pub(crate) fn for_templates(adapter: &Adapter, resolved: &Options) -> Map<String, Value> {
    let shown = |(name, value): (&String, &OptionValue)| {
        let json = option_json(value);
        let in_units =
            json.as_u64().zip(adapter.bounds.get(name)).map(|(n, bounds)| n / bounds.unit);
        (name.replace('-', "_"), in_units.map_or(json, Value::from))
    };
    resolved.0.iter().map(shown).collect()
}
