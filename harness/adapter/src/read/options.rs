//! The options that an adapter declares.

use std::collections::BTreeMap;
use std::time::Duration;

use icn_catalogue::adapter::Bounds;
use icn_catalogue::shared::{FORWARDING, TIMERS};
use icn_input::keys::{Field, Keys};
use icn_input::yaml::Node;
use icn_input::{Result, declare_keys, units};
use icn_protocol::Options;
use icn_protocol::host::{OptionDeclaration, OptionType, option_json};
use icn_protocol::options::OptionValue;

use super::{key, listed};
use crate::options::{describe, is_within};

const USUAL_UNIT: Duration = Duration::from_secs(1);

declare_keys! {
    struct OptionKeys {
        default: key("default"),
        least: key("least"),
        most: key("most"),
        unit: key("unit"),
        choices: key("choices"),
        help: key("help"),
    }
}

#[derive(Default)]
pub struct AdapterOptions {
    pub declared: Vec<OptionDeclaration>,
    pub bounds: BTreeMap<String, Bounds>,
    pub defaults: Options,
}

pub fn read(entries: &[&(Node, Node)]) -> Result<AdapterOptions> {
    let mut all = AdapterOptions::default();
    for (name_node, node) in entries {
        let (name, keys) = (name_node.text()?, OptionKeys::read_short_or_full(node)?);
        let choices = listed(keys.choices, |choice| Ok(choice.text()?.to_owned()))?;
        let default_node = keys.default.require()?;
        let default = default_value(default_node, &choices)?;
        check_like_shared(name_node, &default)?;
        if let Some(bounds) = bounds(&keys, &default)? {
            if !is_within(option_json(&default).as_u64().unwrap_or(0), &bounds) {
                let allowed = describe(&default, &bounds);
                return Err(default_node.error(format_args!("the default must be {allowed}")));
            }
            all.bounds.insert(name.to_owned(), bounds);
        }
        all.declared.push(OptionDeclaration {
            name: name.to_owned(),
            option_type: OptionType::of(&default),
            default: option_json(&default),
            help: keys.help.read(Node::text)?.unwrap_or_default().to_owned(),
            choices,
            least: 0,
            tested_with: Vec::new(),
        });
        all.defaults.set(name, default);
    }
    Ok(all)
}

/// The default also gives the option its type.
fn default_value(node: &Node, choices: &[String]) -> Result<OptionValue> {
    let text = node.text()?;
    if !choices.is_empty() {
        let choice = choices.iter().find(|choice| *choice == text).cloned();
        return choice
            .map(OptionValue::Word)
            .ok_or_else(|| node.error("this is not among `choices`"));
    }
    (units::count(text).map(OptionValue::Count))
        .or_else(|_| units::duration(text).map(OptionValue::Duration))
        .or_else(|_| units::switch(text).map(OptionValue::Switch))
        .map_err(|_| {
            node.error("a default is a whole number, a time, true, false, or one of `choices`")
        })
}

/// An option with the name of a shared one is given the value that is set for all protocols.
fn check_like_shared(name: &Node, default: &OptionValue) -> Result<()> {
    let text = name.text()?;
    let Some(shared) = TIMERS.iter().chain(FORWARDING).find(|spec| spec.name == text) else {
        return Ok(());
    };
    let wanted = OptionType::of(&Options::default().get(shared));
    match wanted == OptionType::of(default) {
        true => Ok(()),
        false => {
            Err(name.error(format!("every protocol has `{text}` as a {wanted:?}").to_lowercase()))
        }
    }
}

fn bounds(keys: &OptionKeys, default: &OptionValue) -> Result<Option<Bounds>> {
    let nanos = |text: &str| units::duration(text).map(|time| time.as_nanos() as u64);
    let (parse, usual_unit): (fn(&str) -> Result<u64>, u64) = match default {
        OptionValue::Duration(_) => (nanos, USUAL_UNIT.as_nanos() as u64),
        OptionValue::Count(_) => (units::count, 1),
        _ => {
            let given = [keys.least, keys.most, keys.unit].into_iter().find_map(Field::get);
            return given
                .map_or(Ok(None), |node| Err(node.error("only a number or a time has bounds")));
        }
    };
    Ok(Some(Bounds {
        least: keys.least.parse(parse)?.unwrap_or(0),
        most: keys.most.parse(parse)?.unwrap_or(u64::MAX),
        unit: keys.unit.parse(parse)?.unwrap_or(usual_unit).max(1),
    }))
}
