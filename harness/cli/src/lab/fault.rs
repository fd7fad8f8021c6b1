//! `harness router` and `harness prefix`, and the injecting of an event.

use anyhow::{Result, ensure};
use icn_lab::{Injection, Lab};
use icn_network::{Event, Model, interrupt};
use icn_topology::RouterId;
use icn_wire::Prefix;
use serde_json::{Value, json};

use super::{LabArg, millis_between};
use crate::{Outcome, Output};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  harness router kill a
  harness router start a
  harness router add phone --link a")]
pub struct RouterArgs {
    #[command(flatten)]
    lab: LabArg,
    action: RouterAction,
    /// The router's name
    router: String,
    /// With `add`: a router to join the new one to; it may be given several times
    #[arg(long, value_name = "ROUTER")]
    link: Vec<String>,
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
    /// Make a new router, in a container of its own
    Add,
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
    /// An NDN name such as /video, or in the IP plane a block such as 10.1.0.0/16
    prefix: Prefix,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PrefixAction {
    /// Make the router an anchor of the prefix
    Add,
    /// Withdraw the prefix from the router
    Del,
}

impl RouterArgs {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let mut lab = self.lab.open()?;
        let (event, state): (fn(RouterId) -> Event, _) = match self.action {
            RouterAction::Kill => (Event::Kill, "stopped"),
            RouterAction::Start => (Event::Start, "running"),
            RouterAction::Pause => (Event::Pause, "paused"),
            RouterAction::Resume => (Event::Resume, "running"),
            RouterAction::Add => return self.add(&mut lab, output),
        };
        ensure!(
            self.link.is_empty(),
            "--link goes with `router add`; for an existing router, use `link add`"
        );
        let id = lab.router(&self.router)?;
        let injection = inject(&mut lab, |_| event(id))?;
        let name = lab.network.model().name(id);
        let result = json!({ "router": name, "state": state, "pid": lab.network.driver.pid(id) });
        show_injection(output, &lab, injection, result, format!("Router {name} is {state}."))
    }

    fn add(&self, lab: &mut Lab, output: Output) -> Result<Outcome> {
        let name = self.router.parse()?;
        let mut neighbours = Vec::new();
        for neighbour in &self.link {
            let id = lab.router(neighbour)?;
            ensure!(!neighbours.contains(&id), "--link {neighbour} is given twice");
            neighbours.push(id);
        }
        let injection = inject(lab, |_| Event::AddRouter(name))?;
        let id = lab.router(&self.router)?;
        for neighbour in neighbours {
            inject(lab, |model| Event::AddLink(model.topology.defaults.link(id, neighbour)))?;
        }
        let (name, pid) = (&self.router, lab.network.driver.pid(id));
        let result = json!({ "router": name, "state": "running", "pid": pid, "links": self.link });
        let links = if self.link.is_empty() {
            "has no link".to_owned()
        } else {
            format!("is joined to {}", self.link.join(", "))
        };
        show_injection(
            output,
            lab,
            injection,
            result,
            format!("Router {name} is running, and {links}."),
        )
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
pub(super) fn inject(lab: &mut Lab, make: impl FnOnce(&Model) -> Event) -> Result<Injection> {
    interrupt::catch()?;
    lab.inject(make)
}

pub(super) fn show_injection(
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
