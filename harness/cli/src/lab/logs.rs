//! `harness logs`.

use std::fmt;
use std::time::Duration;

use anyhow::Result;
use icn_control::log::{Counters, LogEvent, LossCause};
use icn_lab::runtime::Item;
use icn_network::Model;
use icn_topology::RouterId;
use icn_wire::{Prefix, RouterName};
use serde::Serialize;

use super::routes::NamedRoute;
use super::{LabArg, bound_in_millis, listed, millis_between};
use crate::{Outcome, Output};

const FOLLOW_PAUSE: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
#[command(after_help = "Times count from the lab's cold start.

Examples:
  harness logs a
  harness logs a -f --prefix /video
  harness logs a --counters --json")]
pub struct Args {
    #[command(flatten)]
    lab: LabArg,
    /// The router's name
    router: String,
    /// Keep printing until the lab is removed; with --json, one entry on each line
    #[arg(long, short)]
    follow: bool,
    /// Leave out what concerns other prefixes
    #[arg(long)]
    prefix: Option<Prefix>,
    /// Also show what was sent, lost and computed at each moment
    #[arg(long)]
    counters: bool,
}

#[derive(Serialize)]
struct Document<'a> {
    router: &'a RouterName,
    entries: Vec<LogLine>,
}

#[derive(Serialize)]
struct LogLine {
    time_ms: f64,
    /// The most by which that may be wrong, if it comes from a host's own clock.
    #[serde(skip_serializing_if = "Option::is_none")]
    clock_error_ms: Option<f64>,
    #[serde(flatten)]
    occurrence: Occurrence,
}

#[derive(Serialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
enum Occurrence {
    Started,
    AdjacencyUp {
        neighbour: RouterName,
    },
    AdjacencyDown {
        neighbour: RouterName,
        cause: &'static str,
    },
    Route {
        prefix: Prefix,
        #[serde(flatten)]
        route: NamedRoute,
        refresh: bool,
    },
    Unreachable {
        prefix: Prefix,
    },
    /// For an application or for the cache.
    Announced {
        prefix: Prefix,
        announced: bool,
    },
    /// For an application.
    Subscribed {
        prefix: Prefix,
        subscribed: bool,
    },
    Tree {
        prefix: Prefix,
        root: Option<RouterName>,
        parent: Option<RouterName>,
        children: Vec<RouterName>,
        upstream: Option<RouterName>,
        subscribers: Vec<RouterName>,
    },
    Counters(Box<Counters>),
    Message {
        text: String,
    },
    Gap,
}

impl Args {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let lab = self.lab.open()?;
        let (model, router) = (lab.network.model(), lab.router(&self.router)?);
        let driver = &lab.network.driver;
        let mut document = Document { router: model.name(router), entries: Vec::new() };
        let is_document = output.json && !self.follow;
        loop {
            let (items, more) = match driver.read_journal(router) {
                Err(_) if self.follow && !lab.is_up() => break,
                page => page?,
            };
            let entries = items.into_iter().filter_map(|(at, item)| {
                let occurrence = self.describe(model, router, item)?;
                let clock_error_ms = driver.converts_times().then(|| bound_in_millis(at.error));
                Some(LogLine {
                    time_ms: millis_between(lab.origin(), at.time),
                    clock_error_ms,
                    occurrence,
                })
            });
            if is_document {
                document.entries.extend(entries);
            } else {
                let line = |entry: LogLine| match output.json {
                    true => serde_json::to_string(&entry),
                    false => {
                        let error = entry
                            .clock_error_ms
                            .map_or(String::new(), |ms| format!(" ±{:.6}", ms / 1e3));
                        Ok(format!("{:12.6}{error}  {}", entry.time_ms / 1e3, entry.occurrence))
                    }
                };
                let lines = entries.map(line).collect::<Result<Vec<_>, _>>()?;
                if !lines.is_empty() {
                    output.line(lines.join("\n"))?;
                }
            }
            if !more {
                if !self.follow || !lab.is_up() {
                    break;
                }
                std::thread::sleep(FOLLOW_PAUSE);
            }
        }
        if is_document {
            output.result(&document, String::new)?;
        }
        Ok(Outcome::Passed)
    }

    /// `None` for what was not asked for.
    fn describe(&self, model: &Model, router: RouterId, item: Item) -> Option<Occurrence> {
        let event = match item {
            Item::Event(event) => event,
            Item::Message(text) => return Some(Occurrence::Message { text }),
            Item::Gap => return Some(Occurrence::Gap),
        };
        let neighbour = |port| Some(model.name(model.wiring().peer(router, port)?.router).clone());
        Some(match event {
            LogEvent::Started => Occurrence::Started,
            LogEvent::AdjacencyUp { neighbour, .. } => Occurrence::AdjacencyUp { neighbour },
            LogEvent::AdjacencyDown { port, cause } => Occurrence::AdjacencyDown {
                neighbour: neighbour(port)?,
                cause: match cause {
                    LossCause::Carrier => "no carrier",
                    LossCause::Silence => "silence",
                    LossCause::Replaced => "new session",
                    LossCause::Backlog => "backlog",
                },
            },
            LogEvent::Route { prefix, .. }
            | LogEvent::Announced { prefix, .. }
            | LogEvent::Subscribed { group: prefix, .. }
            | LogEvent::Tree { prefix, .. }
                if self.prefix.as_ref().is_some_and(|p| *p != prefix) =>
            {
                return None;
            }
            LogEvent::Route { prefix, route: None, .. } => Occurrence::Unreachable { prefix },
            LogEvent::Route { prefix, route: Some(route), refresh } => {
                Occurrence::Route { prefix, route: NamedRoute::new(model, router, route), refresh }
            }
            LogEvent::Announced { prefix, announced } => {
                Occurrence::Announced { prefix, announced }
            }
            LogEvent::Subscribed { group, subscribed } => {
                Occurrence::Subscribed { prefix: group, subscribed }
            }
            LogEvent::Tree { prefix, place } => Occurrence::Tree {
                prefix,
                root: place.root,
                parent: place.parent.and_then(neighbour),
                children: place.children.into_iter().filter_map(neighbour).collect(),
                upstream: place.upstream.and_then(neighbour),
                subscribers: place.subscribers.into_iter().filter_map(neighbour).collect(),
            },
            LogEvent::Printed(text) => Occurrence::Message { text },
            // The command that began the traffic reports on it.
            LogEvent::Traffic(_) => return None,
            LogEvent::Resolution(_) | LogEvent::Crossing(_) | LogEvent::HostClock { .. } => {
                return None;
            }
            LogEvent::Work(counters) => self.counters.then_some(Occurrence::Counters(counters))?,
        })
    }
}

impl fmt::Display for Occurrence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Occurrence::Started => write!(f, "started"),
            Occurrence::AdjacencyUp { neighbour } => write!(f, "adjacency with {neighbour} up"),
            Occurrence::AdjacencyDown { neighbour, cause } => {
                write!(f, "adjacency with {neighbour} down: {cause}")
            }
            Occurrence::Route { prefix, route, .. } if route.distance == Some(0) => {
                write!(f, "{prefix} is anchored here")?;
                match route.next_hops.is_empty() {
                    true => Ok(()),
                    false => write!(f, ", and beyond {}", listed(&route.next_hops)),
                }
            }
            Occurrence::Route { prefix, route, refresh } => {
                match route.distance {
                    Some(distance) => write!(f, "{prefix} is {distance} away")?,
                    None => write!(f, "{prefix} is routed")?,
                }
                route.anchor.iter().try_for_each(|anchor| write!(f, " at {anchor}"))?;
                write!(f, ", ")?;
                match route.next_hops.is_empty() {
                    true => write!(f, "with no next hop")?,
                    false => write!(f, "via {}", listed(&route.next_hops))?,
                }
                f.write_str(if *refresh { " (refresh)" } else { "" })
            }
            Occurrence::Unreachable { prefix } => write!(f, "{prefix} is unreachable"),
            Occurrence::Announced { prefix, announced } => {
                let verb = if *announced { "announced" } else { "withdrawn" };
                write!(f, "{prefix} is {verb} for an application or the cache")
            }
            Occurrence::Subscribed { prefix, subscribed } => {
                let verb = if *subscribed { "joined" } else { "left" };
                write!(f, "{prefix} is {verb} for an application")
            }
            Occurrence::Tree { prefix, root, parent, children, upstream, subscribers } => {
                let roles = [
                    ("root", root.as_slice()),
                    ("parent", parent.as_slice()),
                    ("children", children),
                    ("upstream", upstream.as_slice()),
                    ("subscribers", subscribers),
                ];
                let held = roles.iter().filter(|(_, routers)| !routers.is_empty());
                let parts: Vec<_> =
                    held.map(|(role, all)| format!("{role} {}", listed(all))).collect();
                match parts.is_empty() {
                    true => write!(f, "{prefix} has no tree here"),
                    false => write!(f, "tree of {prefix}: {}", parts.join("; ")),
                }
            }
            Occurrence::Counters(counters) => {
                let all = serde_json::to_value(counters).map_err(|_| fmt::Error)?;
                let moved = all.as_object().into_iter().flatten().filter(|(_, count)| **count != 0);
                let parts: Vec<_> = moved.map(|(name, count)| format!("{name} {count}")).collect();
                f.write_str(&parts.join(", "))
            }
            Occurrence::Message { text } => f.write_str(text),
            Occurrence::Gap => {
                write!(f, "(earlier entries were removed to keep the log within its limit)")
            }
        }
    }
}
