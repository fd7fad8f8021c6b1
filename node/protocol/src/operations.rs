//! The work of routing, counted by kind.

/// What a pass through a loop body was for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// A shortest-path algorithm over the map of the network.
    Paths,
    /// Finding the prefixes that a change touches, and choosing their anchors and next hops.
    Prefixes,
    /// Storing the links or the prefixes that one record lists.
    Database,
}

/// What a router has counted, and not yet logged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Operations {
    /// The inputs that the protocol was given. The router counts these itself.
    pub events: u64,
    pub paths: u64,
    pub prefixes: u64,
    pub database: u64,
}

impl Operations {
    #[inline]
    pub fn add(&mut self, work: Work, passes: usize) {
        let counter = match work {
            Work::Paths => &mut self.paths,
            Work::Prefixes => &mut self.prefixes,
            Work::Database => &mut self.database,
        };
        *counter += passes as u64;
    }

    pub fn total(&self) -> u64 {
        self.events + self.paths + self.prefixes + self.database
    }
}
