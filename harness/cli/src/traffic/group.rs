//! `harness group`. All but `show` speak MGMP on a router's local socket.

use std::time::Duration;

use anyhow::{Result, ensure};
use icn_input::units;
use icn_lab::Lab;
use icn_wire::Prefix;
use icn_wire::app::{Answer, Parameters};
use serde_json::json;

use super::client::Client;
use super::member::{Member, group_name};
use super::{listen, send, trees};
use crate::lab::LabArg;
use crate::{Outcome, Output};

#[derive(clap::Args)]
#[command(after_help = "A group's name chooses its mode:
  /icm/sim/NAME   the sources are the anchors, and receivers subscribe toward the nearest
  /icm/rim/NAME   the receivers are the anchors, and sources push toward the nearest
  /icm/ssm/NAME   as sim, for one source
  /midst/NAME     an ordinary prefix whose anchors are joined by a tree

Example:
  harness group listen c /icm/rim/chat &
  harness group send a /icm/rim/chat hello")]
pub struct Args {
    #[command(flatten)]
    lab: LabArg,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make a router a member, until it leaves, its delete timer runs out or it restarts
    #[command(after_help = "Examples:
  harness group join a /icm/sim/news --role source
  harness group join c /icm/sim/news --delete-after 30s")]
    Join {
        #[command(flatten)]
        member: Member,
        /// What it is to the group
        #[arg(long, default_value = "receiver")]
        role: Role,
        /// The delete timer: leave after this long, unless the join is repeated
        #[arg(long, value_name = "TIME", value_parser = units::duration)]
        delete_after: Option<Duration>,
    },
    /// End a membership that `join` made
    #[command(after_help = "Example:\n  harness group leave c /icm/sim/news")]
    Leave {
        #[command(flatten)]
        member: Member,
        /// Give up only this role
        #[arg(long)]
        role: Option<Role>,
    },
    /// Send to a group, or to some of its anchors; exit 1 if no anchor can be reached
    Send(send::Args),
    /// Be a receiver while the command runs, and print what comes
    Listen(listen::Args),
    /// Draw each group's tree
    #[command(after_help = "Examples:\n  harness group show\n  harness group show /icm/sim/news")]
    Show {
        /// Only this group
        #[arg(value_parser = group_name)]
        group: Option<Prefix>,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Role {
    Source,
    Receiver,
}

impl Role {
    fn word(self) -> &'static str {
        match self {
            Role::Source => "source",
            Role::Receiver => "receiver",
        }
    }
}

impl Args {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let lab = &mut self.lab.open()?;
        let protocol = lab.network.model().protocol;
        ensure!(
            protocol.promises().trees,
            "{protocol} does not promise `trees`, so it has no groups"
        );
        match self.action {
            Action::Join { member, role, delete_after } => {
                join(member, lab, role, delete_after, output)
            }
            Action::Leave { member, role } => leave(member, lab, role, output),
            Action::Send(send) => send.run(lab, output),
            Action::Listen(listen) => listen.run(lab, output),
            Action::Show { group } => trees::show(lab, group, output),
        }
    }
}

fn join(
    Member { router, group }: Member,
    lab: &mut Lab,
    role: Role,
    expires: Option<Duration>,
    output: Output,
) -> Result<Outcome> {
    let is_usable = |timer| timer >= Duration::from_millis(1);
    ensure!(expires.is_none_or(is_usable), "--delete-after must be 1ms or more");
    let role = role.word();
    let parameters = Parameters { expires, lasting: true, ..Parameters::new(group.clone()) };
    Client::connect(lab, &router)?.command_ok(&["join", role], &parameters)?;
    let result = json!({
        "router": router, "group": group.to_string(), "role": role,
        "delete_after_ms": expires.map(|timer| timer.as_millis() as u64),
    });
    let term = expires.map(|timer| format!(" for {}", units::format_duration(timer)));
    let term = term.unwrap_or_default();
    output.result(&result, || format!("Router {router} is a {role} of {group}{term}."))?;
    Ok(Outcome::Passed)
}

fn leave(
    Member { router, group }: Member,
    lab: &mut Lab,
    role: Option<Role>,
    output: Output,
) -> Result<Outcome> {
    let mut client = Client::connect(lab, &router)?;
    let mut left = Vec::new();
    for role in role.map_or(vec![Role::Source, Role::Receiver], |role| vec![role]) {
        let parameters = Parameters::new(group.clone());
        let answer = client.command(&["leave", role.word()], &parameters, None)?;
        if answer.code != Answer::NOT_FOUND {
            client.accept(answer)?;
            left.push(role.word());
        }
    }
    let wanted = role.map_or("member", Role::word);
    ensure!(!left.is_empty(), "no `group join` has made router {router} a {wanted} of {group}");
    let result = json!({"router": router, "group": group.to_string(), "left": left});
    let roles = left.join(" and ");
    output.result(&result, || format!("Router {router} has left {group} as a {roles}."))?;
    Ok(Outcome::Passed)
}
