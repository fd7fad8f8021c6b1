//! Reruns the papers' experiments, and judges each of their claims by one rule.
//!
//! [`run`] gives [`Findings`], which hold figures alone. Verdicts are always worked out from those,
//! by [`Findings::judged`]. `docs/claims.md` has the method.

mod claim;
mod figure;
mod findings;
mod markdown;
mod page;
mod papers;
mod rerun;
mod rows;
mod verdict;

#[cfg(test)]
use icn_routing as _;

pub use findings::{Findings, Judged, MapVerdict};
pub use page::Page;
pub use papers::EXPERIMENTS;
pub use rerun::{Map, Settings, run};
