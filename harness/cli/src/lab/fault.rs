//! `harness link`, `harness router` and `harness prefix`. Each injects one event and returns.

use std::time::Duration;

use anyhow::Result;
use icn_control::Impairment;
use icn_input::units;
use icn_lab::{Injection, Lab};
use icn_network::{Event, LinkState, Model, interrupt};
use icn_topology::{Link, RouterId};
use icn_wire::{Cost, Prefix};
use serde::Serialize;
use serde_json::{Value, json};

use super::{LabArg, millis_between};
use crate::{Outcome, Output};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness link down a b
  harness link up a b
  harness link set a b --delay 5ms --loss 1%")]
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
    /// Change a link's cost or impairments, in both directions; what is not given is kept
    #[command(after_help = "Examples:
  harness link set a b --cost 10
  harness link set a b --delay 20ms --jitter 5ms --loss 1% --rate 10Mbit
  harness link set a b --delay 0 --jitter 0 --loss 0 --rate none")]
    Set {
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
#[group(required = true, multiple = true)]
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
    /// Such as 10Mbit, or none
    #[arg(long, value_parser = units::rate_limit)]
    rate: Option<RateLimit>,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness router kill a
  harness router start a")]
pub struct RouterArgs {
    #[command(flatten)]
    lab: LabArg,
    action: RouterAction,
    /// The router's name
    router: String,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum RouterAction {
    /// End its process at once, as a crash would
    Kill,
    /// Start a new process, which remembers nothing but its prefixes
    Start,
    /// Freeze its process
    Pause,
    /// Let a frozen process run on
    Resume,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness prefix add a /video
  harness prefix del a /video")]
pub struct PrefixArgs {
    #[command(flatten)]
    lab: LabArg,
    action: PrefixAction,
    /// The anchor
    router: String,
    /// An NDN name, such as /video
    prefix: Prefix,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PrefixAction {
    /// Make the router an anchor of the prefix
    Add,
    /// Withdraw the prefix from the router
    Del,
}

/// A link's cost and impairments, as JSON shows them.
#[derive(Serialize)]
pub struct LinkSettings {
    cost: Cost,
    delay_ms: f64,
    jitter_ms: f64,
    loss: f64,
    rate_bps: Option<u64>,
}

impl LinkSettings {
    pub fn of(link: &Link) -> LinkSettings {
        let Impairment { delay, jitter, loss, rate } = link.impairment;
        let [delay_ms, jitter_ms] = [delay, jitter].map(|time| time.as_nanos() as f64 / 1e6);
        LinkSettings { cost: link.cost, delay_ms, jitter_ms, loss, rate_bps: rate }
    }
}

impl LinkArgs {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let mut lab = self.lab.open()?;
        let (LinkAction::Down { ends, .. }
        | LinkAction::Up { ends, .. }
        | LinkAction::Set { ends, .. }) = &self.action;
        let id = lab.link(&ends.a, &ends.b)?;
        let injection = inject(&mut lab, |model| match &self.action {
            LinkAction::Down { silent: true, .. } => Event::Link(id, LinkState::Silent),
            LinkAction::Down { silent: false, .. } => Event::Link(id, LinkState::Down),
            LinkAction::Up { .. } => Event::Link(id, LinkState::Up),
            LinkAction::Set { changes, .. } => {
                let Link { cost, impairment: old, .. } = model.topology.links[id];
                let impairment = Impairment {
                    delay: changes.delay.unwrap_or(old.delay),
                    jitter: changes.jitter.unwrap_or(old.jitter),
                    loss: changes.loss.unwrap_or(old.loss),
                    rate: changes.rate.unwrap_or(old.rate),
                };
                Event::SetLink(id, changes.cost.unwrap_or(cost), impairment)
            }
        })?;
        let model = lab.network.model();
        let (link, name) = (&model.topology.links[id], model.link_name(id));
        let mut result = serde_json::to_value(LinkSettings::of(link))?;
        result["ends"] = json!(link.ends.map(|router| model.name(router)));
        result["state"] = json!(model.links[id]);
        let text = match (&self.action, model.links[id]) {
            (LinkAction::Set { .. }, _) => format!(
                "Link {name} has cost {}, delay {}, jitter {}, loss {} and {}.",
                link.cost,
                units::format_duration(link.impairment.delay),
                units::format_duration(link.impairment.jitter),
                units::format_loss(link.impairment.loss),
                link.impairment.rate.map_or("no rate limit".to_owned(), |rate| {
                    format!("rate {}", units::format_rate(rate))
                }),
            ),
            (_, LinkState::Up) => format!("Link {name} is up."),
            (_, LinkState::Down) => format!("Link {name} is down."),
            (_, LinkState::Silent) => format!("Link {name} is silent: it loses every frame."),
        };
        show_injection(output, &lab, injection, result, text)
    }
}

impl RouterArgs {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let mut lab = self.lab.open()?;
        let id = lab.router(&self.router)?;
        let (event, state): (fn(RouterId) -> Event, _) = match self.action {
            RouterAction::Kill => (Event::Kill, "stopped"),
            RouterAction::Start => (Event::Start, "running"),
            RouterAction::Pause => (Event::Pause, "paused"),
            RouterAction::Resume => (Event::Resume, "running"),
        };
        let injection = inject(&mut lab, |_| event(id))?;
        let name = lab.network.model().name(id);
        let result = json!({ "router": name, "state": state, "pid": lab.network.driver.pid(id) });
        show_injection(output, &lab, injection, result, format!("Router {name} is {state}."))
    }
}

impl PrefixArgs {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let mut lab = self.lab.open()?;
        let (id, prefix) = (lab.router(&self.router)?, &self.prefix);
        let (event, verb) = match self.action {
            PrefixAction::Add => (Event::AddPrefix(id, prefix.clone()), "anchors"),
            PrefixAction::Del => (Event::DeletePrefix(id, prefix.clone()), "no longer anchors"),
        };
        let injection = inject(&mut lab, |_| event)?;
        let model = lab.network.model();
        let name = model.name(id);
        if !model.is_running(id) {
            output.notice(format_args!("this takes effect when router {name} next runs"));
        }
        let anchors = model.placement.get(prefix).into_iter().flatten();
        let anchors: Vec<_> = anchors.map(|&anchor| model.name(anchor)).collect();
        let result = json!({ "router": name, "prefix": prefix, "anchors": anchors });
        show_injection(output, &lab, injection, result, format!("Router {name} {verb} {prefix}."))
    }
}

/// Ctrl-C must not come between an event and the record of it.
fn inject(lab: &mut Lab, make: impl FnOnce(&Model) -> Event) -> Result<Injection> {
    interrupt::catch()?;
    lab.inject(make)
}

fn show_injection(
    output: Output,
    lab: &Lab,
    injection: Injection,
    mut result: Value,
    text: String,
) -> Result<Outcome> {
    let time = match injection {
        Injection::Done(time) => Some(millis_between(lab.origin(), time)),
        Injection::Needless(already) => {
            output.notice(already);
            None
        }
    };
    result["changed"] = json!(time.is_some());
    result["time_ms"] = json!(time);
    if time.is_some() || output.json {
        output.result(&result, || text)?;
    }
    Ok(Outcome::Passed)
}
