//! A link, and the changes that files, flags and steps make to one.

use std::time::Duration;

use icn_control::{Impairment, Queue};
use icn_input::keys::{Fields, Keys};
use icn_input::{Error, Result, units};
use icn_wire::Cost;
use serde::{Deserialize, Serialize};

use crate::RouterId;
use crate::keys::PropertyKeys;

const MOST_QUEUED_PACKETS: u64 = 10_000;
const MOST_QUEUED_BYTES: u64 = 50_000_000;
const LONGEST_QUEUE: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    pub ends: [RouterId; 2],
    pub cost: Cost,
    /// From the first end to the second, and back too unless `reverse` is given.
    pub impairment: Impairment,
    /// It differs from `impairment`.
    #[serde(default)]
    pub reverse: Option<Impairment>,
    #[serde(default)]
    pub starts_down: bool,
}

/// What a link has where nothing else is said.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LinkDefaults {
    pub cost: Cost,
    pub impairment: Impairment,
}

impl Default for LinkDefaults {
    fn default() -> LinkDefaults {
        LinkDefaults { cost: Cost::ONE, impairment: Impairment::default() }
    }
}

impl LinkDefaults {
    pub fn link(self, a: RouterId, b: RouterId) -> Link {
        let LinkDefaults { cost, impairment } = self;
        Link { ends: [a, b], cost, impairment, reverse: None, starts_down: false }
    }
}

impl Link {
    pub fn new(a: RouterId, b: RouterId) -> Link {
        LinkDefaults::default().link(a, b)
    }

    /// What happens to the frames that each end sends.
    #[inline]
    pub fn directions(&self) -> [Impairment; 2] {
        [self.impairment, self.reverse.unwrap_or(self.impairment)]
    }

    pub fn set_directions(&mut self, [forward, back]: [Impairment; 2]) {
        (self.impairment, self.reverse) = (forward, Some(back).filter(|&back| back != forward));
    }

    /// No adjacency can then live on it.
    #[inline]
    pub fn loses_all_one_way(&self) -> bool {
        self.impairment.loss >= 1.0 || self.reverse.is_some_and(|back| back.loss >= 1.0)
    }
}

/// What is absent stays as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LinkChange {
    pub cost: Option<Cost>,
    pub delay: Option<Duration>,
    pub jitter: Option<Duration>,
    pub loss: Option<f64>,
    pub byte_loss: Option<f64>,
    /// `Some(None)` lifts the limit.
    pub rate: Option<Option<u64>>,
    pub queue: Option<Queue>,
}

impl LinkChange {
    /// Reads a link's properties from a map that may have other keys too.
    pub fn read(fields: Fields) -> Result<LinkChange> {
        let keys = PropertyKeys::among(fields);
        Ok(LinkChange {
            cost: keys.cost.parse(units::cost)?,
            delay: keys.delay.parse(units::duration)?,
            jitter: keys.jitter.parse(units::duration)?,
            loss: keys.loss.parse(units::loss)?,
            byte_loss: keys.byte_loss.parse(parse_byte_loss)?,
            rate: keys.rate.parse(units::rate_limit)?,
            queue: keys.queue.parse(parse_queue)?,
        })
    }

    /// Changes what `sender` sends, or with `None` both directions.
    pub fn apply(&self, link: &mut Link, sender: Option<RouterId>) {
        let mut directions = link.directions();
        for (old, end) in directions.iter_mut().zip(link.ends) {
            if sender.is_none_or(|sender| sender == end) {
                *old = Impairment {
                    delay: self.delay.unwrap_or(old.delay),
                    jitter: self.jitter.unwrap_or(old.jitter),
                    loss: self.loss.unwrap_or(old.loss),
                    byte_loss: self.byte_loss.unwrap_or(old.byte_loss),
                    rate: self.rate.unwrap_or(old.rate),
                    queue: self.queue.or(old.queue),
                };
            }
        }
        link.cost = self.cost.unwrap_or(link.cost);
        link.set_directions(directions);
    }

    /// Refuses it for one direction, if it sets what both share.
    pub fn check_one_way(&self) -> Result<()> {
        self.cost.map_or(Ok(()), |_| Err(Error::new("a link has one cost, for both directions")))
    }
}

/// A chance below 1, as `1e-5`.
pub fn parse_byte_loss(text: &str) -> Result<f64> {
    let chance = units::number(text).ok().filter(|&chance| chance < 1.0);
    chance.ok_or_else(|| Error::new(format_args!("`{text}` is not a chance below 1, such as 1e-5")))
}

/// A number of packets, as `100` or `100p`; of bytes, as `64kB`; or a time, as `200ms`.
pub fn parse_queue(text: &str) -> Result<Queue> {
    let text = text.trim();
    let packets = ["packets", "p"].iter().find_map(|unit| text.strip_suffix(unit)).unwrap_or(text);
    let queue = if let Ok(count) = units::count(packets.trim()) {
        Queue::Packets(count)
    } else if let Some(bits) =
        text.ends_with('B').then(|| units::rate(&format!("{text}/s")).ok()).flatten()
    {
        Queue::Bytes(bits / 8)
    } else if let Ok(time) = units::duration(text)
        // `1M` is more likely a megabyte than a minute.
        && !text.ends_with(['m', 'M'])
    {
        Queue::Time(time)
    } else {
        return Err(Error::new(format_args!(
            "`{text}` is not the size of a queue: give packets, bytes or a time, as in 100, 64kB or 200ms"
        )));
    };
    match queue {
        Queue::Packets(..=MOST_QUEUED_PACKETS) | Queue::Bytes(..=MOST_QUEUED_BYTES) => Ok(queue),
        Queue::Time(time) if time <= LONGEST_QUEUE => Ok(queue),
        _ => Err(Error::new(format_args!(
            "a queue holds at most {MOST_QUEUED_PACKETS} packets, 50MB or 60s, not `{text}`"
        ))),
    }
}

pub fn format_queue(queue: Queue) -> String {
    match queue {
        Queue::Time(time) if time.is_zero() => "0ms".to_owned(),
        Queue::Time(time) => units::format_duration(time),
        Queue::Packets(count) => format!("{count} packets"),
        Queue::Bytes(bytes) => format!("{bytes}B"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_queue_is_read_in_each_unit_and_reads_back() {
        for (text, queue) in [
            ("20", Queue::Packets(20)),
            ("20p", Queue::Packets(20)),
            ("0 packets", Queue::Packets(0)),
            ("64kB", Queue::Bytes(64_000)),
            ("64 KiB", Queue::Bytes(65_536)),
            ("0.2s", Queue::Time(Duration::from_millis(200))),
        ] {
            assert_eq!(parse_queue(text).unwrap(), queue);
            assert_eq!(parse_queue(&format_queue(queue)).unwrap(), queue);
        }
        for wrong in ["", "-1", "1.5", "10001", "61s", "1GB", "64kb", "big"] {
            assert!(parse_queue(wrong).is_err(), "{wrong}");
        }
    }
}
