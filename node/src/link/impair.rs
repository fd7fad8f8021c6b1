//! Delay, jitter, loss and rate, applied to frames as they arrive and before the link layer sees them.

use std::collections::BTreeMap;
use std::time::Duration;

use icn_control::Impairment;
use icn_wire::{DataFrame, Time};

/// Frames held for one link. More are lost, as at a full queue.
const QUEUE: usize = 4096;
/// A rate-limited link loses what would wait longer than this, so that hellos get through.
const MAX_WAIT: Duration = Duration::from_secs(1);

/// Frames leave by their time of release, and then in the order of their arrival.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct QueueKey {
    release: Time,
    arrival: u64,
}

pub struct Impairer {
    random: fastrand::Rng,
    /// When the link has finished carrying all that it was given.
    free_at: Time,
    held: BTreeMap<QueueKey, Vec<u8>>,
    arrivals: u64,
    last_data_release: Option<Time>,
}

impl Impairer {
    pub fn new(seed: u64) -> Impairer {
        Impairer {
            random: fastrand::Rng::with_seed(seed),
            free_at: Time::ZERO,
            held: BTreeMap::new(),
            arrivals: 0,
            last_data_release: None,
        }
    }

    /// Whether a frame can go straight through without passing one that is held.
    pub fn is_transparent(&self, impairment: &Impairment) -> bool {
        *impairment == Impairment::default() && self.held.is_empty()
    }

    /// Holds the frame until its time, or loses it and gives `false`.
    pub fn admit(&mut self, frame: &[u8], impairment: &Impairment, now: Time) -> bool {
        // The data plane gets half the queue, so that no flood keeps hellos and routing out.
        let share = if DataFrame::is_one(frame) { 2 } else { 1 };
        if self.held.len() >= QUEUE / share {
            return false;
        }
        let mut carried = now;
        if let Some(rate) = impairment.rate {
            if self.free_at.since(now) > MAX_WAIT / share as u32 {
                return false;
            }
            let nanos = frame.len() as u64 * 8_000_000_000 / rate.max(1);
            self.free_at = self.free_at.max(now) + Duration::from_nanos(nanos);
            carried = self.free_at;
        }
        if self.random.f64() < impairment.loss {
            return false;
        }
        let spread = impairment.jitter.mul_f64(2.0 * self.random.f64());
        let delay = (impairment.delay + spread).saturating_sub(impairment.jitter);
        if DataFrame::is_one(frame) {
            self.last_data_release = self.last_data_release.max(Some(carried + delay));
        }
        self.arrivals += 1;
        self.held
            .insert(QueueKey { release: carried + delay, arrival: self.arrivals }, frame.to_vec());
        true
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
        self.free_at = Time::ZERO;
    }
}
