//! What a step is expected to achieve, and the judging of a row by it.

use icn_catalogue::ProtocolName;
use serde::{Deserialize, Serialize};

use super::results::Row;

/// An upper bound on one figure of a row.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expectation {
    pub figure: Figure,
    /// Milliseconds, or a count.
    pub most: f64,
    /// Empty for all.
    pub protocols: Vec<ProtocolName>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Figure {
    Convergence,
    Loops,
    FirstHopLoops,
    BlackHoles,
    Packets,
    Bytes,
    Entries,
    Operations,
    Retransmissions,
    LoopedInterests,
    Lost,
    Duplicates,
    UnreachablePairs,
    Expired,
}

impl Figure {
    pub const ALL: [Figure; 14] = [
        Figure::Convergence,
        Figure::Loops,
        Figure::FirstHopLoops,
        Figure::BlackHoles,
        Figure::Packets,
        Figure::Bytes,
        Figure::Entries,
        Figure::Operations,
        Figure::Retransmissions,
        Figure::LoopedInterests,
        Figure::Lost,
        Figure::Duplicates,
        Figure::UnreachablePairs,
        Figure::Expired,
    ];

    /// Its key under `expect`.
    pub fn key(self) -> &'static str {
        match self {
            Figure::Convergence => "converged-within",
            Figure::Loops => "max-transient-loops",
            Figure::FirstHopLoops => "max-first-hop-loops",
            Figure::BlackHoles => "max-black-holes",
            Figure::Packets => "max-packets",
            Figure::Bytes => "max-bytes",
            Figure::Entries => "max-entries",
            Figure::Operations => "max-operations",
            Figure::Retransmissions => "max-retransmissions",
            Figure::LoopedInterests => "max-looped-interests",
            Figure::Lost => "max-lost",
            Figure::Duplicates => "max-duplicates",
            Figure::UnreachablePairs => "max-unreachable-pairs",
            Figure::Expired => "max-expired",
        }
    }

    /// Whether its bound is a time. Any other is a count.
    pub fn is_time(self) -> bool {
        self == Figure::Convergence
    }

    /// Whether the row lacks it because its routers do not count it. No bound is then met.
    fn is_uncounted(self, row: &Row) -> bool {
        match self {
            Figure::Entries => row.entries.is_none(),
            Figure::Operations => row.operations.is_none(),
            Figure::Expired => row.expired.is_none(),
            Figure::Retransmissions => row.retransmissions.is_none(),
            Figure::LoopedInterests => {
                row.traffic.as_ref().is_some_and(|t| t.looped_interests.is_none())
            }
            _ => false,
        }
    }
}

impl Expectation {
    /// How the row falls short, if it does.
    pub fn failure(&self, row: &Row) -> Option<String> {
        if !self.protocols.is_empty() && !self.protocols.contains(&row.at.protocol) {
            return None;
        }
        let (key, most) = (self.figure.key(), self.most);
        let found = match self.figure {
            _ if self.figure.is_uncounted(row) => {
                return Some(format!("{key} is {most}, but it does not count them"));
            }
            Figure::Convergence => {
                let found = match (row.converged?, row.convergence_ms) {
                    (true, Some(time)) if time <= most => return None,
                    (true, Some(time)) => format!("it took {time} ms"),
                    _ => "it did not converge".to_owned(),
                };
                return Some(format!("{key} is {most} ms, but {found}"));
            }
            Figure::Loops | Figure::FirstHopLoops if row.transient_loops.is_none() => {
                return Some(format!("{key} is {most}, but it had a loop that outlasted the step"));
            }
            Figure::BlackHoles if row.black_holes.is_none() => {
                return Some(format!("{key} is {most}, but it had one that outlasted the step"));
            }
            Figure::Loops => row.transient_loops? as u64,
            Figure::FirstHopLoops => row.first_hop_loops? as u64,
            Figure::LoopedInterests => row.traffic.as_ref()?.looped_interests?,
            Figure::Lost => {
                let interests = row.traffic.as_ref().map_or(0, |t| t.interests - t.satisfied);
                interests + row.multicast.as_ref().map_or(0, |m| m.missed)
            }
            Figure::Duplicates => row.multicast.as_ref()?.duplicates,
            Figure::BlackHoles => row.black_holes? as u64,
            Figure::Packets => row.packets,
            Figure::Bytes => row.bytes,
            Figure::Entries => row.entries?,
            Figure::Operations => row.operations?,
            Figure::Expired => row.expired?,
            Figure::UnreachablePairs => row.unreachable_pairs?,
            Figure::Retransmissions => row.retransmissions?,
        };
        let first = match self.figure {
            Figure::Loops => row.loop_episodes.first(),
            Figure::BlackHoles => row.black_hole_episodes.first(),
            _ => None,
        };
        let example = first.map_or_else(String::new, |episode| {
            let routers: Vec<&str> = episode.routers.iter().take(6).map(|r| r.as_str()).collect();
            let more = if episode.routers.len() > routers.len() { ", ..." } else { "" };
            format!(" (the first for {} at {}{more})", episode.prefix, routers.join(", "))
        });
        (found as f64 > most).then(|| format!("{key} is {most}, but it had {found}{example}"))
    }
}
