//! The ready adapters without their long waits. The verifier still waits until the routes are right.

use super::{announce_skip, find, has_runtime};

pub const QUICK_BIRD: &str = "
base: bird-ospf
options:
  dead: 2s
  retransmit: 2s
notice: 0s
settle: 100ms
";
/// With NLSR's shortest timers.
pub const QUICK_NLSR: &str = "
base: nfd-nlsr
options: {hello: 30s, adjacency-delay: 5s, compute-delay: 0s}
notice: 0s
settle: 1s
";

/// With its tools, and with these programs too. No package has them, so their absence is no failure
/// even in CI.
pub fn has_nfd(more: &[&str]) -> bool {
    let programs = [&["nfd", "nfdc", "ndnsec", "ndnpeek", "ndnpoke"], more].concat();
    let missing = programs.into_iter().find(|program| find(program).is_none());
    missing.inspect(|program| announce_skip(&format!("{program} is not on PATH"))).is_none()
        && has_runtime("native")
}
