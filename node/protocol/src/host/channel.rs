//! What a router and a program say to each other. `docs/protocols/programs.md` specifies it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Declaration, NamedEntry, VERSION};
use crate::{Cost, Distance, Port, Prefix, Route, RouterName, Stored, Time};

/// It begins each message of a program, as in RFC 7464. All else that a program prints is text.
pub const RECORD_SEPARATOR: u8 = 0x1e;

/// One line from the router. The program gives one [`Answer`] to each.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Turn {
    /// Its number, from 0.
    pub turn: u64,
    pub now: Time,
    /// In the first turn.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<Start>,
    /// For the ports where it has changed: (port, entries sent, entries acknowledged).
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub delivery: Vec<(Port, u64, u64)>,
    pub inputs: Vec<TurnInput>,
    /// No further input is waiting.
    pub settle: bool,
    /// The answer is to have `stored`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub report: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Start {
    pub name: RouterName,
    pub ports: Port,
    pub seed: u64,
    pub options: BTreeMap<String, Value>,
    pub coordinates: Vec<f64>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum TurnInput {
    Up { port: Port, name: RouterName, cost: Cost },
    Down { port: Port },
    Cost { port: Port, cost: Cost },
    Entry { port: Port, entry: NamedEntry },
    Prefix { prefix: Prefix, anchored: bool },
    Timer,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Answer {
    /// The number of its turn, so that one answer too many is never taken for the next.
    pub turn: Option<u64>,
    pub routes: Vec<RouteChange>,
    pub roots: Vec<RouteChange>,
    pub send: Vec<Send>,
    /// It replaces the last one.
    pub timer: Option<Time>,
    pub busy: bool,
    /// It is busy until then, too.
    pub busy_until: Time,
    pub refreshing: bool,
    pub operations: Passes,
    pub rejected: u32,
    pub stored: Option<Stored>,
    /// The program has failed.
    pub error: Option<String>,
    /// The place of the input at which it failed.
    pub input: Option<usize>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Passes {
    /// Timers that came due within the turn, for which it had no input.
    pub events: u32,
    pub paths: u32,
    pub prefixes: u32,
    pub database: u32,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RouteChange {
    pub prefix: Prefix,
    /// `None` removes the route. It must be written, since a missing key is more likely a slip.
    #[serde(deserialize_with = "Option::deserialize")]
    pub next_hops: Option<Vec<Port>>,
    pub distance: Option<u64>,
    pub anchor: Option<RouterName>,
    pub feasible_distance: Option<u64>,
    #[serde(default)]
    pub refresh: bool,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Send {
    pub ports: Vec<Port>,
    pub entry: NamedEntry,
    #[serde(default)]
    pub after_leaves: bool,
}

impl RouteChange {
    pub fn new(prefix: &Prefix, route: Option<&Route>, refresh: bool) -> RouteChange {
        RouteChange {
            prefix: prefix.clone(),
            next_hops: route.map(|route| route.next_hops.to_vec()),
            distance: route.and_then(|route| route.distance.finite()),
            anchor: route.and_then(|route| route.anchor.clone()),
            feasible_distance: route.and_then(|route| route.feasible_distance?.finite()),
            refresh,
        }
    }

    pub fn route(&self) -> Option<Route> {
        Some(Route {
            next_hops: self.next_hops.as_deref()?.into(),
            distance: self.distance.map_or(Distance::INFINITE, Distance::new),
            anchor: self.anchor.clone(),
            feasible_distance: self.feasible_distance.map(Distance::new),
        })
    }
}

// The functions below are compiled here, where the code is optimised, and not in each caller.

impl Turn {
    /// With its line break.
    pub fn to_line(&self) -> Vec<u8> {
        let mut line = serde_json::to_vec(self).expect("every key is text");
        line.push(b'\n');
        line
    }
}

impl Answer {
    pub fn parse(record: &[u8]) -> Result<Answer, String> {
        parse(record)
    }
}

impl Declaration {
    /// The version is looked at first, since a newer declaration may fail to parse in any way.
    pub fn parse(record: &[u8]) -> Result<Declaration, String> {
        match parse::<Value>(record)?.get("version").and_then(Value::as_u64) {
            None | Some(0) => Err(format!("it has no `version`; write \"version\": {VERSION}")),
            Some(version) if version > VERSION.into() => Err(format!(
                "it has version {version}, and this harness speaks up to {VERSION}; upgrade harness"
            )),
            Some(_) => parse(record),
        }
    }
}

/// serde would also take a list for a struct, and `[]` would then be an answer that does nothing.
fn parse<T: serde::de::DeserializeOwned>(record: &[u8]) -> Result<T, String> {
    if !record.trim_ascii_start().starts_with(b"{") {
        return Err("it is not a JSON object".to_owned());
    }
    serde_json::from_slice(record).map_err(|error| error.to_string())
}
