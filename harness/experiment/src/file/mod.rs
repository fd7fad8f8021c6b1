//! Reads an experiment file. Each part declares its keys beside the code that reads them.

mod actions;
mod choices;
mod expectations;
mod for_each;
mod links;
mod root;
mod steps;
mod sweeps;
mod topologies;
mod traffic;
mod values;
mod variations;

pub use root::{load, parse_repeat, schema};
pub use traffic::LIFETIME;
