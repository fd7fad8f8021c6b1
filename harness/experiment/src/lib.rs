//! Scripted experiments: reading the file, planning every trial, and storing results.
//!
//! [`load`] gives an [`Experiment`] and [`Plan::new`] resolves it. `icn-runner` carries the plan out.

pub mod apps;
pub mod comparison;
mod dilation;
mod expect;
pub mod figures;
mod file;
pub mod hosts;
pub mod metrics;
pub mod numbers;
pub mod plan;
pub mod provenance;
pub mod results;
pub mod samples;
pub mod shard;
mod spec;
pub mod stats;
pub mod store;
pub mod study;
pub mod summary;

#[cfg(test)]
use icn_routing as _;

pub use dilation::Dilation;
pub use file::{load, parse_repeat, schema};
pub use plan::Plan;
pub use spec::{Experiment, Repeat};
pub use store::{hand_over, read_results};
