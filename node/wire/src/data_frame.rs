//! A frame of the data plane. It goes to the neighbour's own address, where routing uses the
//! multicast address, so that the kernel can queue the two apart.

use serde::{Deserialize, Serialize};

use super::frame::{self, FRAG_COUNT, FRAG_INDEX, FRAGMENT, SEQUENCE, SESSIONS};
use super::packet::{DATA, INTEREST};
use super::tlv::{self, Reader};
use super::{Malformed, Sessions};
use crate::RouterName;
use icn_protocol::host::{ROUTER, router_name};

const NACK: u64 = 800;
const NACK_REASON: u64 = 801;
pub(super) const TRACE: u64 = 916;
const PUSH: u64 = 920;
const MULTICAST: u64 = 924;
pub(super) const CONGESTION_MARK: u64 = 832;
/// The field at its longest.
const CONGESTION_MARK_BYTES: usize = 12;
const HOPS: u64 = 156;
const COST: u64 = 148;
const CACHED: u64 = 158;
const STAGE: u64 = 160;
const HOP_LIMIT: u64 = 162;
const WITHIN: u64 = 164;
const WANTED: u64 = 166;
/// Enough for the largest packet, behind the longest header.
const MAX_FRAGMENTS: u64 = 9;

/// From the least severe to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum NackReason {
    Congestion = 50,
    Duplicate = 100,
    NoRoute = 150,
    /// An application gave no reason, or one that is not known.
    Unspecified = 255,
}

/// Where Data came from, and how far it has come.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trace {
    pub origin: RouterName,
    pub hops: u64,
    /// The sum of the costs of the links crossed.
    pub cost: u64,
    /// It came from the origin's content store.
    pub cached: bool,
}

/// How many of a prefix's anchors a pushed packet is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reach {
    All,
    /// Those within this many links of where it enters the tree.
    Within(u64),
    /// The first so many that a walk around the tree meets.
    Anchors(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// On its way to the nearest anchor.
    Toward = 0,
    OnTree = 1,
    /// On its way from the tree to a subscriber.
    Down = 2,
}

/// Marks Data that is pushed to a group, and answers no Interest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Push {
    pub stage: Stage,
    pub hop_limit: u64,
    pub reach: Reach,
}

/// What travels beside a packet.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Header {
    #[default]
    None,
    Nack(NackReason),
    Trace(Trace),
    Push(Push),
    /// An Interest that is to reach every producer, whatever the next router's own strategy is.
    Multicast,
}

impl Header {
    /// `None` if the field is not a header.
    pub(super) fn decode(kind: u64, value: &[u8]) -> Result<Option<Header>, Malformed> {
        let field = |wanted: u64| {
            let mut fields = Reader::new(value).flatten();
            fields.find_map(|(kind, value)| (kind == wanted).then_some(value))
        };
        let number = |kind: u64| field(kind).map(tlv::number).transpose();
        let needed = |kind: u64| number(kind)?.ok_or(Malformed::Missing(kind));
        Ok(Some(match kind {
            NACK => Header::Nack(match number(NACK_REASON)? {
                Some(50) => NackReason::Congestion,
                Some(100) => NackReason::Duplicate,
                Some(150) => NackReason::NoRoute,
                _ => NackReason::Unspecified,
            }),
            MULTICAST => Header::Multicast,
            TRACE => Header::Trace(Trace {
                origin: router_name(field(ROUTER).ok_or(Malformed::Missing(ROUTER))?)?,
                hops: needed(HOPS)?,
                cost: needed(COST)?,
                cached: field(CACHED).is_some(),
            }),
            PUSH => Header::Push(Push {
                stage: match needed(STAGE)? {
                    0 => Stage::Toward,
                    1 => Stage::OnTree,
                    2 => Stage::Down,
                    _ => return Err(Malformed::Value(STAGE)),
                },
                hop_limit: needed(HOP_LIMIT)?,
                reach: match (number(WITHIN)?, number(WANTED)?) {
                    (Some(links), _) => Reach::Within(links),
                    (None, Some(count)) => Reach::Anchors(count),
                    (None, None) => Reach::All,
                },
            }),
            _ => return Ok(None),
        }))
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Header::None => {}
            Header::Multicast => tlv::put(out, MULTICAST, &[]),
            Header::Nack(NackReason::Unspecified) => tlv::put(out, NACK, &[]),
            Header::Nack(reason) => {
                tlv::put_nested(out, NACK, |out| tlv::put_number(out, NACK_REASON, *reason as u64));
            }
            Header::Trace(trace) => tlv::put_nested(out, TRACE, |out| {
                tlv::put(out, ROUTER, trace.origin.as_str().as_bytes());
                tlv::put_number(out, HOPS, trace.hops);
                tlv::put_number(out, COST, trace.cost);
                if trace.cached {
                    tlv::put(out, CACHED, &[]);
                }
            }),
            Header::Push(push) => tlv::put_nested(out, PUSH, |out| {
                tlv::put_number(out, STAGE, push.stage as u64);
                tlv::put_number(out, HOP_LIMIT, push.hop_limit);
                match push.reach {
                    Reach::All => {}
                    Reach::Within(links) => tlv::put_number(out, WITHIN, links),
                    Reach::Anchors(count) => tlv::put_number(out, WANTED, count),
                }
            }),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DataFrame<'a> {
    pub destination: [u8; 6],
    pub source: [u8; 6],
    /// Zero on a link to a foreign router, and then left out of the frame.
    pub sessions: Sessions,
    /// `None` for a packet that fits in one frame.
    pub fragment: Option<DataFragment>,
    /// Only a packet's first frame has one.
    pub header: Header,
    /// NDNLPv2's CongestionMark. It too is in the first frame.
    pub congestion: Option<u64>,
    pub payload: &'a [u8],
}

/// Which part of a packet a frame carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DataFragment {
    /// The frame's own number on the link.
    pub sequence: u64,
    pub index: u64,
    pub count: u64,
}

impl<'a> DataFrame<'a> {
    /// Whether an NDN frame belongs to the data plane, which its first byte tells.
    pub fn is_one(bytes: &[u8]) -> bool {
        bytes.first().is_some_and(|byte| byte & 1 == 0)
    }

    /// The bytes of a packet that fit in one frame beside this one's fields.
    pub fn room(&self) -> usize {
        let origin =
            if let Header::Trace(trace) = &self.header { trace.origin.as_str() } else { "" };
        1416 - origin.len() - self.congestion.map_or(0, |_| CONGESTION_MARK_BYTES)
    }

    pub fn decode(bytes: &'a [u8]) -> Result<DataFrame<'a>, Malformed> {
        if let Some(frame) = DataFrame::decode_bare(bytes) {
            return Ok(frame);
        }
        let (destination, source, fields) = frame::open(bytes)?;
        let mut frame = DataFrame { destination, source, ..DataFrame::default() };
        let (mut sequence, mut index, mut count) = (0, 0, 1);
        for field in fields {
            match field? {
                (FRAGMENT, value) => frame.payload = value,
                (SEQUENCE, value) => sequence = tlv::number(value)?,
                (FRAG_INDEX, value) => index = tlv::number(value)?,
                (FRAG_COUNT, value) => count = tlv::number(value)?,
                (CONGESTION_MARK, value) => frame.congestion = Some(tlv::number(value)?),
                (SESSIONS, value) => frame.sessions = Sessions::decode(value)?,
                (kind, value) => match Header::decode(kind, value)? {
                    Some(header) => frame.header = header,
                    None => frame::skip_field(kind)?,
                },
            }
        }
        if index >= count || count > MAX_FRAGMENTS {
            return Err(Malformed::Value(FRAG_COUNT));
        }
        if frame.payload.is_empty() {
            return Err(Malformed::Missing(FRAGMENT));
        }
        frame.fragment = (count > 1).then_some(DataFragment { sequence, index, count });
        Ok(frame)
    }

    /// NDNLPv2 lets a packet that needs no header go without an LpPacket, as NFD sends it.
    fn decode_bare(bytes: &'a [u8]) -> Option<DataFrame<'a>> {
        let (destination, source, body) = frame::open_ethernet(bytes).ok()?;
        let mut elements = Reader::new(body);
        let (INTEREST | DATA, _) = elements.next()?.ok()? else { return None };
        let payload = &body[..body.len() - elements.rest().len()];
        Some(DataFrame { destination, source, payload, ..DataFrame::default() })
    }

    /// Replaces the contents of `out` with the frame. Its fields go in the order of their types.
    pub fn encode(&self, out: &mut Vec<u8>) {
        frame::seal(out, self.destination, self.source, |out| {
            let (sequence, position) =
                self.fragment.map(|part| (part.sequence, (part.index, part.count))).unzip();
            frame::put_position(out, sequence, position);
            let is_nack = matches!(self.header, Header::Nack(_));
            if is_nack {
                self.header.encode(out);
            }
            if let Some(mark) = self.congestion {
                tlv::put_number(out, CONGESTION_MARK, mark);
            }
            if self.sessions != Sessions::default() {
                self.sessions.encode(out);
            }
            if !is_nack {
                self.header.encode(out);
            }
            tlv::put(out, FRAGMENT, self.payload);
        });
    }
}
