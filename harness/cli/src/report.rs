//! `harness report`.

use std::path::PathBuf;

use anyhow::Result;
use icn_report::Choices;
use icn_wire::Prefix;

use super::{Outcome, Output, comparison};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a run's report.html and its SVG plots again
    #[command(
        after_help = "Examples:\n  harness report results/compare\n  harness report results/compare --trial 7 --prefix /video\n  harness report results/compare --baseline nlsr"
    )]
    Report {
        /// The directory that `harness run` made
        dir: PathBuf,
        /// Replay this trial, and those that met the same events [default: where most went wrong]
        #[arg(long, value_name = "N")]
        trial: Option<usize>,
        /// Have this prefix in the replay, which opens on it; it may be given several times
        #[arg(long, value_name = "PREFIX")]
        prefix: Vec<Prefix>,
        /// Give the ratios to this protocol, and print them too [default: the run's baseline]
        #[arg(long, value_name = "P")]
        baseline: Option<String>,
    },
}

impl Command {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let Command::Report { dir, trial, prefix, baseline } = self;
        let baseline = baseline.as_deref();
        let written = icn_report::write_with(&dir, Choices { trial, prefixes: &prefix, baseline })?;
        written.omissions.iter().for_each(|omission| output.notice(omission));
        output.result(&written, || match baseline {
            Some(_) => {
                format!("{}{written}", comparison::text(&written.results, &written.comparison))
            }
            None => written.to_string(),
        })?;
        Ok(Outcome::Passed)
    }
}
