//! Gives back the Ethernet frame behind a Linux cooked header, as `tcpdump -i any` writes.

use std::borrow::Cow;

use icn_wire::MULTICAST;
use pcap_file::DataLink;

use super::classify::Restored;

/// A header that no router wrote.
const BLANK_HEADER: &[u8] = &[0; 14];

/// The length of a cooked header, and the offsets of its fields.
struct Layout {
    header_length: usize,
    packet_type: usize,
    source: usize,
    ether_type: usize,
}

/// Gives the captured bytes and the length on the wire. A frame of any other kind of link comes
/// back as a blank header, and so counts as foreign.
pub fn to_ethernet(link: DataLink, bytes: &[u8], length: u32) -> (Cow<'_, [u8]>, usize) {
    let length = (length as usize).max(bytes.len());
    let Layout { header_length, packet_type, source, ether_type } = match link {
        DataLink::ETHERNET => return (bytes.into(), length),
        DataLink::LINUX_SLL => {
            Layout { header_length: 16, packet_type: 1, source: 6, ether_type: 14 }
        }
        DataLink::LINUX_SLL2 => {
            Layout { header_length: 20, packet_type: 10, source: 12, ether_type: 0 }
        }
        _ => return (BLANK_HEADER.into(), length),
    };
    let Some(payload) = bytes.get(header_length..) else { return (Cow::Borrowed(&[]), length) };
    let parts = [&MULTICAST, &bytes[source..][..6], &bytes[ether_type..][..2], payload];
    let (mut frame, length) = (parts.concat(), length - header_length + BLANK_HEADER.len());
    // The destination tells the data plane from routing. The header says what kind of address it
    // was only for a frame that came in.
    let is_multicast = match bytes[packet_type] {
        libc::PACKET_OUTGOING => Restored::new(&frame, length).header().looks_like_routing(),
        other => other == libc::PACKET_MULTICAST,
    };
    if !is_multicast {
        frame[..MULTICAST.len()].fill(0);
    }
    (frame.into(), length)
}
