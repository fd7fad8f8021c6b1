//! Reads `timers` and `options`, as the protocols describe them.

use icn_node::options::{DEAD, HELLO, OptionKind, OptionSpec, OptionValue, TIMERS};
use icn_node::{Options, ProtocolName};

use super::Settings;
use crate::input::units::{self, format_duration};
use crate::input::yaml::{Fields, Node};
use crate::input::{Error, Result, unknown};

pub fn parse_protocol(text: &str) -> Result<ProtocolName> {
    let names = ProtocolName::all().map(ProtocolName::as_str);
    text.trim().parse().map_err(|_| unknown("protocol", text, names))
}

pub fn parse_option(spec: &OptionSpec, text: &str) -> Result<OptionValue> {
    match spec.kind {
        OptionKind::Duration { least, .. } => match units::duration(text)? {
            value if value >= least => Ok(OptionValue::Duration(value)),
            _ => Err(Error::new(format_args!(
                "`{}` is at least {}, not {text}",
                spec.name,
                format_duration(least)
            ))),
        },
        OptionKind::Count { .. } => units::count(text).map(OptionValue::Count),
        OptionKind::Switch { .. } => units::switch(text).map(OptionValue::Switch),
        OptionKind::Word(words) => {
            match words.iter().find(|word| word.eq_ignore_ascii_case(text)) {
                Some(&word) => Ok(OptionValue::Word(word.to_owned())),
                None => Err(unknown(spec.name, text, words)),
            }
        }
    }
}

pub fn format_option(value: &OptionValue) -> String {
    match value {
        OptionValue::Duration(duration) => format_duration(*duration),
        OptionValue::Count(count) => count.to_string(),
        OptionValue::Switch(switch) => switch.to_string(),
        OptionValue::Word(word) => word.clone(),
    }
}

/// A protocol may have timers of its own, beside its options.
pub(super) fn specs(protocol: Option<ProtocolName>) -> impl Iterator<Item = &'static OptionSpec> {
    protocol.into_iter().flat_map(ProtocolName::options).chain(TIMERS)
}

fn read_options(node: &Node, protocol: Option<ProtocolName>) -> Result<Options> {
    let fields = node.fields(&specs(protocol).map(|spec| spec.name).collect::<Vec<_>>())?;
    let mut options = Options::default();
    for spec in specs(protocol) {
        if let Some(value) = fields.parse(spec.name, |text| parse_option(spec, text))? {
            options.set(spec.name, value);
        }
    }
    Ok(options)
}

impl Settings {
    /// Reads the keys `timers` and `options` of a file. Call [`Settings::check`] once all that
    /// applies has been overlaid.
    pub fn from_fields(fields: Fields) -> Result<Settings> {
        let mut settings = Settings::default();
        if let Some(timers) = fields.get("timers") {
            settings.timers = read_options(timers, None)?;
        }
        for (key, value) in fields.get("options").map_or(Ok(&[][..]), Node::entries)? {
            let protocol = key.parse(parse_protocol)?;
            if settings.options.insert(protocol, read_options(value, Some(protocol))?).is_some() {
                return Err(key.error(format_args!("the options of {protocol} are given twice")));
            }
        }
        Ok(settings)
    }

    /// Sets a timer, such as `hello`, or one protocol's option, such as `dcr.period`.
    pub fn set(&mut self, key: &str, text: &str) -> Result<()> {
        let (protocol, name) = match key.split_once('.') {
            Some((protocol, name)) => (Some(parse_protocol(protocol)?), name),
            None => (None, key),
        };
        let Some(spec) = specs(protocol).find(|spec| spec.name.eq_ignore_ascii_case(name)) else {
            let what = protocol.map_or("timer".to_owned(), |p| format!("{p} option"));
            return Err(unknown(&what, name, specs(protocol).map(|spec| spec.name)));
        };
        let value = parse_option(spec, text)?;
        match protocol {
            Some(protocol) => self.options.entry(protocol).or_default().set(spec.name, value),
            None => self.timers.set(spec.name, value),
        }
        Ok(())
    }

    /// Refuses timers with which, under any protocol, neighbours would be lost between hellos.
    pub fn check(&self) -> Result<()> {
        for protocol in ProtocolName::all() {
            let options = protocol.resolve(&self.for_protocol(protocol));
            let (hello, dead) = (options.duration(&HELLO), options.duration(&DEAD));
            if dead <= hello {
                let is_own = self.options.contains_key(&protocol);
                let scope = if is_own { format!(" for {protocol}") } else { String::new() };
                return Err(Error::new(format_args!(
                    "`dead` ({}) must be longer than `hello` ({}){scope}",
                    format_duration(dead),
                    format_duration(hello)
                )));
            }
        }
        Ok(())
    }
}
