//! The queue before a link that has a rate. It takes or drops a packet's fragments together.

use std::collections::VecDeque;
use std::time::Duration;

use icn_control::Queue;
use icn_wire::Time;

/// Routing may always wait this long, and half as long beyond the last of the data. So no flood of
/// data keeps hellos out.
const ROUTING_WAIT: Duration = Duration::from_secs(1);
/// NFD's defaults for congestion marks.
const CONGESTED_BYTES: u64 = 65_536;
const MARK_INTERVAL: Duration = Duration::from_millis(100);

/// A packet of the data plane that the link has not begun to send.
struct Waiting {
    starts: Time,
    bytes: u64,
}

#[derive(Default)]
pub(super) struct LinkQueue {
    /// When the link has finished carrying all that it was given, and all the data among that.
    free_at: Time,
    data_ends: Time,
    waiting: VecDeque<Waiting>,
    waiting_bytes: u64,
    /// While it is congested: when the next mark is due, and how many there have been.
    marking: Option<(Time, u32)>,
}

impl LinkQueue {
    pub fn has_room_for_routing(&self, now: Time) -> bool {
        self.free_at.since(now) <= ROUTING_WAIT
            || self.free_at.since(self.data_ends) <= ROUTING_WAIT / 2
    }

    /// Takes in a packet of about this many bytes, if there is room. [`LinkQueue::carry`] must follow
    /// for each of its frames.
    pub fn take_packet(&mut self, bytes: u64, size: Queue, now: Time) -> bool {
        let begun = self.waiting.partition_point(|packet| packet.starts <= now);
        self.waiting_bytes -= self.waiting.drain(..begun).map(|packet| packet.bytes).sum::<u64>();
        let has_room = self.free_at <= now
            || match size {
                Queue::Time(longest) => self.free_at.since(now) <= longest,
                Queue::Packets(most) => (self.waiting.len() as u64) < most,
                Queue::Bytes(most) => self.waiting_bytes + bytes <= most,
            };
        if has_room && self.free_at > now {
            self.waiting.push_back(Waiting { starts: self.free_at, bytes });
            self.waiting_bytes += bytes;
        }
        has_room
    }

    /// Gives the time at which the frame's last bit has been sent.
    pub fn carry(&mut self, bytes: usize, rate: u64, is_data: bool, now: Time) -> Time {
        self.free_at = self.free_at.max(now)
            + Duration::from_nanos(bytes as u64 * 8_000_000_000 / rate.max(1));
        if is_data {
            self.data_ends = self.free_at;
        }
        self.free_at
    }

    /// Whether the packet that was just taken is to be marked. As in NFD, marks begin once the queue
    /// has been long for an interval, and then come ever closer.
    pub fn marks(&mut self, size: Queue, now: Time) -> bool {
        let is_half_full = match size {
            Queue::Time(longest) => self.free_at.since(now) > longest / 2,
            Queue::Packets(most) => self.waiting.len() as u64 > most / 2,
            Queue::Bytes(most) => self.waiting_bytes > most / 2,
        };
        if !is_half_full && self.waiting_bytes <= CONGESTED_BYTES {
            self.marking = None;
            return false;
        }
        let (due, count) = self.marking.get_or_insert((now + MARK_INTERVAL, 0));
        let is_due = now >= *due;
        if is_due {
            *count += 1;
            *due = *due + MARK_INTERVAL.div_f64(f64::from(*count + 1).sqrt());
        }
        is_due
    }
}
