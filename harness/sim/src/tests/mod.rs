//! Tests of the routers, the verifier and the replay on small simulated networks.

mod bench;
mod counterexamples;
mod data_plane;
mod links;
mod memory;
mod multicast;
mod operations;
mod pace;
mod periodic;
mod real_nlsr;
mod verdicts;
