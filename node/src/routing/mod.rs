//! The routing protocols, each a state machine behind [`Protocol`].

mod context;
mod dcr;
mod dcr_published;
mod dnrp;
mod election;
mod engine;
mod ils;
mod linkstate;
mod lscr;
mod nlsr;
mod registry;
mod report;
mod timers;
mod touched;

pub(crate) use context::Context;
pub(crate) use engine::Engine;
use registry::Descriptor;
pub use registry::{NextHopRule, ProtocolName, UnknownProtocol};

use crate::control::{Port, Stored};
use crate::wire::Entry;
use crate::{Prefix, Time};

/// Something that happened. The [`Context`] already shows the new neighbours, costs and prefixes.
#[derive(Clone)]
pub(crate) enum Input {
    NeighbourUp(Port),
    NeighbourDown(Port),
    CostChanged,
    Entry(Port, Entry),
    /// The router began or ceased to anchor the prefix.
    Local(Prefix),
    /// The protocol's deadline has come.
    Timer,
}

/// A routing protocol. It has no sockets, clock or randomness but what the [`Context`] lends it.
pub(crate) trait Protocol {
    fn handle(&mut self, input: Input, cx: &mut Context);

    /// Called when all inputs that were ready have been handled, before any message leaves.
    fn settle(&mut self, _cx: &mut Context) {}

    /// When it wants [`Input::Timer`].
    fn deadline(&self) -> Time {
        Time::NEVER
    }

    /// Whether it has put off work that may change a route.
    fn is_busy(&self) -> bool {
        false
    }

    fn stored(&self) -> Stored;
}
