//! What a host says of its groups: IGMP in its three versions (RFC 1112, 2236 and 3376), and MLD in
//! its two (RFC 2710 and 3810).

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use icn_linux::netlink::{Family, gateway};

use super::packet::{Damaged, IpPacket, control_packet};

const IGMP_QUERY: u8 = 0x11;
const IGMP_V1_REPORT: u8 = 0x12;
const IGMP_V2_REPORT: u8 = 0x16;
const IGMP_LEAVE: u8 = 0x17;
const IGMP_V3_REPORT: u8 = 0x22;
const MLD_QUERY: u8 = 130;
const MLD_V1_REPORT: u8 = 131;
const MLD_DONE: u8 = 132;
const MLD_V2_REPORT: u8 = 143;
/// The kinds of record in a report of the latest versions.
const IS_INCLUDE: u8 = 1;
const IS_EXCLUDE: u8 = 2;
const TO_INCLUDE: u8 = 3;
const TO_EXCLUDE: u8 = 4;
const ALLOW: u8 = 5;
const BLOCK: u8 = 6;
/// The robustness and the query interval that the RFCs suggest, and no source.
const QUERY_TAIL: [u8; 4] = [2, 125, 0, 0];

/// The host's kernel filters by source itself, so a member for any source is a member.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Member,
    Left,
    /// It has given up some sources, and may have none left.
    Unsure,
}

/// `None` if the packet is neither IGMP nor MLD. Nothing is taken from a report that is damaged.
pub fn decode(packet: &IpPacket<'_>) -> Option<Result<Vec<(IpAddr, Standing)>, Damaged>> {
    let kind = packet.payload.first().copied();
    let is_mld = matches!(kind, Some(MLD_QUERY | MLD_V1_REPORT | MLD_DONE | MLD_V2_REPORT));
    if !packet.is_control() || (packet.destination.is_ipv6() && !is_mld) {
        return None;
    }
    let news = match packet.destination {
        _ if !packet.has_right_checksum() => None,
        IpAddr::V4(_) => decode_igmp(packet.payload),
        IpAddr::V6(_) => decode_mld(packet.payload),
    };
    Some(news.filter(|news| news.iter().all(|(group, _)| group.is_multicast())).ok_or(Damaged))
}

fn decode_igmp(message: &[u8]) -> Option<Vec<(IpAddr, Standing)>> {
    let (&[kind, _, _, _, group @ ..], _) = message.split_first_chunk::<8>()?;
    match kind {
        IGMP_V1_REPORT | IGMP_V2_REPORT => Some(vec![(group.into(), Standing::Member)]),
        IGMP_LEAVE => Some(vec![(group.into(), Standing::Left)]),
        IGMP_V3_REPORT => decode_records::<4>(message),
        _ => Some(Vec::new()),
    }
}

fn decode_mld(message: &[u8]) -> Option<Vec<(IpAddr, Standing)>> {
    let (&[kind, ..], rest) = message.split_first_chunk::<8>()?;
    let group = || rest.first_chunk::<16>().map(|&octets| IpAddr::from(octets));
    match kind {
        MLD_V1_REPORT => Some(vec![(group()?, Standing::Member)]),
        MLD_DONE => Some(vec![(group()?, Standing::Left)]),
        MLD_V2_REPORT => decode_records::<16>(message),
        _ => Some(Vec::new()),
    }
}

/// The two protocols differ only in the length of an address. A record of an unknown kind is passed over.
fn decode_records<const ADDRESS: usize>(message: &[u8]) -> Option<Vec<(IpAddr, Standing)>>
where
    IpAddr: From<[u8; ADDRESS]>,
{
    let (&[.., high, low], mut rest) = message.split_first_chunk::<8>()?;
    let mut news = Vec::new();
    for _ in 0..u16::from_be_bytes([high, low]) {
        let (&[kind, extra_words, high, low], body) = rest.split_first_chunk::<4>()?;
        let (&group, sources_and_rest) = body.split_first_chunk::<ADDRESS>()?;
        let sources = usize::from(u16::from_be_bytes([high, low]));
        rest = sources_and_rest.get(sources * ADDRESS + 4 * usize::from(extra_words)..)?;
        let standing = match (kind, sources) {
            (IS_INCLUDE | TO_INCLUDE, 0) => Standing::Left,
            (IS_EXCLUDE | TO_EXCLUDE, _) | (IS_INCLUDE | TO_INCLUDE | ALLOW, 1..) => {
                Standing::Member
            }
            (BLOCK, 1..) => Standing::Unsure,
            _ => continue,
        };
        news.push((group.into(), standing));
    }
    Some(news)
}

/// Asks the host to report all its groups within a tenth of a second.
pub fn query(family: Family) -> Vec<u8> {
    match family {
        Family::V4 => {
            let tenths = 1;
            let message =
                [&[IGMP_QUERY, tenths, 0, 0][..], &Ipv4Addr::UNSPECIFIED.octets(), &QUERY_TAIL];
            control_packet(gateway(family), Ipv4Addr::new(224, 0, 0, 1).into(), &message.concat())
        }
        Family::V6 => {
            let milliseconds = 100;
            let head = [MLD_QUERY, 0, 0, 0, 0, milliseconds, 0, 0];
            let message = [&head[..], &Ipv6Addr::UNSPECIFIED.octets(), &QUERY_TAIL];
            let all_nodes = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1);
            control_packet(gateway(family), all_nodes.into(), &message.concat())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Standing::{Left, Member, Unsure};
    use super::*;

    fn read(to: &str, message: &[u8]) -> Option<Result<Vec<(String, Standing)>, Damaged>> {
        let to: IpAddr = to.parse().unwrap();
        let bytes = control_packet(Family::of(to).unspecified(), to, message);
        let news = decode(&IpPacket::decode(&bytes).unwrap())?;
        Some(news.map(|news| {
            news.iter().map(|(group, standing)| (group.to_string(), *standing)).collect()
        }))
    }

    fn said(news: &[(&str, Standing)]) -> Option<Result<Vec<(String, Standing)>, Damaged>> {
        Some(Ok(news.iter().map(|&(group, standing)| (group.to_owned(), standing)).collect()))
    }

    #[test]
    fn the_older_versions_join_and_leave() {
        for (kind, standing) in [(0x12, Member), (0x16, Member), (0x17, Left)] {
            assert_eq!(
                read("224.0.0.2", &[kind, 0, 0, 0, 239, 1, 2, 3]),
                said(&[("239.1.2.3", standing)])
            );
        }
        let group = "ff0e::7".parse::<Ipv6Addr>().unwrap().octets();
        for (kind, standing) in [(131, Member), (132, Left)] {
            let message = [&[kind, 0, 0, 0, 0, 0, 0, 0][..], &group].concat();
            assert_eq!(read("ff02::2", &message), said(&[("ff0e::7", standing)]));
        }
    }

    #[test]
    fn records_are_read_past_their_sources_and_extra_data() {
        let message = [
            &[0x22, 0, 0, 0, 0, 0, 0, 5][..],
            &[5, 1, 0, 1, 232, 0, 0, 1, 10, 0, 0, 1, 9, 9, 9, 9],
            &[6, 0, 0, 1, 232, 0, 0, 2, 10, 0, 0, 1],
            &[99, 0, 0, 0, 239, 0, 0, 3],
            &[4, 0, 0, 0, 239, 0, 0, 4],
            &[3, 0, 0, 0, 239, 0, 0, 5],
        ]
        .concat();
        let all = [
            ("232.0.0.1", Member),
            ("232.0.0.2", Unsure),
            ("239.0.0.4", Member),
            ("239.0.0.5", Left),
        ];
        assert_eq!(read("224.0.0.22", &message), said(&all));
        for length in 0..message.len() {
            assert_eq!(read("224.0.0.22", &message[..length]), Some(Err(Damaged)), "{length}");
        }
    }

    #[test]
    fn a_wrong_checksum_or_a_group_that_is_none_is_damage_and_a_ping_is_no_report() {
        assert_eq!(read("224.0.0.2", &[0x16, 0, 0, 0, 10, 1, 2, 3]), Some(Err(Damaged)));
        let mut bytes = query(Family::V6);
        assert_eq!(decode(&IpPacket::decode(&bytes).unwrap()), Some(Ok(Vec::new())));
        *bytes.last_mut().unwrap() ^= 1;
        assert_eq!(decode(&IpPacket::decode(&bytes).unwrap()), Some(Err(Damaged)));
        assert_eq!(read("ff0e::7", &[128, 0, 0, 0, 0, 0, 0, 0]), None);
    }
}
