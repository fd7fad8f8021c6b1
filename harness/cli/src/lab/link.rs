//! `harness link`. Each action injects one event and returns.

use std::time::Duration;

use anyhow::Result;
use icn_control::{Impairment, Queue};
use icn_input::units;
use icn_network::{Event, LinkState};
use icn_topology::{Link, LinkChange, format_queue, parse_byte_loss, parse_queue};
use icn_wire::Cost;
use serde::Serialize;
use serde_json::json;

use super::LabArg;
use super::fault::{inject, show_injection};
use crate::{Outcome, Output};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness link down a b
  harness link up a b
  harness link set a b --delay 5ms --loss 1%
  harness link add a c --cost 2")]
pub struct LinkArgs {
    #[command(flatten)]
    lab: LabArg,
    #[command(subcommand)]
    action: LinkAction,
}

#[derive(clap::Subcommand)]
enum LinkAction {
    /// Fail a link
    #[command(after_help = "Examples:\n  harness link down a b\n  harness link down a b --silent")]
    Down {
        #[command(flatten)]
        ends: Ends,
        /// Keep the carrier and lose every frame, so that only missed hellos reveal the failure
        #[arg(long)]
        silent: bool,
    },
    /// Restore a link, however it failed
    #[command(after_help = "Example:\n  harness link up a b")]
    Up {
        #[command(flatten)]
        ends: Ends,
        /// Accepted for symmetry with `link down`; it makes no difference
        #[arg(long)]
        silent: bool,
    },
    /// Change a link's cost or impairments, in both directions unless --one-way; what is not given is kept
    #[command(after_help = "Examples:
  harness link set a b --cost 10
  harness link set a b --delay 20ms --jitter 5ms --loss 1% --rate 10Mbit
  harness link set a b --delay 0 --jitter 0 --loss 0 --rate none
  harness link set a b --one-way --rate 1Mbit --queue 20")]
    #[command(mut_group("Changes", |group| group.required(true)))]
    Set {
        #[command(flatten)]
        ends: Ends,
        #[command(flatten)]
        changes: Changes,
        /// Change only what the first router sends to the second
        #[arg(long, conflicts_with = "cost")]
        one_way: bool,
    },
    /// Join two routers that have no link
    #[command(
        after_help = "Examples:\n  harness link add a c\n  harness link add a c --cost 2 --delay 5ms"
    )]
    Add {
        #[command(flatten)]
        ends: Ends,
        #[command(flatten)]
        changes: Changes,
    },
}

#[derive(clap::Args)]
struct Ends {
    /// The router at one end
    a: String,
    /// The router at the other
    b: String,
}

/// An alias, so that clap takes "no limit" for a value and not for an absent flag.
type RateLimit = Option<u64>;

#[derive(clap::Args)]
#[group(multiple = true)]
struct Changes {
    /// A whole number from 1 up
    #[arg(long, value_name = "N", value_parser = units::cost)]
    cost: Option<Cost>,
    /// One-way delay, such as 5ms
    #[arg(long, value_name = "TIME", value_parser = units::duration)]
    delay: Option<Duration>,
    /// Each frame's delay varies evenly by up to this much either way
    #[arg(long, value_name = "TIME", value_parser = units::duration)]
    jitter: Option<Duration>,
    /// The share of frames that are lost, such as 1%
    #[arg(long, value_name = "PERCENT", value_parser = units::loss)]
    loss: Option<f64>,
    /// The chance that any one byte is damaged, which loses its frame, such as 1e-5
    #[arg(long, value_name = "CHANCE", value_parser = parse_byte_loss)]
    byte_loss: Option<f64>,
    /// Such as 10Mbit, or none
    #[arg(long, value_parser = units::rate_limit)]
    rate: Option<RateLimit>,
    /// What may wait for a link that has a rate: packets, bytes or a time, as in 100, 64kB or 200ms
    #[arg(long, value_name = "SIZE", value_parser = parse_queue)]
    queue: Option<Queue>,
}

impl Changes {
    fn get(&self) -> LinkChange {
        let Changes { cost, delay, jitter, loss, byte_loss, rate, queue } = *self;
        LinkChange { cost, delay, jitter, loss, byte_loss, rate, queue }
    }
}

/// A link's cost and impairments, as JSON shows them.
#[derive(Serialize)]
pub struct LinkSettings {
    cost: Cost,
    /// From the first end to the second.
    #[serde(flatten)]
    forward: Direction,
    /// Null where the way back is the same.
    reverse: Option<Direction>,
}

#[derive(Serialize)]
struct Direction {
    delay_ms: f64,
    jitter_ms: f64,
    loss: f64,
    byte_loss: f64,
    rate_bps: Option<u64>,
    queue: Option<String>,
}

impl Direction {
    fn of(Impairment { delay, jitter, loss, byte_loss, rate, queue }: Impairment) -> Direction {
        let [delay_ms, jitter_ms] = [delay, jitter].map(|time| time.as_nanos() as f64 / 1e6);
        Direction {
            delay_ms,
            jitter_ms,
            loss,
            byte_loss,
            rate_bps: rate,
            queue: queue.map(format_queue),
        }
    }
}

impl LinkSettings {
    pub fn of(link: &Link) -> LinkSettings {
        LinkSettings {
            cost: link.cost,
            forward: Direction::of(link.impairment),
            reverse: link.reverse.map(Direction::of),
        }
    }
}

fn in_words(Impairment { delay, jitter, loss, byte_loss, rate, queue }: Impairment) -> String {
    let rate = rate
        .map_or("no rate limit".to_owned(), |rate| format!("rate {}", units::format_rate(rate)));
    let queue =
        queue.map(|queue| format!(", with a queue of {}", format_queue(queue))).unwrap_or_default();
    let (delay, jitter) = (units::format_duration(delay), units::format_duration(jitter));
    let byte_loss =
        if byte_loss > 0.0 { format!(", byte loss {byte_loss:e}") } else { String::new() };
    format!(
        "delay {delay}, jitter {jitter}, loss {}{byte_loss} and {rate}{queue}",
        units::format_loss(loss)
    )
}

impl LinkArgs {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let mut lab = self.lab.open()?;
        let (LinkAction::Down { ends, .. }
        | LinkAction::Up { ends, .. }
        | LinkAction::Set { ends, .. }
        | LinkAction::Add { ends, .. }) = &self.action;
        let injection = match &self.action {
            LinkAction::Add { changes, .. } => {
                let (a, b) = (lab.router(&ends.a)?, lab.router(&ends.b)?);
                let mut link = lab.network.model().topology.defaults.link(a, b);
                changes.get().apply(&mut link, None);
                inject(&mut lab, |_| Event::AddLink(link))?
            }
            LinkAction::Set { changes, one_way, .. } => {
                let (id, sender) = (lab.link(&ends.a, &ends.b)?, lab.router(&ends.a)?);
                inject(&mut lab, |model| {
                    let mut link = model.topology.links[id].clone();
                    changes.get().apply(&mut link, one_way.then_some(sender));
                    Event::set_link(id, &link)
                })?
            }
            action => {
                let state = match action {
                    LinkAction::Down { silent: true, .. } => LinkState::Silent,
                    LinkAction::Down { silent: false, .. } => LinkState::Down,
                    _ => LinkState::Up,
                };
                let id = lab.link(&ends.a, &ends.b)?;
                inject(&mut lab, |_| Event::Link(id, state))?
            }
        };
        let (model, id) = (lab.network.model(), lab.link(&ends.a, &ends.b)?);
        let (link, name) = (&model.topology.links[id], model.link_name(id));
        let mut result = serde_json::to_value(LinkSettings::of(link))?;
        let [first, second] = link.ends.map(|router| model.name(router));
        result["ends"] = json!([first, second]);
        result["state"] = json!(model.links[id]);
        let (cost, forward) = (link.cost, in_words(link.impairment));
        let text = match (&self.action, link.reverse.map(in_words), model.links[id]) {
            (LinkAction::Set { .. }, Some(back), _) => {
                format!(
                    "Link {name} has cost {cost}.\nFrom {first} it has {forward}.\nFrom {second} it has {back}."
                )
            }
            (LinkAction::Set { .. } | LinkAction::Add { .. }, ..) => {
                format!("Link {name} has cost {cost}, {forward}.")
            }
            (.., LinkState::Up) => format!("Link {name} is up."),
            (.., LinkState::Down) => format!("Link {name} is down."),
            (.., LinkState::Silent) => format!("Link {name} is silent: it loses every frame."),
        };
        show_injection(output, &lab, injection, result, text)
    }
}
