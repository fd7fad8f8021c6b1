//! The little that the router reads and writes of an IP packet.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use pnet_packet::ip::IpNextHeaderProtocols::{Hopopt, Icmpv6, Igmp};
use pnet_packet::ipv4::{self, Ipv4Packet, MutableIpv4Packet};
use pnet_packet::ipv6::{Ipv6Packet, MutableIpv6Packet};
use pnet_packet::util::{checksum, ipv6_checksum};

const V4_HEADER: usize = 20;
const V6_HEADER: usize = 40;
/// The option that has every router on the way look at a packet, padded to a whole header.
const V4_ROUTER_ALERT: [u8; 4] = [0x94, 4, 0, 0];
const V6_ROUTER_ALERT: [u8; 8] = [Icmpv6.0, 0, 5, 2, 0, 0, 1, 0];
/// In IGMP and in ICMPv6, the checksum is the second pair of bytes.
const CHECKSUM_WORD: usize = 1;

/// It is cut short, or contradicts itself.
#[derive(Debug, PartialEq, Eq)]
pub struct Damaged;

pub struct IpPacket<'a> {
    pub source: IpAddr,
    pub destination: IpAddr,
    pub hop_limit: u8,
    /// Past any hop-by-hop options, as is the payload.
    pub protocol: u8,
    pub payload: &'a [u8],
    /// Without the padding of the frame that it came in.
    pub whole: &'a [u8],
}

impl<'a> IpPacket<'a> {
    pub fn decode(bytes: &'a [u8]) -> Result<IpPacket<'a>, Damaged> {
        match bytes.first().map(|byte| byte >> 4) {
            Some(4) => IpPacket::decode_v4(bytes),
            Some(6) => IpPacket::decode_v6(bytes),
            _ => None,
        }
        .ok_or(Damaged)
    }

    fn decode_v4(bytes: &'a [u8]) -> Option<IpPacket<'a>> {
        let header = Ipv4Packet::new(bytes)?;
        let length = usize::from(header.get_header_length()) * 4;
        let whole = bytes.get(..usize::from(header.get_total_length()))?;
        let payload = whole.get(length..).filter(|_| length >= V4_HEADER)?;
        is_same_sum(ipv4::checksum(&header), header.get_checksum()).then(|| IpPacket {
            source: header.get_source().into(),
            destination: header.get_destination().into(),
            hop_limit: header.get_ttl(),
            protocol: header.get_next_level_protocol().0,
            payload,
            whole,
        })
    }

    fn decode_v6(bytes: &'a [u8]) -> Option<IpPacket<'a>> {
        let header = Ipv6Packet::new(bytes)?;
        let whole = bytes.get(..V6_HEADER + usize::from(header.get_payload_length()))?;
        let (mut protocol, mut payload) = (header.get_next_header().0, &whole[V6_HEADER..]);
        if protocol == Hopopt.0 {
            let &[next, further_eights] = payload.first_chunk()?;
            (protocol, payload) = (next, payload.get(8 * (1 + usize::from(further_eights))..)?);
        }
        Some(IpPacket {
            source: header.get_source().into(),
            destination: header.get_destination().into(),
            hop_limit: header.get_hop_limit(),
            protocol,
            payload,
            whole,
        })
    }

    /// Whether its payload is IGMP, or in IPv6 ICMP, of which MLD is a part.
    pub fn is_control(&self) -> bool {
        self.protocol == if self.destination.is_ipv4() { Igmp.0 } else { Icmpv6.0 }
    }

    /// Of such a payload.
    pub fn has_right_checksum(&self) -> bool {
        let Some(&[_, _, high, low]) = self.payload.first_chunk() else { return false };
        is_same_sum(
            control_checksum(self.source, self.destination, self.payload),
            u16::from_be_bytes([high, low]),
        )
    }

    pub fn with_hop_limit(&self, hop_limit: u8) -> Vec<u8> {
        let mut bytes = self.whole.to_vec();
        if self.destination.is_ipv6() {
            MutableIpv6Packet::new(&mut bytes)
                .iter_mut()
                .for_each(|header| header.set_hop_limit(hop_limit));
        } else if let Some(mut header) = MutableIpv4Packet::new(&mut bytes) {
            header.set_ttl(hop_limit);
            header.set_checksum(ipv4::checksum(&header.to_immutable()));
        }
        bytes
    }
}

/// Ones' complement has two ways to write zero.
fn is_same_sum(one: u16, other: u16) -> bool {
    one % u16::MAX == other % u16::MAX
}

fn control_checksum(source: IpAddr, destination: IpAddr, message: &[u8]) -> u16 {
    match (source, destination) {
        (IpAddr::V6(from), IpAddr::V6(to)) => {
            ipv6_checksum(message, CHECKSUM_WORD, &[], &from, &to, Icmpv6)
        }
        _ => checksum(message, CHECKSUM_WORD),
    }
}

/// A packet of IGMP or MLD, which stays on its link. The message's checksum is filled in.
pub fn control_packet(source: IpAddr, destination: IpAddr, message: &[u8]) -> Vec<u8> {
    let mut bytes = match (source, destination) {
        (IpAddr::V6(from), IpAddr::V6(to)) => v6_header(from, to, message.len()),
        (IpAddr::V4(from), IpAddr::V4(to)) => v4_header(from, to, message.len()),
        _ => Vec::new(),
    };
    let sum = control_checksum(source, destination, message).to_be_bytes();
    let at = bytes.len() + 2 * CHECKSUM_WORD;
    bytes.extend(message);
    bytes.iter_mut().skip(at).zip(sum).for_each(|(place, byte)| *place = byte);
    bytes
}

fn v4_header(source: Ipv4Addr, destination: Ipv4Addr, message_length: usize) -> Vec<u8> {
    let mut bytes = [&[0; V4_HEADER][..], &V4_ROUTER_ALERT].concat();
    let length = bytes.len();
    if let Some(mut header) = MutableIpv4Packet::new(&mut bytes) {
        header.set_version(4);
        header.set_header_length(length as u8 / 4);
        header.set_total_length((length + message_length) as u16);
        header.set_ttl(1);
        header.set_next_level_protocol(Igmp);
        header.set_source(source);
        header.set_destination(destination);
        header.set_checksum(ipv4::checksum(&header.to_immutable()));
    }
    bytes
}

fn v6_header(source: Ipv6Addr, destination: Ipv6Addr, message_length: usize) -> Vec<u8> {
    let mut bytes = [&[0; V6_HEADER][..], &V6_ROUTER_ALERT].concat();
    if let Some(mut header) = MutableIpv6Packet::new(&mut bytes) {
        header.set_version(6);
        header.set_payload_length((V6_ROUTER_ALERT.len() + message_length) as u16);
        header.set_next_header(Hopopt);
        header.set_hop_limit(1);
        header.set_source(source);
        header.set_destination(destination);
    }
    bytes
}
