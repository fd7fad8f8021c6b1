//! `harness exec`.

use std::ffi::OsString;

use anyhow::Result;

use crate::Outcome;
use crate::lab::LabArg;

#[derive(clap::Args)]
#[command(
    after_help = "The program sees the files of the router's host, and only the router's network.
NDN_CLIENT_TRANSPORT names the router's socket, ROUTER the router, and ROUTER_DIR the directory
of a foreign router's programs. In the IP plane, ROUTER_ADDRESS and ROUTER_ADDRESS6 are the
router's addresses. The exit status is the program's.

Examples:
  harness exec a -- python3 producer.py /video
  harness exec a -- traceroute -n 198.18.0.1
  harness exec a -- sh"
)]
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
        match icn_lab::app::exec(&lab.network.driver, router, self.command)? {}
    }
}
