//! A testbed for name-based (ICN/NDN) routing. Its interface is the `harness` command.
//!
//! Data flows one way: topology, lab, events, records, verdicts and metrics, report.

mod capture;
mod cli;
mod experiment;
mod input;
mod interrupt;
mod lab;
mod network;
mod regress;
mod replay;
mod report;
mod runtime;
mod sim;
mod sys;
mod topology;
mod verify;

pub use cli::main;
