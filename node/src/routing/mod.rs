//! The router's side of routing: it drives one protocol, keeps what that computes, and joins and
//! leaves trees.

mod engine;
mod state;
mod tables;
mod trees;

pub(crate) use engine::Engine;
