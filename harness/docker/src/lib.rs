//! The few calls that labs make to a Docker engine. They block, and take and give plain types, so
//! that no other crate is compiled with bollard's.

mod address;
mod archive;
mod client;
mod container;
mod containers;
mod images;
mod info;
mod inspection;
mod login;
mod nodes;
mod pipe;
mod privileged;
mod service;
mod services;
mod ssh;
mod transport;

pub use address::Address;
pub use client::{Client, Labels};
pub use container::Container;
pub use containers::Startup;
pub use images::Pushed;
pub use info::{EngineInfo, Membership};
pub use nodes::Node;
pub use privileged::Privileged;
pub use service::Service;
pub use services::Task;
