//! Reads `traffic`, `multicast`, and the steps that go with them.

use std::time::Duration;

use icn_control::traffic::Objects;
use icn_input::yaml::{Fields, Node};
use icn_input::{Error, Result, units, unknown};
use icn_protocol::{Group, Role};
use icn_wire::{Prefix, Reach};

use super::choices::Target;
use super::steps::frequency;
use super::{distinct, positive_time, some};
use crate::spec::{Action, Mode, Multicast, Routers, Traffic};

const DURATION: Duration = Duration::from_secs(1);
pub const LIFETIME: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_millis(20);
const MAX_RATE: f64 = 100_000.0;
const ZIPF_EXPONENT: f64 = 0.8;

fn positive(text: &str) -> Result<u64> {
    match units::count(text)? {
        0 => Err(Error::new("this number must be 1 or more")),
        count => Ok(count),
    }
}

fn one_of<T: Copy>(what: &str, text: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(text));
    found.map(|choice| choice.1).ok_or_else(|| unknown(what, text, choices.iter().map(|c| c.0)))
}

/// A count, a share such as 10%, or a list of names.
fn routers(node: &Node) -> Result<Routers> {
    match node.as_text() {
        Some(text) if text.trim_end().ends_with('%') => node.parse(units::loss).map(Routers::Share),
        Some(text) if text.starts_with(|first: char| first.is_ascii_digit()) => {
            node.parse(positive).map(|count| Routers::Count(count as usize))
        }
        Some(_) => Err(node
            .error("expected a number of routers, a share such as 10%, or a list such as [a, b]")),
        None => {
            let names = some(node)?.iter().map(|name| name.text().map(str::to_owned));
            names.collect::<Result<_>>().map(Routers::Named)
        }
    }
}

fn interval(text: &str) -> Result<Duration> {
    match frequency(text)? {
        rate @ ..=MAX_RATE => Duration::try_from_secs_f64(1.0 / rate).map_err(Error::new),
        _ => Err(Error::new(format_args!("a router sends at most {MAX_RATE} packets a second"))),
    }
}

/// (interval, duration)
fn pace(fields: Fields) -> Result<(Duration, Duration)> {
    let duration = fields.parse("duration", positive_time)?.unwrap_or(DURATION);
    Ok((fields.parse("rate", interval)?.unwrap_or(INTERVAL), duration))
}

pub fn traffic(node: &Node) -> Result<Traffic> {
    let keys = ["consumers", "rate", "duration", "popularity", "exponent", "objects", "lifetime"];
    let fields = node.fields(&keys)?;
    let is_zipf = |text: &str| one_of("popularity", text, &[("uniform", false), ("zipf", true)]);
    let exponent = match (fields.parse("popularity", is_zipf)?, fields.get("exponent")) {
        (Some(true), given) => given.map_or(Ok(ZIPF_EXPONENT), |node| node.parse(units::number))?,
        (_, Some(given)) => return Err(given.error("`exponent` goes with `popularity: zipf`")),
        (_, None) => 0.0,
    };
    let (interval, duration) = pace(fields)?;
    Ok(Traffic {
        consumers: routers(fields.require("consumers")?)?,
        interval,
        duration,
        exponent,
        objects: fields.parse("objects", positive)?.map_or(Objects::Fresh, Objects::Shared),
        lifetime: fields.parse("lifetime", positive_time)?.unwrap_or(LIFETIME),
        place: node.clone(),
    })
}

pub fn multicast(node: &Node) -> Result<Multicast> {
    let fields = node.fields(&["mode", "sources", "receivers", "rate", "duration"])?;
    let mode = |text: &str| one_of("mode", text, &Mode::ALL.map(|mode| (mode.word(), mode)));
    let (interval, duration) = pace(fields)?;
    Ok(Multicast {
        modes: distinct(Some(fields.require("mode")?), mode)?,
        sources: routers(fields.require("sources")?)?,
        receivers: routers(fields.require("receivers")?)?,
        interval,
        duration,
        place: node.clone(),
    })
}

pub fn fetch(node: &Node) -> Result<Action> {
    let fields = node.fields(&["consumers", "prefixes", "rate"])?;
    Ok(Action::Fetch {
        consumers: routers(fields.require("consumers")?)?,
        prefixes: fields.parse("prefixes", positive)?.unwrap_or(1) as usize,
        interval: fields.parse("rate", interval)?.unwrap_or(INTERVAL),
    })
}

pub fn membership(node: &Node, joins: bool) -> Result<Action> {
    let target = Target::of(node, "router", &["role"])?;
    let role = |text: &str| {
        one_of("role", text, &[("source", Role::Source), ("receiver", Role::Receiver)])
    };
    let role = target.parse("role", role)?.unwrap_or(Role::Receiver);
    Ok(Action::Membership { router: target.router()?, role, joins })
}

pub fn send(node: &Node) -> Result<Action> {
    let target = Target::of(node, "router", &["group", "count", "rate", "within", "anchors"])?;
    let group = |text: &str| {
        let prefix: Prefix = text.parse().map_err(Error::new)?;
        Group::parse(&prefix).map(|_| prefix).map_err(Error::new)
    };
    let reach = match (target.parse("within", units::count)?, target.parse("anchors", positive)?) {
        (Some(_), Some(_)) => return Err(node.error("give `within` or `anchors`, not both")),
        (Some(links), None) => Reach::Within(links),
        (None, count) => count.map_or(Reach::All, Reach::Anchors),
    };
    Ok(Action::GroupSend {
        router: target.router()?,
        group: target.parse("group", group)?,
        count: target.parse("count", positive)?.unwrap_or(1),
        interval: target.parse("rate", interval)?.unwrap_or(INTERVAL),
        reach,
    })
}
