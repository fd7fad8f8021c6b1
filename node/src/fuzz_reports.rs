//! What the fuzz target for IGMP and MLD runs. The tests run it too, on seeded mutations of good input.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use crate::ip::packet::{IpPacket, control_packet};
use crate::ip::reports;

/// Reads the bytes as a whole packet, and as the message in a packet whose checksums are right. Gives
/// how many groups were named.
fn count_groups(bytes: &[u8]) -> usize {
    let message = &bytes[..bytes.len().min(icn_wire::MAX_FRAME)];
    let routers: [IpAddr; 2] =
        [Ipv4Addr::new(224, 0, 0, 22).into(), Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 0x16).into()];
    let wrapped = routers.map(|address| control_packet(address, address, message));
    let mut count = 0;
    for bytes in wrapped.iter().map(Vec::as_slice).chain([bytes]) {
        let Ok(packet) = IpPacket::decode(bytes) else { continue };
        let changed = packet.with_hop_limit(7);
        let again =
            IpPacket::decode(&changed).expect("a packet stays whole with another hop limit");
        assert_eq!((again.hop_limit, again.payload), (7, packet.payload));
        if let Some(Ok(news)) = reports::decode(&packet) {
            assert!(news.len() * 8 <= packet.payload.len());
            assert!(news.iter().all(
                |(group, _)| group.is_multicast() && group.is_ipv4() == packet.source.is_ipv4()
            ));
            count += news.len();
        }
    }
    count
}

pub fn reports(bytes: &[u8]) {
    count_groups(bytes);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_mutation_of_a_report_breaks_the_parser() {
        let v3 = [
            0x22, 0, 0, 0, 0, 0, 0, 2, 5, 0, 0, 1, 232, 0, 0, 1, 10, 0, 0, 1, 4, 0, 0, 0, 239, 0,
            0, 4,
        ];
        let v2 = [&[143, 0, 0, 0, 0, 0, 0, 1, 4, 0, 0, 0][..], &[0xff; 16]].concat();
        let whole =
            |to: &str, message| control_packet(to.parse().unwrap(), to.parse().unwrap(), message);
        let good = [v3.to_vec(), v2.clone(), whole("224.0.0.22", &v3), whole("ff02::16", &v2)];
        assert_eq!(good.each_ref().map(|bytes| count_groups(bytes)), [2, 1, 2, 1]);
        let (mut random, mut accepted) = (fastrand::Rng::with_seed(17), 0);
        for _ in 0..20_000 {
            let mut bytes = good[random.usize(..good.len())].clone();
            for _ in 0..random.usize(1..4) {
                let place = random.usize(..bytes.len());
                match random.u8(..4) {
                    0 => bytes.truncate(place + 1),
                    1 => bytes.insert(place, random.u8(..)),
                    _ => bytes[place] = random.u8(..),
                }
            }
            accepted += usize::from(count_groups(&bytes) > 0);
        }
        assert!((1000..15_000).contains(&accepted), "{accepted}");
    }
}
