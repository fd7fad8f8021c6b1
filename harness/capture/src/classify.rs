//! Decides what each frame is. The recorder and the analyser both count through here.

use std::borrow::Cow;

use icn_catalogue::ProtocolName;
use icn_wire::tlv::Reader;
use icn_wire::{DataFrame, ETHER_TYPE, Entry, Frame, MAX_FRAME, Message, RouterName, Sessions};

use super::counts::{Class, Share};
use super::foreign::{Kind, Rules, is_the_kernels};
use super::fragments::{Fragments, MessageId};
use super::ip_traffic::is_ip_traffic;
use super::legend;

/// The components that begin every message's name.
const SCOPE: &[u8] = b"\x08\x08localhop\x08\x03icn";

/// A frame as far as its link-layer header tells.
pub struct Header<'a> {
    pub class: Class,
    /// For a frame of the routing plane.
    pub frame: Option<Frame<'a>>,
    data: Option<DataFrame<'a>>,
    /// As far as they were captured.
    bytes: &'a [u8],
    length: u32,
    cut: bool,
}

/// The source address of a frame, and the adjacency that it belongs to.
#[derive(Clone, Copy)]
pub struct Origin {
    pub mac: [u8; 6],
    pub sessions: Sessions,
}

/// A packet of the data plane.
#[derive(Clone, Copy)]
pub enum DataKind {
    Interest,
    Data,
    Nack,
    /// Data that is pushed to a group.
    Push,
}

impl Header<'_> {
    /// Known for any frame that could be decoded.
    pub fn origin(&self) -> Option<Origin> {
        match (&self.frame, &self.data) {
            (Some(frame), _) => Some(Origin { mac: frame.source, sessions: frame.sessions }),
            (None, Some(data)) => Some(Origin { mac: data.source, sessions: data.sessions }),
            (None, None) => None,
        }
    }

    /// That of any Ethernet frame.
    pub fn source(&self) -> Option<[u8; 6]> {
        self.bytes.get(6..)?.first_chunk().copied()
    }

    /// What packet of the data plane begins in this frame.
    pub fn data_kind(&self) -> Option<DataKind> {
        let is_first = |frame: &&DataFrame<'_>| frame.fragment.is_none_or(|part| part.index == 0);
        let frame = self.data.as_ref().filter(is_first)?;
        match (&frame.header, u64::from(*frame.payload.first()?)) {
            (icn_wire::Header::Nack(_), _) => Some(DataKind::Nack),
            (icn_wire::Header::Push(_), _) => Some(DataKind::Push),
            (_, icn_wire::packet::INTEREST) => Some(DataKind::Interest),
            (_, icn_wire::packet::DATA) => Some(DataKind::Data),
            _ => None,
        }
    }

    /// Whether its contents put it in the routing plane, whatever its destination was.
    pub fn looks_like_routing(&self) -> bool {
        let is_ours = |payload| topic(payload).is_some();
        self.frame.is_some_and(|frame| frame.ack.is_some() || frame.payload.is_some_and(is_ours))
    }
}

/// An Ethernet frame at its length on the wire, with zeros for what the capture cut off. The
/// payload comes last, so the header of such a frame can still be decoded.
pub struct Restored<'a> {
    bytes: Cow<'a, [u8]>,
    captured: usize,
    length: usize,
}

impl<'a> Restored<'a> {
    pub fn new(captured: &'a [u8], length: usize) -> Restored<'a> {
        let mut bytes = Cow::Borrowed(captured);
        if (captured.len() + 1..=MAX_FRAME).contains(&length) {
            bytes.to_mut().resize(length, 0);
        }
        Restored { bytes, captured: captured.len(), length }
    }

    pub fn header(&self) -> Header<'_> {
        let cut = self.captured < self.length;
        let ether_type = self.bytes[..self.captured].get(12..14);
        let (frame, data) = match DataFrame::is_one(&self.bytes) {
            _ if self.length > MAX_FRAME => (None, None),
            true => (None, DataFrame::decode(&self.bytes).ok()),
            false => (Frame::decode(&self.bytes).ok(), None),
        };
        let class = match frame {
            Some(Frame { payload: None, .. }) => Class::Ack,
            Some(Frame { sequence: None, .. }) => Class::Hello,
            Some(Frame { retransmission: true, .. }) => Class::Retransmission,
            Some(_) => Class::Routing,
            None if data.is_some() => Class::Data,
            None if ether_type.is_some_and(|kind| kind != ETHER_TYPE.to_be_bytes()) => {
                Class::Foreign
            }
            None if cut => Class::Unreadable,
            None if ether_type.is_none() => Class::Foreign,
            None => Class::Malformed,
        };
        Header {
            class,
            frame,
            data,
            bytes: &self.bytes[..self.captured],
            length: self.length as u32,
            cut,
        }
    }
}

/// All that a frame says.
pub struct Reading {
    pub share: Share,
    /// Known from a hello, or from a frame that begins a message.
    pub protocol: Option<ProtocolName>,
    /// Known from a hello.
    pub sender: Option<RouterName>,
    /// The entries of the message that this frame completes.
    pub entries: Vec<Entry>,
    /// How many frames that message took.
    pub frames: u64,
}

/// Takes each direction's frames in order.
#[derive(Default)]
pub struct Classifier {
    fragments: Fragments,
    pub rules: Rules,
}

impl Classifier {
    /// `None` unless it is a foreign router's own packet. Ours always name their adjacency.
    pub fn foreign_kind(&mut self, header: &Header<'_>) -> Option<Kind> {
        match &header.data {
            Some(frame) if frame.sessions == Sessions::default() => self.rules.of_ndn(frame),
            None if header.class == Class::Foreign => self.rules.of_ip(header.bytes),
            _ => None,
        }
    }

    pub fn read(&mut self, direction: usize, header: &Header<'_>) -> Reading {
        let foreign = self.foreign_kind(header);
        self.read_as(direction, header, foreign)
    }

    pub fn read_as(
        &mut self,
        direction: usize,
        header: &Header<'_>,
        foreign: Option<Kind>,
    ) -> Reading {
        let class = match foreign {
            Some(kind) => self.rules.class(kind),
            None if is_ip_traffic(header.bytes) => Class::Data,
            None => header.class,
        };
        let share = Share {
            class,
            bytes: header.length,
            entries: 0,
            refresh_entries: 0,
            is_opaque: foreign.is_some(),
            is_unclaimed: class == Class::Foreign && !is_the_kernels(header.bytes),
        };
        let protocol = foreign.map(|kind| kind.protocol);
        let mut reading = Reading { share, protocol, sender: None, entries: Vec::new(), frames: 1 };
        let Some(frame @ Frame { payload: Some(payload), .. }) = header.frame else {
            return reading;
        };
        let (index, count) = frame.fragment.unwrap_or((0, 1));
        if index == 0 {
            let name = topic(payload).and_then(|topic| str::from_utf8(topic).ok());
            reading.protocol = name.and_then(ProtocolName::from_wire);
        }
        let understood = match header.class {
            Class::Routing if count > 1 => {
                // A long message holds one entry. It counts with the last fragment, as its sender
                // counts it, even when an earlier one that the kernel refused is still to come.
                reading.share.entries = u32::from(index + 1 == count);
                reading.frames = count;
                let first_sequence = frame.sequence.unwrap_or(0).wrapping_sub(index);
                let id = MessageId { direction, sessions: frame.sessions, first_sequence, count };
                header.cut
                    || (self.fragments.add(id, index, payload))
                        .is_none_or(|message| reading.take(&message, 1))
            }
            Class::Routing | Class::Hello => reading.take(payload, 0) || header.cut,
            _ => true,
        };
        if !understood {
            reading.share = Share { class: Class::Malformed, ..share };
        }
        reading
    }
}

impl Reading {
    /// Decodes a whole message, of whose entries `counted` are counted already. Gives `false` if it
    /// is malformed, or does not belong in this class of frame.
    fn take(&mut self, message: &[u8], counted: u32) -> bool {
        let Ok(message) = Message::decode(message) else { return false };
        let Some(protocol) = legend::protocol_named(message.protocol()) else { return false };
        match (message, self.share.class) {
            (Message::Hello(hello), Class::Hello) => {
                (self.protocol, self.sender) = (Some(protocol), Some(hello.router));
                true
            }
            (Message::Routing(_, entries), Class::Routing) => {
                let Ok(entries) = entries.collect() else { return false };
                (self.protocol, self.entries) = (Some(protocol), entries);
                let refreshes = self.entries.iter().filter(|entry| entry.refresh);
                self.share.refresh_entries = refreshes.count() as u32;
                self.share.entries += (self.entries.len() as u32).saturating_sub(counted);
                true
            }
            _ => false,
        }
    }
}

/// The protocol, or `hello`, in the name of a message of which only the beginning may be at hand.
fn topic(beginning: &[u8]) -> Option<&[u8]> {
    let scope = beginning.windows(SCOPE.len()).take(16).position(|bytes| bytes == SCOPE)?;
    Reader::new(&beginning[scope + SCOPE.len()..]).expect(icn_wire::packet::COMPONENT).ok()
}
