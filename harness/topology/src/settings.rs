//! Reads `timers`, `forwarding` and `options`, as the protocols describe them.

use std::time::Duration;

use icn_input::units::{self, format_duration};
use icn_input::yaml::{Fields, Node};
use icn_input::{Error, Result, unknown};
use icn_protocol::options::{DEAD, FORWARDING, HELLO, OptionKind, OptionSpec, OptionValue, TIMERS};
use icn_protocol::{Options, ProtocolName};

use super::Settings;

/// The keys of a file whose options apply to every protocol.
pub(super) const SHARED: [(&str, &[OptionSpec]); 2] =
    [("timers", TIMERS), ("forwarding", FORWARDING)];
const TREE: &str = "tree";
/// A network with more routers than this gets a longer dead time.
const LARGE: usize = 500;
/// Four of the scheduler's time slices. A busy router may wait for several of every other router.
const DEAD_TIME_FOR_EACH_ROUTER: Duration = Duration::from_millis(16);
/// A silent failure must be noticed within the default timeouts.
const LONGEST_DEAD_TIME: Duration = Duration::from_secs(24);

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
pub(super) fn specs(protocol: ProtocolName) -> Vec<OptionSpec> {
    [protocol.options(), TIMERS].concat()
}

/// The protocols that take the top-level key `tree`, each with its description of that option.
pub fn tree_options() -> impl Iterator<Item = (ProtocolName, &'static OptionSpec)> {
    let option = |p: ProtocolName| Some((p, p.options().iter().find(|spec| spec.name == TREE)?));
    ProtocolName::all().filter_map(option)
}

/// Lengthens the dead time for a large network, unless a timer was set, and then gives a notice. It
/// does not depend on the host, so that a file means the same everywhere.
pub fn allow_for_size(
    options: &mut Options,
    protocol: ProtocolName,
    routers: usize,
) -> Option<String> {
    let needed = Duration::from_secs((DEAD_TIME_FOR_EACH_ROUTER * routers as u32).as_secs());
    let needed = needed.min(LONGEST_DEAD_TIME);
    let is_set = TIMERS.iter().any(|timer| options.0.contains_key(timer.name));
    (routers > LARGE && !is_set && needed > protocol.resolve(options).duration(&DEAD)).then(|| {
        options.set(DEAD.name, OptionValue::Duration(needed));
        format!(
            "the dead time is {}, since {routers} routers wait long for a core; set `dead` to choose it",
            format_duration(needed)
        )
    })
}

fn read_options(node: &Node, specs: &[OptionSpec], options: &mut Options) -> Result<()> {
    let fields = node.fields(&specs.iter().map(|spec| spec.name).collect::<Vec<_>>())?;
    for spec in specs {
        if let Some(value) = fields.parse(spec.name, |text| parse_option(spec, text))? {
            options.set(spec.name, value);
        }
    }
    Ok(())
}

impl Settings {
    /// Reads the keys `timers`, `forwarding`, `tree` and `options` of a file. Call
    /// [`Settings::check`] once all that applies has been set.
    pub fn from_fields(fields: Fields) -> Result<Settings> {
        let mut settings = Settings::default();
        for (key, specs) in SHARED {
            if let Some(node) = fields.get(key) {
                read_options(node, specs, &mut settings.timers)?;
            }
        }
        fields.parse(TREE, |text| settings.set(TREE, text))?;
        let mut seen = Vec::new();
        for (key, value) in fields.get("options").map_or(Ok(&[][..]), Node::entries)? {
            let protocol = key.parse(parse_protocol)?;
            if seen.contains(&protocol) {
                return Err(key.error(format_args!("the options of {protocol} are given twice")));
            }
            seen.push(protocol);
            read_options(value, &specs(protocol), settings.options.entry(protocol).or_default())?;
        }
        Ok(settings)
    }

    /// Sets what all protocols share, such as `hello` or `strategy`, or one protocol's option, such
    /// as `dcr.period`.
    pub fn set(&mut self, key: &str, text: &str) -> Result<()> {
        if key.eq_ignore_ascii_case(TREE) {
            return tree_options().try_for_each(|(p, _)| self.set(&format!("{p}.{TREE}"), text));
        }
        let (scope, name) = key.split_once('.').unwrap_or(("", key));
        let (protocol, specs) = match SHARED.iter().find(|(key, _)| *key == scope) {
            Some((_, specs)) => (None, specs.to_vec()),
            None if scope.is_empty() => (None, SHARED.map(|(_, specs)| specs).concat()),
            None => parse_protocol(scope).map(|protocol| (Some(protocol), specs(protocol)))?,
        };
        let Some(spec) = specs.iter().find(|spec| spec.name.eq_ignore_ascii_case(name)) else {
            let what = protocol.map_or("setting".to_owned(), |p| format!("{p} option"));
            return Err(unknown(&what, name, specs.iter().map(|spec| spec.name)));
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
