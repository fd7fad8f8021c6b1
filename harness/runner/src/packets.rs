//! What became of a phase's Interests and pushed packets, and the figures that follow for a step.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::time::Duration;

use icn_control::log::Counters;
use icn_control::traffic::Outcome;
use icn_experiment::figures::{MulticastFigures, TrafficFigures};
use icn_topology::RouterId;
use icn_wire::{Prefix, RouterName, Time};

use super::rounding::{millis, rounded};

/// An Interest that a consumer sent.
pub struct Asked {
    pub sent: Time,
    /// Whether an anchor could be reached at that time.
    pub was_reachable: bool,
    /// `None` if its consumer died, or was paused, before it ended.
    pub outcome: Option<Outcome>,
    pub stretch: Option<f64>,
}

/// A packet that a source sent to a group.
pub struct Pushed {
    pub sent: Time,
    pub expected: Vec<RouterId>,
    pub receptions: Vec<RouterId>,
}

/// What one router counted of trees and of the data plane, at one time.
pub struct Work {
    time: Time,
    router: RouterId,
    tree_entries: u64,
    looped_interests: u64,
    suppressed_copies: u64,
    expired: u64,
}

/// What one phase's packets did.
#[derive(Default)]
pub struct Packets {
    /// By consumer and id.
    pub asked: BTreeMap<(RouterId, u64), Asked>,
    /// By source and sequence number.
    pub pushed: BTreeMap<(RouterName, u64), Pushed>,
    pub work: Vec<Work>,
    /// The (router, group) pairs with tree state at the end.
    pub places: BTreeSet<(RouterId, Prefix)>,
    pub has_groups: bool,
}

impl Asked {
    /// Whether it failed although an anchor could be reached.
    fn is_lost(&self) -> bool {
        matches!(self.outcome, Some(Outcome::Nack(_) | Outcome::Timeout)) && self.was_reachable
    }
}

impl Pushed {
    fn is_missed(&self) -> bool {
        self.expected.iter().any(|receiver| !self.receptions.contains(receiver))
    }
}

impl Work {
    /// `None` if there was none.
    pub fn of(time: Time, router: RouterId, counters: &Counters) -> Option<Work> {
        let Counters { tree_entries, looped_interests, duplicates, expired, .. } = *counters;
        let is_any = tree_entries > 0 || looped_interests > 0 || duplicates > 0 || expired > 0;
        is_any.then_some(Work {
            time,
            router,
            tree_entries,
            looped_interests,
            suppressed_copies: duplicates,
            expired,
        })
    }
}

impl Packets {
    fn work_in(&self, window: &Range<Time>) -> impl Iterator<Item = &Work> {
        self.work.iter().filter(|work| window.contains(&work.time))
    }

    /// The IP packets whose TTL ran out in `window`.
    pub fn expired(&self, window: &Range<Time>) -> u64 {
        self.work_in(window).map(|work| work.expired).sum()
    }

    /// Whether packets were being lost, and the last was sent before this change of route.
    pub fn ended_before(&self, change: Option<Time>) -> bool {
        let last_asked = self.asked.values().map(|asked| asked.sent).max();
        let last_pushed = self.pushed.values().map(|pushed| pushed.sent).max();
        last_asked.max(last_pushed) < change
            && (self.asked.values().any(Asked::is_lost)
                || self.pushed.values().any(Pushed::is_missed))
    }

    /// Of the Interests sent in `window`, for a step that began at `start`.
    pub fn traffic(&self, window: &Range<Time>, start: Time) -> Option<TrafficFigures> {
        let mut figures = TrafficFigures::default();
        let (mut latencies, mut stretches, mut from_cache) = (Vec::new(), Vec::new(), 0);
        let mut replies = Vec::new();
        let in_window = self.asked.values().filter(|asked| window.contains(&asked.sent));
        for Asked { sent, was_reachable, outcome, stretch } in in_window {
            match outcome {
                None => continue,
                Some(_) if !was_reachable => figures.unreachable += 1,
                Some(Outcome::Data { round_trip, trace }) => {
                    latencies.push(*round_trip);
                    from_cache += u64::from(trace.cached);
                    stretches.extend(*stretch);
                }
                Some(Outcome::Reply { round_trip, bytes, links, .. }) => {
                    latencies.push(*round_trip);
                    stretches.extend(*stretch);
                    replies.extend((*links > 0).then_some((*sent + *round_trip, *bytes)));
                }
                Some(Outcome::UntracedData { round_trip }) => latencies.push(*round_trip),
                Some(lost) => {
                    if *lost == Outcome::Timeout {
                        figures.timed_out += 1;
                    } else {
                        figures.nacked += 1;
                    }
                    figures.outage_ms = figures.outage_ms.max(millis(sent.since(start)));
                }
            }
        }
        latencies.sort_unstable();
        figures.satisfied = latencies.len() as u64;
        figures.interests = figures.satisfied + figures.nacked + figures.timed_out;
        figures.delivery_ratio = ratio(figures.satisfied, figures.interests);
        figures.latency_p50_ms = percentile(&latencies, 50);
        figures.latency_p95_ms = percentile(&latencies, 95);
        figures.latency_p99_ms = percentile(&latencies, 99);
        figures.stretch = (!stretches.is_empty())
            .then(|| rounded(stretches.iter().sum::<f64>() / stretches.len() as f64, 4));
        figures.throughput_mbps = throughput(
            self.asked.values().map(|asked| asked.sent).filter(|sent| window.contains(sent)),
            replies,
        );
        figures.from_cache = Some(from_cache);
        figures.hit_ratio = ratio(from_cache, figures.satisfied);
        figures.looped_interests =
            Some(self.work_in(window).map(|work| work.looped_interests).sum());
        (figures.interests + figures.unreachable > 0).then_some(figures)
    }

    /// Of the packets pushed in `window`, for a step that began at `start`.
    pub fn multicast(&self, window: &Range<Time>, start: Time) -> Option<MulticastFigures> {
        let signalling = self.work_in(window).filter(|work| work.tree_entries > 0);
        let signalling_routers: BTreeSet<RouterId> = signalling.map(|work| work.router).collect();
        let tree_routers: BTreeSet<RouterId> =
            self.places.iter().map(|(router, _)| *router).collect();
        let mut figures = MulticastFigures {
            tree_entries: self.work_in(window).map(|work| work.tree_entries).sum(),
            signalling_routers: signalling_routers.len(),
            tree_routers: tree_routers.len(),
            tree_state: self.places.len(),
            suppressed: self.work_in(window).map(|work| work.suppressed_copies).sum(),
            ..MulticastFigures::default()
        };
        let in_window = self.pushed.values().filter(|pushed| window.contains(&pushed.sent));
        for Pushed { sent, expected, receptions } in in_window {
            let got: BTreeSet<&RouterId> = receptions.iter().collect();
            let missing = expected.iter().filter(|receiver| !got.contains(receiver)).count() as u64;
            figures.pushed += 1;
            figures.expected += expected.len() as u64;
            figures.received += got.len() as u64;
            figures.duplicates += (receptions.len() - got.len()) as u64;
            figures.missed += missing;
            if missing > 0 {
                figures.repair_ms = figures.repair_ms.max(millis(sent.since(start)));
            }
        }
        figures.delivery_ratio = ratio(figures.expected - figures.missed, figures.expected);
        (self.has_groups || figures.tree_entries > 0).then_some(figures)
    }
}

fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| rounded(part as f64 / whole as f64, 6))
}

/// In Mbit/s, over the time in which the requests left or that in which the replies came, whichever is
/// longer. So neither an outage nor the emptying of a queue counts as speed.
fn throughput(
    sent: impl Iterator<Item = Time> + Clone,
    mut arrivals: Vec<(Time, u64)>,
) -> Option<f64> {
    arrivals.sort_unstable();
    let sending = sent.clone().max()?.since(sent.min()?);
    let arriving = arrivals.last().zip(arrivals.first()).map(|(last, first)| last.0.since(first.0));
    let seconds = sending.max(arriving.unwrap_or_default()).as_secs_f64();
    // There is one gap fewer than there are packets.
    let bits = 8 * arrivals.iter().skip(1).map(|&(_, bytes)| bytes).sum::<u64>();
    (seconds > 0.0).then(|| rounded(bits as f64 / seconds / 1e6, 4))
}

/// By nearest rank, of sorted times.
fn percentile(sorted: &[Duration], percent: usize) -> Option<f64> {
    let rank = (sorted.len() * percent).div_ceil(100);
    sorted.get(rank.checked_sub(1)?).copied().map(millis)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A request leaves every 10 ms for a second, and these of them get 10,000 bits after so many ms.
    fn mbps(answered: Range<u64>, wait: fn(u64) -> u64) -> Option<f64> {
        let at = |ms| Time::ZERO + Duration::from_millis(ms);
        throughput(
            (0..=100).map(|n| at(10 * n)),
            answered.map(|n| (at(10 * n + wait(n)), 1250)).collect(),
        )
    }

    #[test]
    fn neither_an_outage_nor_a_queue_counts_as_throughput() {
        assert_eq!(mbps(0..101, |_| 300), Some(1.0));
        assert_eq!(
            [mbps(0..11, |_| 1), mbps(90..101, |_| 1), mbps(0..0, |_| 1)],
            [0.1, 0.1, 0.0].map(Some)
        );
        assert_eq!(mbps(0..101, |n| 10 * n), Some(0.5));
    }
}
