//! The router's side of routing: it drives one protocol, keeps what that computes, and joins and
//! leaves trees.

mod answers;
mod engine;
mod floods;
mod hosted;
mod state;
mod tables;
mod trees;

#[cfg(any(test, fuzzing))]
pub(crate) use answers::fuzz_answer;
pub(crate) use engine::Engine;
pub(crate) use state::RoutingState;
