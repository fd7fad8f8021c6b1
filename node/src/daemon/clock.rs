//! The time as the router sees it.

use std::cell::Cell;
use std::time::Duration;

use icn_control::Clock;
use icn_wire::Time;

/// It never runs backwards, even if a change of rate was heard of too late.
#[derive(Default)]
pub(super) struct RouterClock {
    pub network: Clock,
    latest: Cell<Time>,
}

impl RouterClock {
    pub fn now(&self) -> Time {
        self.latest.set(self.network.network(icn_linux::now()).max(self.latest.get()));
        self.latest.get()
    }

    /// The time when the host's clock showed `age` less.
    pub fn ago(&self, age: Duration) -> Time {
        self.network.network(Time::ZERO + icn_linux::now().since(Time::ZERO + age))
    }
}
