//! What a run says of its protocols: conclusions, means and ratios. The terminal, the JSON and the
//! report all show this. docs/statistics.md has the method.

mod findings;
pub mod host;
mod lines;
mod sentences;
pub mod stopping;
#[cfg(test)]
mod tests;
mod untimed;
mod wait_sentences;

use anyhow::{Result, ensure};
use icn_catalogue::ProtocolName;
use indexmap::IndexSet;
use serde::Serialize;

use super::metrics;
use super::results::Results;
use super::study::Study;
pub use findings::{Conclusions, Doubt, Finding, Verdict};
pub use lines::{Line, Measurement, PairedRatio};
use stopping::Outcome;
pub use untimed::{CountedWait, LeftOut, LeftOutTime};

#[derive(Debug, Serialize)]
pub struct Comparison {
    /// The conclusions in words, with one paragraph for each protocol.
    pub sentences: Vec<String>,
    /// `None` if the run has nothing to compare, or is only a shard.
    pub conclusions: Option<Conclusions>,
    /// `None` if the number of repetitions was fixed, or the run is unfinished.
    pub repeat: Option<Outcome>,
    pub lines: Vec<Line>,
}

impl Comparison {
    pub fn of(results: &Results) -> Comparison {
        let study = Study::new(results);
        let conclusions = Conclusions::of(&study).filter(|_| results.shard.is_none());
        let lines =
            lines::of(&study, &Vec::from_iter(&results.rows), &Vec::from_iter(metrics::all()));
        let mut sentences = Vec::from_iter(results.shard_caveat());
        if let Some(conclusions) = &conclusions {
            sentences = sentences::of(conclusions);
            sentences.extend(sentences::own_counts_caveat(conclusions, results));
        }
        sentences.extend(sentences::foreign_caveat(results));
        Comparison { sentences, conclusions, repeat: Outcome::of(results, &lines), lines }
    }
}

/// Refuses a baseline that is not among the protocols of a run.
pub fn check_baseline(
    baseline: ProtocolName,
    protocols: impl IntoIterator<Item = ProtocolName>,
) -> Result<()> {
    let protocols = IndexSet::<ProtocolName>::from_iter(protocols);
    let names: Vec<String> = protocols.iter().map(ProtocolName::to_string).collect();
    ensure!(
        protocols.contains(&baseline),
        "the baseline {baseline} is not among the run's protocols ({})",
        names.join(", ")
    );
    Ok(())
}
