//! What ASF knows of one face, for one prefix.

use std::time::Duration;

use icn_wire::Time;

const FIRST_TIMEOUT: Duration = Duration::from_secs(1);
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(200);
const LONGEST_TIMEOUT: Duration = Duration::from_secs(60);

/// From the best to the worst, for forwarding.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Standing {
    /// With its smoothed round trip.
    Working(Duration),
    #[default]
    Unmeasured,
    Failed,
}

#[derive(Default)]
pub(super) struct Measurement {
    pub standing: Standing,
    /// The smoothed round trip and its variation, as in RFC 6298.
    estimate: Option<(Duration, Duration)>,
    timeouts: u32,
    /// One Interest at a time is watched: its name, and when it is taken to be lost.
    watched: Option<(Vec<u8>, Time)>,
    pub last_used: Time,
}

impl Measurement {
    /// Counts a timeout that has passed since it was last looked at.
    pub fn catch_up(&mut self, most_timeouts: u32, now: Time) {
        if self.watched.take_if(|(_, due)| *due <= now).is_some() {
            self.timeouts += 1;
            if self.timeouts >= most_timeouts {
                (self.standing, self.timeouts) = (Standing::Failed, 0);
            }
        }
    }

    pub fn sent(&mut self, name: &[u8], now: Time) {
        let timeout = |(mean, variation): (Duration, Duration)| {
            (mean + variation * 4).clamp(SHORTEST_TIMEOUT, LONGEST_TIMEOUT)
        };
        let due = now + self.estimate.map_or(FIRST_TIMEOUT, timeout);
        self.watched.get_or_insert_with(|| (name.to_vec(), due));
        self.last_used = now;
    }

    pub fn answered(&mut self, name: &[u8], round_trip: Option<Duration>, now: Time) {
        if let Some(sample) = round_trip {
            let (mean, variation) =
                self.estimate.map_or((sample, sample / 2), |(mean, variation)| {
                    ((mean * 7 + sample) / 8, (variation * 3 + mean.abs_diff(sample)) / 4)
                });
            (self.estimate, self.standing) = (Some((mean, variation)), Standing::Working(mean));
        }
        self.last_used = now;
        self.stop_watching(name);
    }

    pub fn nacked(&mut self, name: &[u8]) {
        self.standing = Standing::Failed;
        self.stop_watching(name);
    }

    fn stop_watching(&mut self, name: &[u8]) {
        self.watched.take_if(|(watched, _)| name.starts_with(watched));
        self.timeouts = 0;
    }
}
