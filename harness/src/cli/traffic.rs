use anyhow::Result;

use super::{Outcome, Output};

#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    pub fn run(self, _output: Output) -> Result<Outcome> {
        match self {}
    }
}
