//! Scripted experiments: reading the file, planning every trial, running them, and storing results.
//!
//! [`load`] gives an [`Experiment`], [`Plan::new`] resolves it, and [`run`] carries the plan out.

mod expect;
pub mod figures;
mod file;
pub mod metrics;
mod plan;
pub mod record;
pub mod results;
mod run;
mod spec;
mod store;
pub mod summary;
mod versioned;

#[cfg(test)]
use icn_routing as _;

pub use file::{load, parse_repeat, schema};
pub use plan::Plan;
pub use run::{Finished, Runtime, resume, run};
pub use spec::Experiment;
pub use store::{hand_over, read_results};
pub use versioned::check_version;
