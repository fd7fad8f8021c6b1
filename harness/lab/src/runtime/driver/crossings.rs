//! What the real network between hosts has done to the frames of cut links.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use icn_topology::LinkId;

use super::LabDriver;
use crate::runtime::host::calls;
use crate::runtime::underlay::Passed;

/// A frame that is on its way is given this long, beside a round trip to the furthest host.
const FLIGHT: Duration = Duration::from_millis(50);
/// A frame that is sent during that wait can stand in for one that was lost, so it may take several.
const MOST_WAITS: usize = 5;

/// By link and sending host: the frames that were sent, and those that the other host has received.
type Counts = BTreeMap<(LinkId, usize), Passed>;

/// By link and sending host.
pub(super) type Drops = BTreeMap<(LinkId, usize), u64>;

impl LabDriver {
    /// The frames that the network between hosts has lost since the last call, or since the lab was made.
    pub fn take_underlay_drops(&mut self) -> Result<u64> {
        let known: u64 = self.drops.values().sum();
        let mut before = self.count_crossings()?;
        let mut suspects = before.clone();
        for _ in 0..MOST_WAITS {
            suspects.retain(|way, _| {
                let missing =
                    before.get(way).map_or(0, |count| count.sent.saturating_sub(count.received));
                missing > self.drops.get(way).copied().unwrap_or(0)
            });
            if suspects.is_empty() {
                break;
            }
            let furthest =
                self.host_states().iter().map(|host| host.clock.1).max().unwrap_or_default();
            std::thread::sleep(FLIGHT + furthest * 2 + self.longest_way());
            let after = self.count_crossings()?;
            for (way, count) in &after {
                let lost = before
                    .get(way)
                    .map_or(0, |earlier| earlier.sent.saturating_sub(count.received));
                self.drops.entry(*way).and_modify(|most| *most = lost.max(*most)).or_insert(lost);
            }
            before = after;
        }
        Ok(self.drops.values().sum::<u64>() - known)
    }

    /// It leaves out the links of a host that is lost.
    fn count_crossings(&self) -> Result<Counts> {
        let mut ends: BTreeMap<LinkId, Vec<(usize, Passed)>> = BTreeMap::new();
        for (host, counts) in self.hosts().ask_living(|_| calls::CountCrossings {})? {
            counts
                .into_iter()
                .for_each(|(link, count)| ends.entry(link).or_default().push((host, count)));
        }
        let mut counts = Counts::new();
        for (link, ends) in ends {
            if let [one, other] = ends[..] {
                for ((from, near), (_, far)) in [(one, other), (other, one)] {
                    counts.insert((link, from), Passed { sent: near.sent, received: far.received });
                }
            }
        }
        Ok(counts)
    }

    /// The least time that a frame has taken on the slowest cut link, by the logs that have been taken.
    /// It is on the hosts' clocks, which are not dilated.
    pub fn longest_way(&self) -> Duration {
        self.merge.as_ref().map(|merge| merge.longest_way()).unwrap_or_default()
    }
}
