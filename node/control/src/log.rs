//! The route log: all that a router did, from which every measurement is made.

use std::ops::AddAssign;
use std::time::Duration;

use icn_protocol::{Port, Route};
use icn_wire::{Prefix, RouterName, Time};
use serde::{Deserialize, Serialize};

use crate::traffic::TrafficEvent;
use crate::{AdjacencyId, TreePlace};

/// Changes that took effect together.
///
/// The time is read after they were computed, and before any frame that they caused was sent, so
/// the logs of all routers merge into causal order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LogBatch {
    pub time: Time,
    pub events: Vec<LogEvent>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum LogEvent {
    /// A new router process began, with no route and no adjacency.
    Started,
    AdjacencyUp {
        port: Port,
        neighbour: RouterName,
        id: AdjacencyId,
    },
    AdjacencyDown {
        port: Port,
        cause: LossCause,
    },
    Route {
        prefix: Prefix,
        /// `None` when the prefix became unreachable.
        route: Option<Route>,
        /// A periodic refresh caused it, and it changed neither the distance nor the best next hop.
        refresh: bool,
    },
    /// What was done since the last such event.
    Work(Box<Counters>),
    /// The router began or ceased to anchor a prefix for an application or for its cache.
    Announced {
        prefix: Prefix,
        announced: bool,
    },
    Tree {
        prefix: Prefix,
        place: Box<TreePlace>,
    },
    Traffic(Box<TrafficEvent>),
    /// The router began or ceased to subscribe to a group for an application.
    Subscribed {
        group: Prefix,
        subscribed: bool,
    },
    /// A line of text from a protocol that is a program.
    Printed(String),
    /// A foreign router's changes in this batch may have come up to this long before they were seen.
    Resolution(Duration),
    /// A frame passed to or from another host. These put the hosts' logs in causal order, and are
    /// then dropped.
    Crossing(Crossing),
    /// The harness adds this to a batch from a host's agent, whose time it has converted.
    HostClock {
        /// The time that the router logged.
        reading: Time,
        /// The most by which the batch's time may be wrong.
        error: Duration,
    },
}

/// A frame is logged before it is sent, and again before its receiver acts on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Crossing {
    pub port: Port,
    pub is_sent: bool,
    /// Of all its bytes.
    pub digest: u64,
}

impl LogBatch {
    /// The time that the router logged, and the bound on the error of `time`, if that was converted.
    pub fn host_clock(&self) -> Option<(Time, Duration)> {
        match self.events.last()? {
            &LogEvent::HostClock { reading, error } => Some((reading, error)),
            _ => None,
        }
    }
}

/// Why an adjacency ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum LossCause {
    Carrier,
    /// Nothing came for the dead time.
    Silence,
    /// The neighbour began a new adjacency: it restarted, or had given this one up.
    Replaced,
    /// The protocol queued more for the neighbour than the link layer will hold.
    Backlog,
}

macro_rules! counters {
    ($($(#[$doc:meta])* $field:ident,)*) => {
        /// Frames count once the kernel has taken them. Bytes are whole Ethernet frames.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(default)]
        pub struct Counters {
            $($(#[$doc])* pub $field: u64,)*
        }

        impl AddAssign<&Counters> for Counters {
            fn add_assign(&mut self, other: &Counters) {
                $(self.$field += other.$field;)*
            }
        }
    };
}

counters! {
    /// First transmissions of frames that carry a routing message, or a fragment of one.
    packets,
    bytes,
    /// The LSAs or distance updates in `packets`, counted with a message's last fragment.
    entries,
    /// Those of `entries` that were periodic refreshes.
    refresh_entries,
    hellos,
    hello_bytes,
    /// Frames that carry only an acknowledgement.
    acks,
    ack_bytes,
    retransmissions,
    retransmitted_bytes,
    /// One for each event, and one for each pass through a loop body in the route computation.
    operations,
    /// Frames or entries that could not be decoded, and were dropped.
    malformed,
    /// Frames lost on arrival to an impairment or a silent failure.
    impaired,
    /// Frames that the kernel dropped because the router's socket was full.
    socket_drops,
    /// Entries queued to elect roots, join, leave and subscribe, refreshes aside.
    tree_entries,
    /// Frames of the data plane: Interests, Data, Nacks and groups' packets.
    data_frames,
    data_bytes,
    /// Interests that came back to a router at which they were still pending.
    looped_interests,
    cache_hits,
    /// Packets refused because a table, the data socket or an application's queue was full, or that ran out of hops.
    refused,
    /// A group's packets and multicast Interests that came a second time, and were dropped.
    duplicates,
    /// The four kinds that add up to `operations`.
    event_operations,
    path_operations,
    prefix_operations,
    database_operations,
    /// All that one computation had for one neighbour is one message, however many packets it took.
    messages,
    /// The messages of one computation, to however many neighbours, are one transmission.
    transmissions,
    /// For each step that had work: from when its oldest input was due until its last frame had left.
    late_ns,
    /// For the same inputs: the delay and the pace that they were meant to wait, to set that against.
    held_ns,
    /// In the IP plane: packets for another router that came with a hop limit of 1, and so ended here.
    expired,
}
