//! The trait that every routing protocol implements.

use crate::{Entry, Prefix, Time};

use crate::{Cause, Context, Port, Stored};

/// Something that happened. The [`Context`] already shows the new neighbours, costs and prefixes.
#[derive(Clone, Debug)]
pub enum Input {
    NeighbourUp(Port),
    NeighbourDown(Port),
    CostChanged,
    Entry(Port, Entry),
    /// The router began or ceased to anchor the prefix.
    Local(Prefix),
    /// The protocol's deadline has come.
    Timer,
}

impl Input {
    /// Only an entry can be a refresh. A protocol knows which of its own timers begin one.
    pub fn cause(&self) -> Cause {
        match self {
            Input::Entry(_, entry) => Cause::of(entry),
            _ => Cause::News,
        }
    }
}

/// A routing protocol. It has no sockets, clock or randomness but what the [`Context`] lends it.
pub trait Protocol {
    fn handle(&mut self, input: Input, cx: &mut Context<'_>);

    /// Called when all inputs that were ready have been handled, before any message leaves.
    fn settle(&mut self, _cx: &mut Context<'_>) {}

    /// When it wants [`Input::Timer`].
    fn deadline(&self) -> Time {
        Time::NEVER
    }

    /// Whether it has put off work that may change a route.
    fn is_busy(&self) -> bool {
        false
    }

    /// Whether it has put off passing on a periodic round.
    fn is_refreshing(&self) -> bool {
        false
    }

    /// How much it remembers. `None` is reported as unknown.
    fn stored(&self) -> Option<Stored> {
        None
    }
}
