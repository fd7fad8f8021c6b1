//! Serves a status dataset in segments, all from one moment.

use std::collections::VecDeque;
use std::time::Duration;

use icn_wire::Time;
use icn_wire::packet::{self, Data, SEGMENT, VERSION};
use icn_wire::tlv::{self, Reader};

use super::FRESHNESS;

/// As in NFD, which leaves room for a long name and a signature.
const SEGMENT_BYTES: usize = 8000;
/// Datasets of several segments that are kept for their readers to finish.
const KEPT: usize = 16;

pub(in crate::forward) struct Datasets {
    /// By name, with the version. The newest is last.
    kept: VecDeque<(Vec<u8>, Vec<u8>)>,
    last_version: u64,
    started: Time,
    /// The wall clock at the start, from 1970.
    started_at: Duration,
}

impl Datasets {
    pub fn new(now: Time) -> Datasets {
        Datasets {
            kept: VecDeque::new(),
            last_version: 0,
            started: now,
            started_at: Duration::ZERO,
        }
    }

    pub fn set_start(&mut self, since_1970: Duration) {
        self.started_at = since_1970;
    }

    /// The start and the present, in milliseconds since 1970.
    pub(super) fn timestamps(&self, now: Time) -> (u64, u64) {
        let present = self.started_at + now.since(self.started);
        (self.started_at.as_millis() as u64, present.as_millis() as u64)
    }

    /// Makes a new version of the dataset that has this name, and gives its first segment.
    pub(super) fn publish(&mut self, name: &[u8], content: Vec<u8>, now: Time) -> Option<Vec<u8>> {
        self.last_version = self.timestamps(now).1.max(self.last_version + 1);
        let mut name = name.to_vec();
        tlv::put_number(&mut name, VERSION, self.last_version);
        let first = segment(&name, &content, 0);
        if content.len() > SEGMENT_BYTES {
            if self.kept.len() == KEPT {
                self.kept.pop_front();
            }
            self.kept.push_back((name, content));
        }
        first
    }

    /// The segment that has this name, if its dataset is still kept.
    pub(super) fn find(&self, name: &[u8]) -> Option<Vec<u8>> {
        let stem = packet::prefixes(name).nth(1)?;
        let number = Reader::new(&name[stem.len()..]).expect(SEGMENT).and_then(tlv::number).ok()?;
        let (_, content) = self.kept.iter().find(|(kept, _)| kept == stem)?;
        segment(stem, content, number)
    }
}

/// Whether the name ends in a segment or a version, and so asks for a dataset that was made before.
pub(super) fn is_follow_up(name: &[u8]) -> bool {
    Reader::new(name).flatten().last().is_some_and(|(kind, _)| kind == SEGMENT || kind == VERSION)
}

fn segment(stem: &[u8], content: &[u8], number: u64) -> Option<Vec<u8>> {
    let last = (content.len().saturating_sub(1) / SEGMENT_BYTES) as u64;
    let content =
        content.chunks(SEGMENT_BYTES).nth(usize::try_from(number).ok()?).unwrap_or_default();
    let mut name = stem.to_vec();
    tlv::put_number(&mut name, SEGMENT, number);
    let packet = Data { name: &name, freshness: FRESHNESS, content }.encode_segment(Some(last));
    (number <= last && packet.len() <= packet::MAX_PACKET).then_some(packet)
}
