//! Scripted experiments: reading the file, planning every trial, running them, and storing results.

pub mod record;
pub mod results;
