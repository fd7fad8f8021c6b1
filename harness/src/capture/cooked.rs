//! Gives back the Ethernet frame behind a Linux cooked header, as `tcpdump -i any` writes.

use std::borrow::Cow;

use icn_node::wire::MULTICAST;
use pcap_file::DataLink;

/// Gives the captured bytes and the length on the wire. A frame of any other kind of link comes
/// back as a header that is nobody's, and so counts as foreign.
pub fn to_ethernet(link: DataLink, bytes: &[u8], length: u32) -> (Cow<'_, [u8]>, usize) {
    const NOBODYS: &[u8] = &[0; 14];
    let length = (length as usize).max(bytes.len());
    // The header's length, and where it has the source address and the Ethernet type.
    let (header, source, ether_type) = match link {
        DataLink::ETHERNET => return (bytes.into(), length),
        DataLink::LINUX_SLL => (16, 6, 14),
        DataLink::LINUX_SLL2 => (20, 12, 0),
        _ => return (NOBODYS.into(), length),
    };
    let Some(payload) = bytes.get(header..) else { return (Cow::Borrowed(&[]), length) };
    let parts = [&MULTICAST, &bytes[source..][..6], &bytes[ether_type..][..2], payload];
    (parts.concat().into(), length - header + NOBODYS.len())
}
