//! Tells the IP packets that a lab's kernels forward from those of its routers.

use std::net::{IpAddr, Ipv4Addr};

use icn_control::addresses::{ADJACENCY_MAC_START, is_given_out, is_of_link};

const IPV4: [u8; 2] = [0x08, 0x00];
const IPV6: [u8; 2] = [0x86, 0xdd];
const ETHER_TYPE_AT: usize = 12;
const ADDRESSES_AT: usize = 26;

/// Between our routers, all IP that is sent within an adjacency is traffic. Foreign routers talk from
/// one link's address to another's, or to a group, and traffic has an end that is neither.
pub fn is_ip_traffic(frame: &[u8]) -> bool {
    let address =
        |at: usize| Some(IpAddr::from(Ipv4Addr::from(*frame.get(at..)?.first_chunk::<4>()?)));
    match frame.get(ETHER_TYPE_AT..).and_then(<[u8]>::first_chunk) {
        Some(&(IPV4 | IPV6)) if frame[0] == ADJACENCY_MAC_START => true,
        Some(&IPV4) => {
            address(ADDRESSES_AT).zip(address(ADDRESSES_AT + 4)).is_some_and(|(from, to)| {
                let is_unicast = frame[0] & 1 == 0;
                is_unicast
                    && (is_given_out(from) || is_given_out(to))
                    && !(is_of_link(from) && is_of_link(to))
            })
        }
        _ => false,
    }
}
