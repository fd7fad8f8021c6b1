//! What a protocol says of itself, in the form that a program prints and that results keep.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::vocabulary::check_words;
use super::{FieldDeclaration, Vocabulary};
use crate::options::{OptionKind, OptionSpec, OptionValue, TestValues};
use crate::{Coordinates, Descriptor, Promise};

/// Of the conversation between a router and a program.
pub const VERSION: u32 = 1;
/// In seconds.
const USUAL_PATIENCE: f64 = 10.0;
const LEAST_PATIENCE: f64 = 0.1;
const MOST_PATIENCE: f64 = 100.0;
const MOST_OPTIONS: usize = 64;
/// How many of a range of test values a declaration lists.
const MOST_TEST_VALUES: u64 = 16;

/// `docs/protocols/programs.md` says what each key means.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Declaration {
    pub version: u32,
    pub entries: Vec<String>,
    pub fields: Vec<FieldDeclaration>,
    pub promises: Vec<Promise>,
    pub options: Vec<OptionDeclaration>,
    pub next_hop_limit: Option<String>,
    pub coordinates: Option<Coordinates>,
    pub reports_distances: bool,
    pub counts_operations: bool,
    pub uses_random: bool,
    pub files: Vec<String>,
    /// Results keep their hashes instead.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub libraries: Vec<String>,
    pub patience: f64,
    pub reusable: bool,
}

impl Default for Declaration {
    fn default() -> Declaration {
        Declaration {
            version: VERSION,
            entries: Vec::new(),
            fields: Vec::new(),
            promises: Vec::new(),
            options: Vec::new(),
            next_hop_limit: None,
            coordinates: None,
            reports_distances: false,
            counts_operations: false,
            uses_random: false,
            files: Vec::new(),
            libraries: Vec::new(),
            patience: USUAL_PATIENCE,
            reusable: false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OptionDeclaration {
    pub name: String,
    #[serde(rename = "type")]
    pub option_type: OptionType,
    pub default: Value,
    #[serde(default)]
    pub help: String,
    /// For a word: all that it can be.
    #[serde(default)]
    pub choices: Vec<String>,
    /// For a duration, in nanoseconds.
    #[serde(default)]
    pub least: u64,
    #[serde(default)]
    pub tested_with: Vec<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OptionType {
    Duration,
    Count,
    Real,
    Switch,
    Word,
}

impl OptionType {
    pub fn of(value: &OptionValue) -> OptionType {
        match value {
            OptionValue::Duration(_) => OptionType::Duration,
            OptionValue::Count(_) => OptionType::Count,
            OptionValue::Real(_) => OptionType::Real,
            OptionValue::Switch(_) => OptionType::Switch,
            OptionValue::Word(_) => OptionType::Word,
        }
    }

    /// `None` if the value is of another type.
    pub fn read(self, value: &Value) -> Option<OptionValue> {
        Some(match self {
            OptionType::Duration => OptionValue::Duration(Duration::from_nanos(value.as_u64()?)),
            OptionType::Count => OptionValue::Count(value.as_u64()?),
            OptionType::Real => OptionValue::Real(value.as_f64()?),
            OptionType::Switch => OptionValue::Switch(value.as_bool()?),
            OptionType::Word => OptionValue::Word(value.as_str()?.to_owned()),
        })
    }
}

/// A duration is in nanoseconds.
pub fn option_json(value: &OptionValue) -> Value {
    match value {
        OptionValue::Duration(duration) => nanos(*duration).into(),
        OptionValue::Count(count) => (*count).into(),
        OptionValue::Real(real) => (*real).into(),
        OptionValue::Switch(switch) => (*switch).into(),
        OptionValue::Word(word) => word.as_str().into(),
    }
}

fn nanos(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}

impl Declaration {
    pub fn of(descriptor: &Descriptor) -> Declaration {
        let mut fields = Vec::new();
        for (place, field) in (0..).zip(descriptor.fields) {
            let name = field.name.to_owned();
            assert!(field.number == place, "the field `{name}` is listed as number {place}");
            fields.push(FieldDeclaration { name, field_type: field.field_type });
        }
        Declaration {
            entries: descriptor.entries.iter().map(|&name| name.to_owned()).collect(),
            fields,
            promises: descriptor.promises.to_vec(),
            options: descriptor.options.iter().map(OptionDeclaration::of).collect(),
            next_hop_limit: descriptor.next_hop_limit.map(str::to_owned),
            coordinates: descriptor.coordinates,
            reports_distances: descriptor.reports_distances,
            counts_operations: descriptor.counts_operations,
            uses_random: descriptor.uses_random,
            ..Declaration::default()
        }
    }

    pub fn vocabulary(&self) -> Vocabulary<'_> {
        Vocabulary { entries: &self.entries, fields: &self.fields }
    }

    /// As in "shortest-path, trees".
    pub fn promise_words(&self) -> String {
        let words = self.promises.iter().flat_map(serde_json::to_value);
        let words: Vec<String> = words.filter_map(|word| Some(word.as_str()?.to_owned())).collect();
        if words.is_empty() { "nothing".to_owned() } else { words.join(", ") }
    }

    /// `is_shared` tells the options that every protocol has already.
    pub fn check(&self, is_shared: impl Fn(&str) -> bool) -> Result<(), String> {
        self.vocabulary().check()?;
        if self.options.len() > MOST_OPTIONS {
            return Err(format!("a protocol has at most {MOST_OPTIONS} options"));
        }
        check_words("an option", self.options.iter().map(|option| &option.name), is_shared)?;
        self.options.iter().try_for_each(OptionDeclaration::check)?;
        let rules = [
            Promise::EqualCostNextHops,
            Promise::CloserNextHops,
            Promise::FeasibleNextHops,
            Promise::RankedNextHops,
            Promise::OnwardNextHops,
        ];
        if rules.iter().filter(|rule| self.promises.contains(rule)).count() > 1 {
            return Err("it can promise only one exact set of next hops".to_owned());
        }
        if let Some(limit) = &self.next_hop_limit {
            let is_it = |option: &OptionDeclaration| {
                option.name == *limit && option.option_type == OptionType::Count
            };
            if !self.options.iter().any(is_it) {
                return Err(format!("`next_hop_limit` is {limit:?}, which is no count option"));
            }
        }
        if !(LEAST_PATIENCE..=MOST_PATIENCE).contains(&self.patience) {
            return Err(format!("`patience` is from {LEAST_PATIENCE} to {MOST_PATIENCE} seconds"));
        }
        Ok(())
    }
}

impl OptionDeclaration {
    fn of(spec: &OptionSpec) -> OptionDeclaration {
        let default = crate::Options::default().get(spec);
        let (choices, least) = match spec.kind {
            OptionKind::Word(words) => (words.iter().map(|&word| word.to_owned()).collect(), 0),
            OptionKind::Duration { least, .. } => (Vec::new(), nanos(least)),
            _ => (Vec::new(), 0),
        };
        let spread = |count: u64| (0..count).step_by(count.div_ceil(MOST_TEST_VALUES).max(1) as _);
        let tested_with = match spec.test_values {
            TestValues::Default => Vec::new(),
            TestValues::Duration(duration) => vec![nanos(duration).into()],
            TestValues::Durations { first, step, count } => {
                spread(count).map(|n| (nanos(first) + nanos(step) * n).into()).collect()
            }
            TestValues::CountsBelow(bound) => spread(bound).map(Value::from).collect(),
            TestValues::OnOrOff => vec![true.into(), false.into()],
            TestValues::OneOf(values) => values.iter().map(option_json).collect(),
        };
        OptionDeclaration {
            name: spec.name.to_owned(),
            option_type: OptionType::of(&default),
            default: option_json(&default),
            help: spec.help.to_owned(),
            choices,
            least,
            tested_with,
        }
    }

    fn check(&self) -> Result<(), String> {
        check_words("a choice", self.choices.iter(), |_| false)?;
        for value in [&self.default].into_iter().chain(&self.tested_with) {
            let is_allowed = match self.option_type.read(value) {
                Some(OptionValue::Word(word)) => self.choices.contains(&word),
                Some(OptionValue::Duration(duration)) => nanos(duration) >= self.least,
                other => other.is_some(),
            };
            if !is_allowed {
                return Err(format!("the option `{}` cannot have the value {value}", self.name));
            }
        }
        Ok(())
    }
}
