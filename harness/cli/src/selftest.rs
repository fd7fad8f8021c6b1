//! `harness selftest`: the random tests, in any number.

use std::num::NonZeroUsize;
use std::thread::available_parallelism;

use anyhow::{Context, Result};
use icn_protocol::ProtocolName;
use icn_sim::random::{self, Failure, Tally};
use serde_json::json;

use super::output::table;
use super::{Outcome, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run the protocols through random networks and faults in the simulator
    #[command(after_help = "Example:\n  harness selftest --protocol dnrp --cases 100000")]
    Selftest {
        #[arg(long = "protocol", value_name = "P", help = protocol_help())]
        protocols: Vec<ProtocolName>,
        /// Cases for each protocol
        #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u64).range(1..))]
        cases: u64,
        /// The seed of the first case; the others follow it
        #[arg(long, default_value_t = 0)]
        seed: u64,
        /// Threads [default: one for each core]
        #[arg(long)]
        jobs: Option<NonZeroUsize>,
    },
}

fn protocol_help() -> String {
    let faulty = ProtocolName::all().filter(|protocol| protocol.has_known_faults());
    let names: Vec<&str> = faulty.map(ProtocolName::as_str).collect();
    format!("A protocol to test; repeat for several [default: all but {}]", names.join(", "))
}

impl Command {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let Command::Selftest { mut protocols, cases, seed, jobs } = self;
        if protocols.is_empty() {
            protocols.extend(ProtocolName::all().filter(|protocol| !protocol.has_known_faults()));
        }
        let end = seed.checked_add(cases).context("--seed plus --cases is too large")?;
        let jobs = jobs.or(available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN);
        let run = |protocol: ProtocolName| random::run(protocol, seed..end, jobs);
        let tallies = protocols.into_iter().map(run).collect::<Result<Vec<Tally>>>()?;
        output.result(&json!({ "protocols": tallies }), || describe(&tallies))?;
        Ok(Outcome::of(tallies.iter().all(|tally| tally.failed == 0)))
    }
}

fn describe(tallies: &[Tally]) -> String {
    let row = |tally: &Tally| {
        let counts = [tally.cases, tally.events, tally.looped, tally.failed].map(|n| n.to_string());
        [tally.protocol.to_string()].into_iter().chain(counts).collect()
    };
    let header = ["protocol", "cases", "events", "with a loop", "failed"];
    let mut text =
        table(&header, |column| column > 0, &tallies.iter().map(row).collect::<Vec<_>>());
    for Tally { protocol, first_failure, .. } in tallies {
        if let Some(Failure { seed, reason, shrunk }) = first_failure {
            text += &format!(
                "\n{protocol} fails with --seed {seed} --cases 1. Shrunk: {reason}\n{shrunk}"
            );
        }
    }
    text
}
