//! The commands that put traffic and applications on a lab.

mod client;
mod exec;
mod group;
mod listen;
mod member;
mod ping;
mod send;
mod trees;

use anyhow::Result;

use super::{Outcome, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Ask for a name from a router, and show which anchor answers
    Ping(ping::Args),
    /// Run a program of this host in a router's network, as an application of that router
    Exec(exec::Args),
    /// Join, leave, send to and listen to multicast groups, and show their trees
    Group(group::Args),
}

impl Command {
    pub fn run(self, output: Output) -> Result<Outcome> {
        match self {
            Command::Ping(args) => args.run(output),
            Command::Exec(args) => args.run(),
            Command::Group(args) => args.run(output),
        }
    }
}

/// A count of which zero makes no sense.
fn at_least_one(text: &str) -> Result<u64> {
    let count = icn_input::units::count(text)?;
    anyhow::ensure!(count > 0, "it must be 1 or more");
    Ok(count)
}
