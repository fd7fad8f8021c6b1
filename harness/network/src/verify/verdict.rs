//! What the verifier finds.

use std::fmt;

use icn_wire::{Prefix, RouterName};
use serde::{Deserialize, Serialize};

use super::Paths;

/// A verdict lists this many problems, and counts the rest.
const LISTED: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fault {
    /// Routing messages are still under way.
    Busy,
    /// An adjacency is missing over a working link, or is held over a broken one.
    Adjacency,
    MissingRoute,
    /// A route to a prefix that cannot be reached.
    StaleRoute,
    WrongDistance,
    WrongAnchor,
    WrongNextHops,
    Loop,
    /// A tree among anchors, or a group's subscriptions.
    Tree,
    /// A router has a route, and it leads to no anchor.
    Unreachable,
    /// In the IP plane: the kernel's routes or addresses are not as the router's table says.
    Kernel,
}

/// One reason why a network has not converged.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Problem {
    pub fault: Fault,
    pub router: RouterName,
    pub prefix: Option<Prefix>,
    pub detail: String,
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.prefix {
            Some(prefix) => write!(f, "router {}, prefix {prefix}: {}", self.router, self.detail),
            None => write!(f, "router {}: {}", self.router, self.detail),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// Those that have an anchor, with what applications and caches have added.
    pub prefixes: usize,
    /// The routes that were examined.
    pub routes: usize,
    /// The first few problems.
    pub problems: Vec<Problem>,
    pub problem_count: usize,
    pub paths: Paths,
}

impl Verdict {
    pub fn converged(&self) -> bool {
        self.problem_count == 0
    }

    /// A loop goes first: it is the worst fault, and the last to be looked for.
    pub(super) fn add(&mut self, fault: Fault, describe: impl FnOnce(Fault) -> Problem) {
        self.problem_count += 1;
        if fault == Fault::Loop && self.problems.first().is_none_or(|p| p.fault != fault) {
            self.problems.insert(0, describe(fault));
            self.problems.truncate(LISTED);
        } else if self.problems.len() < LISTED {
            self.problems.push(describe(fault));
        }
    }

    /// Adds the problems of another verdict after its own.
    pub(super) fn append(&mut self, mut other: Verdict) {
        self.problem_count += other.problem_count;
        self.problems.append(&mut other.problems);
        self.problems.truncate(LISTED);
    }
}
