//! Timers and protocol options: what can be set, and the values that a router is given.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The value of one option.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum OptionValue {
    Duration(Duration),
    Count(u64),
    Switch(bool),
    Word(String),
    Real(f64),
}

/// What an option accepts, with its default.
#[derive(Clone, Copy, Debug)]
pub enum OptionKind {
    Duration {
        default: Duration,
        least: Duration,
    },
    Count {
        default: u64,
    },
    Real {
        default: f64,
    },
    Switch {
        default: bool,
    },
    /// One of these words. The first is the default.
    Word(&'static [&'static str]),
}

/// The values that the random tests give an option, in the cases that leave the defaults. Timers
/// should be so short that they run out among the faults.
#[derive(Clone, Copy, Debug)]
pub enum TestValues {
    Default,
    Duration(Duration),
    /// One of `count` durations, which begin at `first` and are `step` apart.
    Durations {
        first: Duration,
        step: Duration,
        count: u64,
    },
    CountsBelow(u64),
    OnOrOff,
    OneOf(&'static [OptionValue]),
}

/// One thing that a topology or an experiment file can set.
#[derive(Clone, Copy, Debug)]
pub struct OptionSpec {
    pub name: &'static str,
    pub kind: OptionKind,
    pub help: &'static str,
    pub test_values: TestValues,
}

impl OptionSpec {
    pub const fn new(name: &'static str, kind: OptionKind, help: &'static str) -> OptionSpec {
        OptionSpec { name, kind, help, test_values: TestValues::Default }
    }

    pub const fn duration(
        name: &'static str,
        default: Duration,
        least: Duration,
        help: &'static str,
    ) -> OptionSpec {
        OptionSpec::new(name, OptionKind::Duration { default, least }, help)
    }

    pub const fn tested_with(self, test_values: TestValues) -> OptionSpec {
        OptionSpec { test_values, ..self }
    }
}

const TEN_MS: Duration = Duration::from_millis(10);

pub const HELLO: OptionSpec = OptionSpec::duration(
    "hello",
    Duration::from_secs(1),
    TEN_MS,
    "Time between hellos on each link",
);
pub const DEAD: OptionSpec = OptionSpec::duration(
    "dead",
    Duration::from_secs(4),
    TEN_MS,
    "Silence after which a neighbour is lost; longer than hello, and four hellos unless set",
);

/// The timers and the options of one protocol, by name. What is absent has its default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Options(#[doc(hidden)] pub BTreeMap<String, OptionValue>);

impl Options {
    pub fn set(&mut self, name: &str, value: OptionValue) {
        self.0.insert(name.to_owned(), value);
    }

    /// The value that was set, or else the default.
    pub fn get(&self, spec: &OptionSpec) -> OptionValue {
        self.0.get(spec.name).cloned().unwrap_or(match spec.kind {
            OptionKind::Duration { default, .. } => OptionValue::Duration(default),
            OptionKind::Count { default } => OptionValue::Count(default),
            OptionKind::Real { default } => OptionValue::Real(default),
            OptionKind::Switch { default } => OptionValue::Switch(default),
            OptionKind::Word(words) => OptionValue::Word(words[0].to_owned()),
        })
    }

    pub fn duration(&self, spec: &OptionSpec) -> Duration {
        match self.get(spec) {
            OptionValue::Duration(value) => value,
            _ => Duration::ZERO,
        }
    }

    pub fn count(&self, spec: &OptionSpec) -> u64 {
        match self.get(spec) {
            OptionValue::Count(value) => value,
            _ => 0,
        }
    }

    pub fn real(&self, spec: &OptionSpec) -> f64 {
        match self.get(spec) {
            OptionValue::Real(value) => value,
            _ => 0.0,
        }
    }

    pub fn word(&self, spec: &OptionSpec) -> String {
        match self.get(spec) {
            OptionValue::Word(value) => value,
            _ => String::new(),
        }
    }

    pub fn switch(&self, spec: &OptionSpec) -> bool {
        self.get(spec) == OptionValue::Switch(true)
    }
}
