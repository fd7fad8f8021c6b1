//! Gathers a router's inputs for a set time. What one computation takes in then follows from when
//! the inputs arrived, and not from when the host let the router run.

use std::collections::VecDeque;
use std::time::Duration;

use icn_protocol::Port;
use icn_wire::Time;

use crate::forward::Claim;

/// Something that may give the protocol work.
pub(super) enum News {
    Frame(Port, Vec<u8>),
    Carrier(Port, bool),
    /// The port's configuration has another cost.
    Cost(Port),
    Claim(Claim, bool),
}

pub(super) struct Inbox {
    pace: Duration,
    /// In order of arrival.
    held: VecDeque<(Time, News)>,
    /// The next batch is gathered from then at the earliest.
    rested: Time,
}

impl Inbox {
    pub fn new(pace: Duration) -> Inbox {
        Inbox { pace, held: VecDeque::new(), rested: Time::ZERO }
    }

    pub fn gathers(&self) -> bool {
        !self.pace.is_zero()
    }

    pub fn add(&mut self, news: News, arrived: Time) {
        let place = self.held.partition_point(|(time, _)| *time <= arrived);
        self.held.insert(place, (arrived, news));
    }

    /// When the batch that is being gathered is complete.
    pub fn deadline(&self) -> Time {
        self.held.front().map_or(Time::NEVER, |(first, _)| self.rested.max(*first) + self.pace)
    }

    /// Whether the batch that is being gathered follows the last with no break.
    pub fn is_unbroken(&self) -> bool {
        self.held.front().is_some_and(|(first, _)| *first <= self.rested)
    }

    /// The batch that is complete at [`Inbox::deadline`].
    ///
    /// A rest of half the pace follows. Without it, a busy router's packets would be just over one
    /// pace apart, and the least unevenness in the host would put two into a neighbour's one batch.
    pub fn take_batch(&mut self) -> Vec<News> {
        let end = self.deadline();
        self.rested = end + self.pace / 2;
        let count = self.held.partition_point(|(time, _)| *time <= end);
        self.held.drain(..count).map(|(_, news)| news).collect()
    }

    pub fn take_all(&mut self) -> Vec<News> {
        self.held.drain(..).map(|(_, news)| news).collect()
    }

    /// Frames do not count: their senders know whether they are news or refreshes.
    pub fn is_busy(&self) -> bool {
        self.held.iter().any(|(_, news)| !matches!(news, News::Frame(..)))
    }
}
