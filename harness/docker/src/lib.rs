//! The few calls that labs make to a Docker engine. They block, and take and give plain types, so
//! that no other crate is compiled with bollard's.

mod client;
mod container;
mod containers;
mod images;

pub use client::{Client, EngineInfo};
pub use container::Container;
pub use containers::{Labels, Startup};
