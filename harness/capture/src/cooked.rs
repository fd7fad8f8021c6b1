//! Gives back the Ethernet frame behind a Linux cooked header, as `tcpdump -i any` writes.

use std::borrow::Cow;

use icn_wire::MULTICAST;
use pcap_file::DataLink;

use super::classify::Restored;

/// A header that no router wrote.
const NOBODYS: &[u8] = &[0; 14];

/// Gives the captured bytes and the length on the wire. A frame of any other kind of link comes
/// back as a header that is nobody's, and so counts as foreign.
pub fn to_ethernet(link: DataLink, bytes: &[u8], length: u32) -> (Cow<'_, [u8]>, usize) {
    let length = (length as usize).max(bytes.len());
    // The header's length, and where it has the packet type, the source and the Ethernet type.
    let (header, packet_type, source, ether_type) = match link {
        DataLink::ETHERNET => return (bytes.into(), length),
        DataLink::LINUX_SLL => (16, 1, 6, 14),
        DataLink::LINUX_SLL2 => (20, 10, 12, 0),
        _ => return (NOBODYS.into(), length),
    };
    let Some(payload) = bytes.get(header..) else { return (Cow::Borrowed(&[]), length) };
    let parts = [&MULTICAST, &bytes[source..][..6], &bytes[ether_type..][..2], payload];
    let (mut frame, length) = (parts.concat(), length - header + NOBODYS.len());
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
