//! A request to the kernel, and its parts, as `rtnetlink(7)` lays them out.

use netlink_packet_core::{DefaultNla, Emitable, NLM_F_DUMP, NLM_F_REQUEST, NetlinkHeader};

pub(super) struct Request {
    pub message_type: u16,
    pub flags: u16,
    pub payload: Vec<u8>,
}

impl Request {
    pub fn get_link(ifindex: u32) -> Request {
        Request { message_type: libc::RTM_GETLINK, flags: 0, payload: link(ifindex, None) }
    }

    pub fn get_all_links() -> Request {
        Request { flags: NLM_F_DUMP, ..Request::get_link(0) }
    }

    /// Appends the request. A reply to it has the same `sequence`.
    pub fn encode(&self, sequence: u32, out: &mut Vec<u8>) {
        let mut header = NetlinkHeader::default();
        header.length = (header.buffer_len() + self.payload.len()) as u32;
        header.message_type = self.message_type;
        header.flags = NLM_F_REQUEST | self.flags;
        header.sequence_number = sequence;
        append(out, &header);
        out.extend_from_slice(&self.payload);
    }
}

/// A `struct ifinfomsg`. With `None` it leaves the link up or down as it is.
pub(super) fn link(ifindex: u32, up: Option<bool>) -> Vec<u8> {
    let up_flag = libc::IFF_UP as u32;
    let any_family_and_type = 0;
    let flags = if up == Some(true) { up_flag } else { 0 };
    let flags_to_change = if up.is_some() { up_flag } else { 0 };
    words([any_family_and_type, ifindex, flags, flags_to_change])
}

pub(super) fn words<const N: usize>(words: [u32; N]) -> Vec<u8> {
    words.map(u32::to_ne_bytes).concat()
}

/// Appends an attribute.
pub(super) fn put(out: &mut Vec<u8>, kind: u16, value: &[u8]) {
    append(out, &DefaultNla::new(kind, value.to_vec()));
}

/// One attribute alone, to be the value of another.
pub(super) fn nested(kind: u16, value: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    put(&mut out, kind, value);
    out
}

fn append(out: &mut Vec<u8>, part: &impl Emitable) {
    let start = out.len();
    out.resize(start + part.buffer_len(), 0);
    part.emit(&mut out[start..]);
}
