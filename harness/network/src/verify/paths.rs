//! Follows each router's first working next hop, as an Interest would, to see where it leads.

use std::fmt;

use icn_protocol::Port;
use icn_topology::{PerRouter, RouterId};
use serde::{Deserialize, Serialize};

use super::oracle::Oracle;

/// What the routes achieve. A pair is a running router and a prefix that it does not anchor, but of
/// which it could reach an anchor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Paths {
    pub pairs: u64,
    /// Those whose path ends short of an anchor, or goes round.
    pub unreachable_pairs: u64,
    /// The cost of a path over the distance to the nearest anchor: the mean over the other pairs,
    /// and the most. `None` if there is no other.
    pub stretch: Option<f64>,
    pub worst_stretch: Option<f64>,
}

impl fmt::Display for Paths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Paths { pairs, unreachable_pairs, .. } = self;
        write!(f, "{unreachable_pairs} of {pairs} (router, prefix) pairs are unreachable")?;
        match self.stretch.zip(self.worst_stretch) {
            Some((mean, worst)) => write!(f, "; stretch is {mean:.3}, and at worst {worst:.3}"),
            None => Ok(()),
        }
    }
}

#[derive(Default)]
pub(super) struct PathSums {
    paths: Paths,
    stretch_sum: f64,
}

impl PathSums {
    pub fn add(&mut self, fate: Fate, shortest: u64) {
        self.paths.pairs += 1;
        let Fate::Arrives { cost } = fate else { return self.paths.unreachable_pairs += 1 };
        let stretch = cost as f64 / shortest as f64;
        self.stretch_sum += stretch;
        self.paths.worst_stretch = Some(self.paths.worst_stretch.unwrap_or(0.0).max(stretch));
    }

    pub fn finish(self) -> Paths {
        let arrived = self.paths.pairs - self.paths.unreachable_pairs;
        Paths { stretch: (arrived > 0).then(|| self.stretch_sum / arrived as f64), ..self.paths }
    }
}

/// What one router does with an Interest for one prefix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    NoRoute,
    /// It has a route, and none of its next hops works.
    Drops,
    Delivers,
    Forwards(Port),
}

#[derive(Clone, Copy)]
pub(super) enum Fate {
    Arrives { cost: u64 },
    EndsAt(RouterId),
    GoesRound,
}

/// The fate of an Interest from each router. It visits each router once.
pub(super) fn follow(steps: &PerRouter<Step>, oracle: &Oracle) -> PerRouter<Fate> {
    let mut fates = steps.map(|_| Fate::GoesRound);
    let mut is_seen = steps.map(|_| false);
    let mut trail = Vec::new();
    for start in steps.ids() {
        let mut here = start;
        // A router that is met again on the same trail still has the fate of going round.
        while !std::mem::replace(&mut is_seen[here], true) {
            let hop = match steps[here] {
                Step::Forwards(port) => oracle.ports[here][usize::from(port)],
                _ => None,
            };
            match hop {
                Some(hop) => {
                    trail.push((here, hop.cost));
                    here = hop.neighbour;
                }
                None if steps[here] == Step::Delivers => fates[here] = Fate::Arrives { cost: 0 },
                None => fates[here] = Fate::EndsAt(here),
            }
        }
        let mut fate = fates[here];
        while let Some((router, link_cost)) = trail.pop() {
            if let Fate::Arrives { cost } = &mut fate {
                *cost += link_cost;
            }
            fates[router] = fate;
        }
    }
    fates
}
