//! Works out from a capture alone who sent each frame, and to whom.

use std::collections::HashMap;

use icn_catalogue::ProtocolName;
use icn_wire::{RouterName, Sessions};

use super::classify::Origin;
use super::counts::Counts;
use super::format;

/// One direction of a link.
#[derive(Default)]
pub struct Direction {
    /// The name of its interface, if the capture is one of ours.
    interface: Option<String>,
    mac: [u8; 6],
    /// From the latest hello.
    pub sender: Option<RouterName>,
    pub protocol: Option<ProtocolName>,
    sessions: Sessions,
    /// The direction that has the same adjacency the other way round.
    reverse: Option<usize>,
    recent: RecentSequences,
    pub counts: Counts,
}

/// The latest sequence numbers that were sent for the first time in an adjacency.
#[derive(Default)]
struct RecentSequences {
    highest: u64,
    /// Bit n stands for the number n below the highest.
    seen: u128,
}

#[derive(Default)]
pub struct Directions {
    pub all: Vec<Direction>,
    by_interface: HashMap<String, usize>,
    by_mac: HashMap<[u8; 6], usize>,
    by_sessions: HashMap<Sessions, usize>,
}

impl Directions {
    /// Finds or adds a frame's direction. A foreign frame has one only in our own captures.
    pub fn find(&mut self, interface: Option<&str>, origin: Option<Origin>) -> Option<usize> {
        let next = self.all.len();
        let interface = interface.filter(|name| format::ends(name, None).is_some());
        let index = match interface {
            Some(name) => match self.by_interface.get(name) {
                Some(&index) => index,
                None => *self.by_interface.entry(name.to_owned()).or_insert(next),
            },
            None => *self.by_mac.entry(origin?.mac).or_insert(next),
        };
        if index == next {
            let mac = origin.map(|origin| origin.mac).unwrap_or_default();
            let interface = interface.map(str::to_owned);
            self.all.push(Direction { interface, mac, ..Direction::default() });
        }
        if let Some(Origin { sessions, .. }) = origin
            && sessions != self.all[index].sessions
        {
            self.begin_adjacency(index, sessions);
        }
        Some(index)
    }

    fn begin_adjacency(&mut self, index: usize, sessions: Sessions) {
        let direction = &mut self.all[index];
        self.by_sessions.remove(&direction.sessions);
        direction.sessions = sessions;
        direction.recent = RecentSequences::default();
        self.by_sessions.insert(sessions, index);
        let mirrored = Sessions { sender: sessions.receiver, receiver: sessions.sender };
        if let Some(&reverse) = self.by_sessions.get(&mirrored).filter(|&&other| other != index) {
            self.all[index].reverse = Some(reverse);
            self.all[reverse].reverse = Some(index);
        }
    }

    /// The sender and the receiver of each direction. A sender that no hello named goes by its
    /// address, and a receiver that was never heard is `?`.
    pub fn names(&self) -> Vec<[String; 2]> {
        // The first four bytes of a lab's addresses stand for the router.
        let routers: HashMap<&[u8], &RouterName> = (self.all.iter())
            .filter(|direction| direction.mac[0] == 0x02)
            .filter_map(|direction| Some((&direction.mac[..4], direction.sender.as_ref()?)))
            .collect();
        let sender = |direction: &Direction| {
            let name = direction.sender.as_ref().or(routers.get(&direction.mac[..4]).copied());
            let address = || direction.mac.map(|byte| format!("{byte:02x}")).join(":");
            name.map_or_else(address, RouterName::to_string)
        };
        let ends = |direction: &Direction| {
            let known = direction.sender.as_ref().map(RouterName::as_str);
            match direction.interface.as_deref().and_then(|name| format::ends(name, known)) {
                Some((from, to)) => [from, to].map(format::printable),
                None => {
                    let to = direction.reverse.map(|reverse| sender(&self.all[reverse]));
                    [sender(direction), to.unwrap_or_else(|| "?".to_owned())]
                }
            }
        };
        self.all.iter().map(ends).collect()
    }
}

impl Direction {
    /// Notes a first transmission, and tells whether the capture had it already.
    pub fn is_repeat(&mut self, sequence: u64) -> bool {
        let shift = |by: u64| u32::try_from(by).unwrap_or(u32::MAX);
        let RecentSequences { highest, seen } = &mut self.recent;
        if sequence > *highest {
            *seen = seen.checked_shl(shift(sequence - *highest)).unwrap_or(0);
            *highest = sequence;
        }
        let bit = 1u128.checked_shl(shift(*highest - sequence)).unwrap_or(0);
        let repeat = *seen & bit != 0;
        *seen |= bit;
        repeat
    }
}
