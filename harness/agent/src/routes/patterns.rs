//! Reads routes from a router's text, by its adapter's regular expressions.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use icn_adapter::scope::Link;
use icn_catalogue::adapter::RouteSource;
use icn_control::DirectoryFile;
use icn_protocol::Port;
use icn_wire::{Block, Prefix};
use regex_lite::{Captures, Regex};

use crate::table::Hop;

pub struct Patterns {
    table: Option<Regex>,
    added: Option<Regex>,
    removed: Option<Regex>,
    alias: Option<Regex>,
    /// All that the router may call each link: its interface, the neighbour's addresses, and aliases.
    ports: BTreeMap<String, Port>,
    prefixes: DirectoryFile,
}

/// A change that a daemon has printed.
#[derive(Debug, PartialEq)]
pub struct News {
    /// `None` if it is not one of the lab's.
    pub prefix: Option<Prefix>,
    /// What the router calls the next hop.
    pub hop: String,
    /// `None` if that is no link.
    pub port: Option<Port>,
    pub cost: Option<u64>,
    pub is_added: bool,
    /// Since 1970.
    pub time: Option<Duration>,
}

impl Patterns {
    pub fn new(source: &RouteSource, links: &[Link], prefixes: DirectoryFile) -> Result<Patterns> {
        let [table, added, removed, alias] = match source {
            RouteSource::Kernel => [None; 4],
            RouteSource::Polled { table, alias, .. } => {
                [Some(&table.pattern), None, None, alias.as_ref()]
            }
            RouteSource::Printed { table, added, removed, alias } => {
                [Some(&table.pattern), Some(added), Some(removed), alias.as_ref()]
            }
        }
        .map(|pattern| pattern.map(|pattern| Regex::new(pattern)).transpose());
        let mut ports = BTreeMap::new();
        for (port, Link { interface, neighbour, .. }) in (0..).zip(links) {
            let names = [interface.clone(), neighbour.mac.clone(), neighbour.address.to_string()];
            ports.extend(names.map(|name| (name, port)));
        }
        Ok(Patterns {
            table: table?,
            added: added?,
            removed: removed?,
            alias: alias?,
            ports,
            prefixes,
        })
    }

    /// Learns from a line that gives a link another name, as the number of a face is.
    pub fn learn_alias(&mut self, line: &str) {
        if let Some(found) = self.alias.as_ref().and_then(|alias| alias.captures(line))
            && let Some(hop) = group(&found, "hop")
            && let Some(port) = group(&found, "link").and_then(|link| self.port(link))
        {
            self.ports.insert(hop.to_lowercase(), port);
        }
    }

    pub fn news(&mut self, line: &str) -> Option<News> {
        let added = self.added.as_ref()?.captures(line);
        let is_added = added.is_some();
        let found = added.or_else(|| self.removed.as_ref()?.captures(line))?;
        let hop = group(&found, "hop")?;
        let seconds = group(&found, "time").and_then(|time| time.parse().ok());
        Some(News {
            prefix: lab_prefix(&mut self.prefixes, group(&found, "prefix")?),
            hop: hop.to_owned(),
            port: self.port(hop),
            cost: cost(&found),
            is_added,
            time: seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()),
        })
    }

    /// A match that has no prefix is another next hop of the last prefix.
    pub fn table(&mut self, lines: &[String]) -> BTreeMap<Prefix, Vec<Hop>> {
        let (mut table, mut prefix) = (BTreeMap::<Prefix, Vec<Hop>>::new(), None);
        lines.iter().for_each(|line| self.learn_alias(line));
        let Some(pattern) = &self.table else { return table };
        for found in lines.iter().flat_map(|line| pattern.captures_iter(line)) {
            if let Some(text) = group(&found, "prefix") {
                prefix = lab_prefix(&mut self.prefixes, text);
            }
            let port = group(&found, "hop").and_then(|hop| self.port(hop));
            if let Some((prefix, port)) = prefix.clone().zip(port) {
                table.entry(prefix).or_default().push(Hop { port, cost: cost(&found) });
            }
        }
        table
    }

    fn port(&self, name: &str) -> Option<Port> {
        self.ports.get(&name.to_lowercase()).copied()
    }
}

fn group<'a>(found: &Captures<'a>, name: &str) -> Option<&'a str> {
    Some(found.name(name)?.as_str())
}

fn cost(found: &Captures<'_>) -> Option<u64> {
    group(found, "cost")?.parse().ok()
}

/// The lab's prefix that a name or a block of addresses stands for.
fn lab_prefix(prefixes: &mut DirectoryFile, text: &str) -> Option<Prefix> {
    match text.parse::<Block>() {
        Ok(route) => prefixes.find(|all| all.prefix(all.routed_by(route)?).cloned()),
        Err(_) => parse_name(text).filter(|name| prefixes.block(name).is_some()),
    }
}

/// ndn-cxx prints the components of its naming conventions by a word and a number.
fn parse_name(text: &str) -> Option<Prefix> {
    const CONVENTIONS: [(&str, u16); 5] =
        [("seg", 50), ("off", 52), ("v", 54), ("t", 56), ("seq", 58)];
    let plain = |component: &str| {
        let (word, number) = component.split_once('=')?;
        let (_, kind) = CONVENTIONS.iter().find(|(known, _)| *known == word)?;
        let bytes = number.parse::<u64>().ok()?.to_be_bytes();
        let length =
            [1, 2, 4, 8].into_iter().find(|length| bytes[..8 - length].iter().all(|&b| b == 0))?;
        let value: String = bytes[8 - length..].iter().map(|byte| format!("%{byte:02X}")).collect();
        Some(format!("{kind}={value}"))
    };
    let components =
        text.split('/').map(|component| plain(component).unwrap_or(component.to_owned()));
    components.collect::<Vec<_>>().join("/").parse().ok()
}
