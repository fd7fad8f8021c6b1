//! Logs the frames that pass between hosts, so that logs on different clocks can be put in order.

use std::hash::{DefaultHasher, Hasher};

use icn_control::PortConfig;
use icn_control::log::{Crossing, LogBatch, LogEvent};
use icn_protocol::Port;
use icn_wire::Time;

/// The ports behind which a router of ours runs on another host.
#[derive(Default)]
pub(super) struct Crossings(Vec<Port>);

impl Crossings {
    pub fn of(ports: &[PortConfig]) -> Crossings {
        let crosses = |port: &PortConfig| port.crosses_hosts && port.foreign_peer.is_none();
        Crossings(
            (0..).zip(ports).filter(|(_, config)| crosses(config)).map(|(port, _)| port).collect(),
        )
    }

    /// What is to be logged of a frame, if anything is. Every host runs this very binary, so all hash alike.
    pub fn note(
        &self,
        port: Port,
        is_sent: bool,
        frame: &[u8],
        time: impl FnOnce() -> Time,
    ) -> Option<LogBatch> {
        self.0.binary_search(&port).ok()?;
        let mut hasher = DefaultHasher::new();
        hasher.write(frame);
        let crossing = Crossing { port, is_sent, digest: hasher.finish() };
        Some(LogBatch { time: time(), events: vec![LogEvent::Crossing(crossing)] })
    }
}
