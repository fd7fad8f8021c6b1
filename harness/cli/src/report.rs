//! `harness report`.

use std::path::PathBuf;

use anyhow::Result;

use super::{Outcome, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a run's report.html and its SVG plots again
    #[command(
        after_help = "Examples:\n  harness report results/compare\n  harness report results/compare --trial 7"
    )]
    Report {
        /// The directory that `harness run` made
        dir: PathBuf,
        /// Replay this trial, and those that met the same events [default: where most went wrong]
        #[arg(long, value_name = "N")]
        trial: Option<usize>,
    },
}

impl Command {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let Command::Report { dir, trial } = self;
        let written = icn_report::write_replaying(&dir, trial)?;
        written.omissions.iter().for_each(|omission| output.notice(omission));
        output.result(&written, || written.to_string())?;
        Ok(Outcome::Passed)
    }
}
