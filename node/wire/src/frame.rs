//! An Ethernet frame that holds one NDNLPv2 packet.

use pnet_base::MacAddr;
use pnet_packet::ethernet::{EtherType, EthernetPacket, MutableEthernetPacket};

use super::Malformed;
use super::tlv::{self, Reader};

pub const ETHER_TYPE: u16 = 0x8624;
pub const MULTICAST: [u8; 6] = [0x01, 0x00, 0x5e, 0x00, 0x17, 0xaa];
const ETHERNET_HEADER: usize = 14;
const MIN_FRAME: usize = ETHERNET_HEADER + 46;
pub const MAX_FRAME: usize = ETHERNET_HEADER + 1500;
/// What is left of the MTU when every header field is present at its longest.
pub const MAX_FRAGMENT: usize = 1426;
/// Bounds what a neighbour can make a router hold for one message, at about 6 MB.
const MAX_FRAGMENTS: u64 = 4096;

pub(super) const LP_PACKET: u64 = 100;
pub(super) const FRAGMENT: u64 = 80;
pub(super) const SEQUENCE: u64 = 81;
pub(super) const FRAG_INDEX: u64 = 82;
pub(super) const FRAG_COUNT: u64 = 83;
// Our own fields lie in the range that other NDNLPv2 readers may ignore.
pub(super) const SESSIONS: u64 = 900;
const NEXT_EXPECTED: u64 = 904;
const RECEIVED_BEYOND: u64 = 908;
const RETRANSMISSION: u64 = 912;

type Mac = [u8; 6];

/// The adjacency that a frame belongs to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sessions {
    pub sender: u64,
    /// The receiver's session as the sender last heard it, or 0.
    pub receiver: u64,
}

/// What has arrived from the other direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Ack {
    /// Every sequence number below this one.
    pub next_expected: u64,
    /// Bit n stands for `next_expected + 1 + n`.
    pub beyond: u64,
}

/// A hello has a payload and no sequence number, an acknowledgement has no payload, and a routing
/// frame has both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Frame<'a> {
    pub source: [u8; 6],
    pub sessions: Sessions,
    pub sequence: Option<u64>,
    /// (index, count), for a part of a message that did not fit in one frame.
    pub fragment: Option<(u64, u64)>,
    pub ack: Option<Ack>,
    pub retransmission: bool,
    pub payload: Option<&'a [u8]>,
}

impl<'a> Frame<'a> {
    pub fn decode(bytes: &'a [u8]) -> Result<Frame<'a>, Malformed> {
        let (destination, source, fields) = open(bytes)?;
        if destination != MULTICAST {
            return Err(Malformed::Misplaced);
        }
        let mut frame = Frame { source, ..Frame::default() };
        let (mut index, mut count, mut beyond) = (0, 1, 0);
        for field in fields {
            match field? {
                (FRAGMENT, value) => frame.payload = Some(value),
                (SEQUENCE, value) if value.len() == 8 => frame.sequence = Some(tlv::number(value)?),
                (FRAG_INDEX, value) => index = tlv::number(value)?,
                (FRAG_COUNT, value) => count = tlv::number(value)?,
                (SESSIONS, value) => frame.sessions = Sessions::decode(value)?,
                (NEXT_EXPECTED, value) => {
                    frame.ack.get_or_insert_default().next_expected = tlv::number(value)?;
                }
                (RECEIVED_BEYOND, value) => beyond = tlv::number(value)?,
                (RETRANSMISSION, _) => frame.retransmission = true,
                (kind, _) => skip_field(kind)?,
            }
        }
        if let Some(ack) = &mut frame.ack {
            ack.beyond = beyond;
        }
        if index >= count || count > MAX_FRAGMENTS || (count > 1 && frame.sequence.is_none()) {
            return Err(Malformed::Value(FRAG_COUNT));
        }
        frame.fragment = (count > 1).then_some((index, count));
        if frame.sessions.sender == 0 {
            return Err(Malformed::Missing(SESSIONS));
        }
        if frame.payload.is_none() && (frame.sequence.is_some() || frame.ack.is_none()) {
            return Err(Malformed::Missing(FRAGMENT));
        }
        Ok(frame)
    }

    /// Replaces the contents of `out` with the frame.
    pub fn encode(&self, out: &mut Vec<u8>) {
        seal(out, MULTICAST, self.source, |out| self.encode_fields(out));
    }

    fn encode_fields(&self, out: &mut Vec<u8>) {
        put_position(out, self.sequence, self.fragment);
        self.sessions.encode(out);
        if let Some(ack) = self.ack {
            tlv::put_number(out, NEXT_EXPECTED, ack.next_expected);
            if ack.beyond != 0 {
                tlv::put_number(out, RECEIVED_BEYOND, ack.beyond);
            }
        }
        if self.retransmission {
            tlv::put(out, RETRANSMISSION, &[]);
        }
        if let Some(payload) = self.payload {
            tlv::put(out, FRAGMENT, payload);
        }
    }
}

impl Sessions {
    pub(super) fn decode(value: &[u8]) -> Result<Sessions, Malformed> {
        if value.len() != 16 {
            return Err(Malformed::Value(SESSIONS));
        }
        Ok(Sessions { sender: tlv::number(&value[..8])?, receiver: tlv::number(&value[8..])? })
    }

    pub(super) fn encode(self, out: &mut Vec<u8>) {
        tlv::put_header(out, SESSIONS, 16);
        out.extend_from_slice(&self.sender.to_be_bytes());
        out.extend_from_slice(&self.receiver.to_be_bytes());
    }
}

/// The destination, the source and the LpPacket's fields. What follows the LpPacket is padding.
pub(super) fn open(bytes: &[u8]) -> Result<(Mac, Mac, Reader<'_>), Malformed> {
    let (destination, source, body) = open_ethernet(bytes)?;
    Ok((destination, source, Reader::new(Reader::new(body).expect(LP_PACKET)?)))
}

/// The destination, the source, and all that follows the Ethernet header.
pub(super) fn open_ethernet(bytes: &[u8]) -> Result<(Mac, Mac, &[u8]), Malformed> {
    let ethernet = EthernetPacket::new(bytes).ok_or(Malformed::Foreign)?;
    if ethernet.get_ethertype() != EtherType(ETHER_TYPE) {
        return Err(Malformed::Foreign);
    }
    let (destination, source) = (ethernet.get_destination(), ethernet.get_source());
    Ok((destination.octets(), source.octets(), &bytes[ETHERNET_HEADER..]))
}

/// Replaces the contents of `out` with a frame whose LpPacket has the fields that `fill` appends.
pub(super) fn seal(
    out: &mut Vec<u8>,
    destination: [u8; 6],
    source: [u8; 6],
    fill: impl FnOnce(&mut Vec<u8>),
) {
    out.clear();
    out.resize(ETHERNET_HEADER, 0);
    if let Some(mut ethernet) = MutableEthernetPacket::new(out) {
        ethernet.set_destination(MacAddr::from(destination));
        ethernet.set_source(MacAddr::from(source));
        ethernet.set_ethertype(EtherType(ETHER_TYPE));
    }
    tlv::put_nested(out, LP_PACKET, fill);
    out.resize(out.len().max(MIN_FRAME), 0);
}

pub(super) fn put_position(out: &mut Vec<u8>, sequence: Option<u64>, fragment: Option<(u64, u64)>) {
    if let Some(sequence) = sequence {
        tlv::put(out, SEQUENCE, &sequence.to_be_bytes());
    }
    if let Some((index, count)) = fragment {
        tlv::put_number(out, FRAG_INDEX, index);
        tlv::put_number(out, FRAG_COUNT, count);
    }
}

/// Passes over an unknown NDNLPv2 field, where the specification allows that.
pub(super) fn skip_field(kind: u64) -> Result<(), Malformed> {
    match kind {
        800..=959 if kind.is_multiple_of(4) => Ok(()),
        _ => Err(Malformed::Critical(kind)),
    }
}
