//! Delay, jitter, loss and rate, applied to frames as they arrive and before the link layer sees them.

use std::collections::BTreeMap;

use icn_control::{Impairment, Queue};
use icn_wire::{DataFrame, Header, Time};

use super::queue::LinkQueue;

/// Frames of the data plane that one link may hold, those in flight too. More are lost.
const MOST_DATA_FRAMES: usize = 2048;
/// The same, where its queue has been given a size.
const MOST_FRAMES_OF_A_SET_QUEUE: usize = 100_000;
/// Routing has room for this many more.
const ROUTING_FRAMES: usize = 2048;

/// Frames leave by their time of release, and then in the order of their arrival.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct QueueKey {
    release: Time,
    arrival: u64,
}

pub struct Impairer {
    random: fastrand::Rng,
    queue: LinkQueue,
    /// The packet whose fragments are coming has been dropped.
    is_dropping: bool,
    marks_congestion: bool,
    held: BTreeMap<QueueKey, Vec<u8>>,
    arrivals: u64,
    last_data_release: Option<Time>,
}

impl Impairer {
    pub fn new(seed: u64) -> Impairer {
        Impairer {
            random: fastrand::Rng::with_seed(seed),
            queue: LinkQueue::default(),
            is_dropping: false,
            marks_congestion: false,
            held: BTreeMap::new(),
            arrivals: 0,
            last_data_release: None,
        }
    }

    /// One that also sets congestion marks. A frame may then be too long for another link.
    pub fn marking(seed: u64) -> Impairer {
        Impairer { marks_congestion: true, ..Impairer::new(seed) }
    }

    /// Whether a frame can go straight through without passing one that is held.
    pub fn is_transparent(&self, impairment: &Impairment) -> bool {
        *impairment == Impairment::default() && self.held.is_empty()
    }

    /// Holds the frame until its time, or loses it and gives `false`.
    pub fn admit(&mut self, frame: &[u8], impairment: &Impairment, now: Time) -> bool {
        let is_data = DataFrame::is_one(frame);
        let taken = if is_data {
            self.take_data(frame, impairment, now)
        } else {
            self.take_routing(frame, impairment, now)
        };
        let Some(kept) = taken else { return false };
        let carried =
            impairment.rate.map_or(now, |rate| self.queue.carry(frame.len(), rate, is_data, now));
        if self.random.f64() < impairment.frame_loss(frame.len()) {
            return false;
        }
        let spread = impairment.jitter.mul_f64(2.0 * self.random.f64());
        let delay = (impairment.delay + spread).saturating_sub(impairment.jitter);
        if is_data {
            self.last_data_release = self.last_data_release.max(Some(carried + delay));
        }
        self.arrivals += 1;
        self.held.insert(QueueKey { release: carried + delay, arrival: self.arrivals }, kept);
        true
    }

    fn take_routing(&self, frame: &[u8], impairment: &Impairment, now: Time) -> Option<Vec<u8>> {
        let has_room = self.held.len() < most_data_frames(impairment) + ROUTING_FRAMES
            && (impairment.rate.is_none() || self.queue.has_room_for_routing(now));
        has_room.then(|| frame.to_vec())
    }

    /// A packet's first frame decides for the rest, which follow it at once.
    fn take_data(&mut self, bytes: &[u8], impairment: &Impairment, now: Time) -> Option<Vec<u8>> {
        // A foreign router's frames may be of another kind, and each is then a packet.
        let frame = DataFrame::decode(bytes).unwrap_or_default();
        let has_room = self.held.len() < most_data_frames(impairment);
        if frame.fragment.is_some_and(|fragment| fragment.index > 0) {
            let is_flood = self.held.len() >= most_data_frames(impairment) + ROUTING_FRAMES / 2;
            return (!self.is_dropping && !is_flood).then(|| bytes.to_vec());
        }
        let (size, is_limited) =
            (impairment.queue.unwrap_or(Queue::DEFAULT), impairment.rate.is_some());
        let packet_bytes = bytes.len() as u64 * frame.fragment.map_or(1, |fragment| fragment.count);
        self.is_dropping =
            !has_room || (is_limited && !self.queue.take_packet(packet_bytes, size, now));
        if self.is_dropping {
            return None;
        }
        let mut kept = bytes.to_vec();
        let can_mark = !frame.payload.is_empty() && !matches!(frame.header, Header::Push(_));
        if self.marks_congestion && is_limited && can_mark && self.queue.marks(size, now) {
            DataFrame { congestion: Some(1), ..frame }.encode(&mut kept);
        }
        Some(kept)
    }

    /// When the last frame of the data plane that was held left, or will leave.
    pub fn last_data_release(&self) -> Option<Time> {
        self.last_data_release
    }

    pub fn deadline(&self) -> Time {
        self.held.keys().next().map_or(Time::NEVER, |place| place.release)
    }

    /// The frames that are held, in the order of their times of release.
    pub fn held(&self) -> impl Iterator<Item = (Time, &[u8])> {
        self.held.iter().map(|(place, frame)| (place.release, frame.as_slice()))
    }

    /// The next frame whose time has come, with that time.
    pub fn release(&mut self, now: Time) -> Option<(Time, Vec<u8>)> {
        let first = self.held.first_entry()?;
        (first.key().release <= now).then(|| (first.key().release, first.remove()))
    }

    /// Loses every frame on the link.
    pub fn clear(&mut self) {
        self.held.clear();
        self.queue = LinkQueue::default();
    }
}

fn most_data_frames(impairment: &Impairment) -> usize {
    if impairment.queue.is_some() { MOST_FRAMES_OF_A_SET_QUEUE } else { MOST_DATA_FRAMES }
}
