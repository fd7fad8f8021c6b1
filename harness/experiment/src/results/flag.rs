//! The ways in which a row says that it may be spoiled.

use serde::{Deserialize, Serialize};

/// A way in which a measurement was spoiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Flag {
    SocketDrops,
    CaptureDrops,
    CaptureMismatch,
    UnexplainedLoss,
    LogOverrun,
    CpuSaturated,
    LateEvent,
    TrafficEnded,
    RestedEarly,
    UnclaimedFrames,
    CoarseResolution,
    RouterRestarted,
    AppFailed,
    HostLost,
    UnderlayDrops,
}

impl Flag {
    /// Completes "in N rows, ...".
    pub fn meaning(self) -> &'static str {
        match self {
            Flag::SocketDrops => "a router's socket dropped frames",
            Flag::CaptureDrops => "the capture dropped frames",
            Flag::CaptureMismatch => "the capture and the routers' counters disagree",
            Flag::UnexplainedLoss => "an adjacency was lost with no injected cause",
            Flag::LogOverrun => "part of a route log was lost",
            Flag::CpuSaturated => "other processes saturated the CPUs",
            Flag::LateEvent => "an event was injected late",
            Flag::RestedEarly => {
                "routes changed with no event, so the step before had not truly converged; see \
                 `quiet_time` in the protocol's library, or `notice` and `settle` in its adapter"
            }
            Flag::UnclaimedFrames => {
                "a foreign router sent packets that no rule of its adapter counts, so its packets \
                 and bytes are too few; see `packets` in the adapter"
            }
            Flag::CoarseResolution => {
                "changes of routes were seen over 50 ms late, so short loops and black holes are \
                 missed and times are too long; see `resolution_ms`"
            }
            Flag::RouterRestarted => {
                "the adapter made the change by restarting routers, so the figures are a restart's"
            }
            Flag::AppFailed => {
                "an application ended by itself with a status other than 0; see `apps`"
            }
            Flag::HostLost => "a host was lost or silent; see `lost_hosts` and `silent_hosts`",
            Flag::UnderlayDrops => {
                "the real network between hosts lost frames, so times may be far too long; see \
                 `underlay_drops`"
            }
            Flag::TrafficEnded => {
                "the traffic ended before the routes settled, so its losses and outage are too low"
            }
        }
    }
}
