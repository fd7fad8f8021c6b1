//! `harness exec`. This process becomes the program, so its input, its signals and its exit status
//! need no passing on.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::{Context, Result};
use icn_linux::netlink::{Change, LOOPBACK, Netlink};

use super::client::socket_path;
use crate::Outcome;
use crate::lab::LabArg;

#[derive(clap::Args)]
#[command(after_help = "The program sees this host's files, and only the router's network.
NDN_CLIENT_TRANSPORT names the router's socket, and ROUTER_DIR the directory of a foreign
router's programs. The exit status is the program's.

Examples:
  harness exec a -- python3 producer.py /video
  harness exec a -- sh")]
pub struct Args {
    #[command(flatten)]
    lab: LabArg,
    /// The router's name
    router: String,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

impl Args {
    pub fn run(self) -> Result<Outcome> {
        let lab = self.lab.open()?;
        let router = lab.router(&self.router)?;
        let mut transport = OsString::from("unix://");
        transport.push(socket_path(&lab, router)?);
        lab.network.driver.enter_network(router)?;
        Netlink::open()
            .and_then(|netlink| netlink.apply(&[Change::SetUp { ifindex: LOOPBACK, up: true }]))
            .context("cannot bring up the router's loopback interface")?;
        let (program, arguments) = self.command.split_first().context("no command was given")?;
        let mut command = Command::new(program);
        command.args(arguments).env("NDN_CLIENT_TRANSPORT", transport);
        if lab.network.model().is_foreign(router) {
            let own = lab.network.driver.router_dir(router).join(icn_agent::OWN_DIRECTORY);
            command.env("ROUTER_DIR", std::path::absolute(own)?);
        }
        let error = command.exec();
        Err(error).with_context(|| format!("cannot run `{}`", program.display()))
    }
}
