//! How an adapter says that its router's routes are to be read.

use std::time::Duration;

use icn_catalogue::adapter::{Plane, RouteSource, TableCommand};
use icn_input::keys::Keys;
use icn_input::yaml::Node;
use icn_input::{Result, declare_keys, units};
use regex_lite::Regex;

use super::key;
use super::steps::StepReader;

const KERNEL: &str = "kernel";
const USUAL_INTERVAL: Duration = Duration::from_millis(500);
const SHORTEST_INTERVAL: Duration = Duration::from_millis(10);

declare_keys! {
    struct RouteKeys {
        command: key("command"),
        pattern: key("pattern"),
        every: key("every"),
        added: key("added"),
        removed: key("removed"),
        alias: key("alias"),
    }
}

pub fn read(node: &Node, plane: Plane, steps: &StepReader) -> Result<RouteSource> {
    match (node.as_text(), plane) {
        (Some(KERNEL), Plane::Ip) => return Ok(RouteSource::Kernel),
        (Some(KERNEL), Plane::Ndn) => return Err(node.error("the kernel holds no NDN routes")),
        (Some(_), _) => {
            return Err(node.error("write `kernel`, or give a `command` and a `pattern`"));
        }
        (None, _) => {}
    }
    let keys = RouteKeys::read(node)?;
    let of_a_hop = |node: &Node| pattern(node, &["prefix", "hop"], &["cost", "time"]);
    let table = TableCommand {
        command: steps.command(keys.command.require()?, steps.scope)?,
        pattern: pattern(keys.pattern.require()?, &["prefix", "hop"], &["cost"])?,
    };
    let alias = keys.alias.read(|node| pattern(node, &["hop", "link"], &[]))?;
    if keys.added.get().or(keys.removed.get()).is_none() {
        let every = keys.every.parse(interval)?.unwrap_or(USUAL_INTERVAL);
        return Ok(RouteSource::Polled { table, every, alias });
    }
    if let Some(every) = keys.every.get() {
        return Err(every.error("a router that prints its changes is not polled"));
    }
    let (added, removed) = (of_a_hop(keys.added.require()?)?, of_a_hop(keys.removed.require()?)?);
    Ok(RouteSource::Printed { table, added, removed, alias })
}

fn interval(text: &str) -> Result<Duration> {
    match units::duration(text)? {
        time if time >= SHORTEST_INTERVAL => Ok(time),
        _ => Err(icn_input::Error::new("`every` is at least 10ms")),
    }
}

/// A regular expression that has all the groups that are `needed`, and no others but the `optional`.
pub fn pattern(node: &Node, needed: &[&str], optional: &[&str]) -> Result<String> {
    let regex = node.parse(Regex::new)?;
    let groups: Vec<&str> = regex.capture_names().flatten().collect();
    if let Some(lacking) = needed.iter().find(|name| !groups.contains(name)) {
        return Err(node.error(format_args!("this pattern needs a group (?<{lacking}>...)")));
    }
    match groups.iter().find(|name| !needed.contains(name) && !optional.contains(name)) {
        Some(other) => Err(node.error(format_args!("a group `{other}` has no meaning here"))),
        None => Ok(regex.as_str().to_owned()),
    }
}
