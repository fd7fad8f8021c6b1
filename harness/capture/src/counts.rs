//! The classes of frame, and sums over them.

use std::ops::{AddAssign, Index};

use icn_control::log::Counters;
use icn_wire::Time;
use serde::ser::{Serialize, SerializeMap, Serializer};

/// Every frame is of exactly one class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    /// The first transmission of a routing message, or of a fragment of one.
    Routing,
    Retransmission,
    Hello,
    Ack,
    /// Of the data plane: an Interest, Data, a Nack or a group's packet, or a fragment of one.
    Data,
    /// Of NDN's Ethernet type, but not a frame that a router would take.
    Malformed,
    /// Cut too short by the capture for its class to be known.
    Unreadable,
    /// Neither NDN, nor a packet that an adapter's rules know.
    Foreign,
}

impl Class {
    pub const ALL: [Class; 8] = [
        Class::Routing,
        Class::Retransmission,
        Class::Hello,
        Class::Ack,
        Class::Data,
        Class::Malformed,
        Class::Unreadable,
        Class::Foreign,
    ];

    /// The JSON keys of its frames and of its bytes.
    pub fn keys(self) -> [&'static str; 2] {
        match self {
            Class::Routing => ["packets", "bytes"],
            Class::Retransmission => ["retransmissions", "retransmitted_bytes"],
            Class::Hello => ["hellos", "hello_bytes"],
            Class::Ack => ["acks", "ack_bytes"],
            Class::Data => ["data_frames", "data_bytes"],
            Class::Malformed => ["malformed", "malformed_bytes"],
            Class::Unreadable => ["unreadable", "unreadable_bytes"],
            Class::Foreign => ["foreign", "foreign_bytes"],
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Amount {
    pub frames: u64,
    pub bytes: u64,
}

/// What one frame adds to [`Counts`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Share {
    pub class: Class,
    pub bytes: u32,
    pub entries: u32,
    pub refresh_entries: u32,
    /// It is a foreign router's. Its entries are not known, nor whether it is a retransmission.
    pub is_opaque: bool,
    /// It is not ours, nor the kernel's own, and no adapter's rule has met it.
    pub is_unclaimed: bool,
}

/// A frame's share, and when the frame arrived.
#[derive(Clone, Copy)]
pub struct TimedShare {
    pub time: Time,
    pub share: Share,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    classes: [Amount; Class::ALL.len()],
    pub entries: u64,
    pub refresh_entries: u64,
    /// Some frame was opaque, so entries and retransmissions are not known.
    pub is_opaque: bool,
}

impl Counts {
    /// As a router would count the same frames when it sent them.
    pub fn counters(&self) -> Counters {
        Counters {
            packets: self[Class::Routing].frames,
            bytes: self[Class::Routing].bytes,
            entries: self.entries,
            refresh_entries: self.refresh_entries,
            hellos: self[Class::Hello].frames,
            hello_bytes: self[Class::Hello].bytes,
            acks: self[Class::Ack].frames,
            ack_bytes: self[Class::Ack].bytes,
            retransmissions: self[Class::Retransmission].frames,
            retransmitted_bytes: self[Class::Retransmission].bytes,
            data_frames: self[Class::Data].frames,
            data_bytes: self[Class::Data].bytes,
            malformed: self[Class::Malformed].frames,
            ..Counters::default()
        }
    }
}

impl Index<Class> for Counts {
    type Output = Amount;

    fn index(&self, class: Class) -> &Amount {
        &self.classes[class as usize]
    }
}

impl AddAssign<Share> for Counts {
    fn add_assign(&mut self, share: Share) {
        let amount = &mut self.classes[share.class as usize];
        amount.frames += 1;
        amount.bytes += u64::from(share.bytes);
        self.is_opaque |= share.is_opaque;
        self.entries += u64::from(share.entries);
        self.refresh_entries += u64::from(share.refresh_entries);
    }
}

impl Serialize for Counts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        let if_known = |count: u64| (!self.is_opaque).then_some(count);
        for class in Class::ALL {
            for (key, count) in
                class.keys().into_iter().zip([self[class].frames, self[class].bytes])
            {
                let shown =
                    if class == Class::Retransmission { if_known(count) } else { Some(count) };
                map.serialize_entry(key, &shown)?;
            }
            if class == Class::Routing {
                map.serialize_entry("entries", &if_known(self.entries))?;
                map.serialize_entry("refresh_entries", &if_known(self.refresh_entries))?;
            }
        }
        map.end()
    }
}
