//! The IP addresses that a lab gives out. They lie in 198.18.0.0/15 and 2001:db8::/32, which are set
//! aside for tests and for documents, and those of groups in 239.198.0.0/16.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::ops::Range;

use icn_wire::{Block, Prefix};

/// Of prefixes that have a name, and of links. Each gets four addresses.
pub const MOST_NAMED: usize = 1 << 14;
pub const MOST_LINKS: usize = 1 << 14;
/// Where routers have addresses too, they take the last quarter of the links'.
pub const MOST_LINKS_BESIDE_ROUTERS: usize = MOST_LINKS / 4 * 3;
pub const MOST_ROUTERS: usize = (1 << 14) - 2;
pub(crate) const MOST_NAMED_GROUPS: usize = (1 << 16) - 1;
/// The first byte of the Ethernet addresses at which the ends of an adjacency take IP packets. It is
/// unicast and locally administered, and unlike that of any other interface of a lab.
pub const ADJACENCY_MAC_START: u8 = 0x0e;

const NAMED: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 0);
const LINKS: Ipv4Addr = Ipv4Addr::new(198, 19, 0, 0);
const ROUTERS: Ipv4Addr = Ipv4Addr::new(198, 19, 192, 0);
const ROUTERS_V6: Ipv6Addr = Ipv6Addr::new(0x2001, 0xdb8, 0xffff, 0, 0, 0, 0, 0);
const GROUPS: Ipv4Addr = Ipv4Addr::new(239, 198, 0, 0);
const SIZE: usize = 4;
const LENGTH: u8 = 30;

/// What no prefix of the user's may begin in, and why.
const RESERVED: [(&str, &str); 8] = [
    ("0.0.0.0/8", "no host has such an address"),
    ("127.0.0.0/8", "they are the loopback's"),
    ("169.254.0.0/16", "they never leave a link"),
    ("198.19.0.0/16", "the lab gives them to its routers and links"),
    ("240.0.0.0/4", "no host has such an address"),
    ("::/8", "no host has such an address"),
    ("2001:db8:ffff::/48", "the lab gives them to its routers"),
    ("fe80::/10", "they never leave a link"),
];

fn after(first: Ipv4Addr, places: usize) -> Ipv4Addr {
    Ipv4Addr::from_bits(first.to_bits() + places as u32)
}

pub fn named_block(slot: usize) -> Block {
    Block::around(after(NAMED, SIZE * slot), LENGTH)
}

pub(crate) fn named_group(slot: usize) -> Block {
    Block::only(after(GROUPS, slot + 1))
}

pub(crate) fn is_for_named_groups(address: IpAddr) -> bool {
    Block::around(GROUPS, 16).contains(address)
}

/// The slots of [`named_block`] that a block of the user's takes. One that covers them all is
/// overridden by them, as any shorter prefix is, so it takes only that of its first host.
pub(crate) fn slots_of(block: Block) -> Range<usize> {
    let slot = |address: IpAddr| match address {
        IpAddr::V4(v4) if Block::around(NAMED, 16).contains(address) => {
            Some((v4.to_bits() - NAMED.to_bits()) as usize / SIZE)
        }
        _ => None,
    };
    let last = if block.length() > 16 { block.last_address() } else { block.first_host() };
    slot(block.first_host()).zip(slot(last)).map_or(0..0, |(first, last)| first..last + 1)
}

pub fn link_block(link: usize) -> Block {
    Block::around(after(LINKS, SIZE * link), LENGTH)
}

/// Whether it is among the IPv4 addresses of a lab's names, links and routers.
pub fn is_given_out(address: IpAddr) -> bool {
    Block::around(NAMED, 15).contains(address)
}

pub fn is_of_link(address: IpAddr) -> bool {
    (IpAddr::from(LINKS)..ROUTERS.into()).contains(&address)
}

/// That of one end of a link between foreign routers.
pub fn link_address(link: usize, side: usize) -> Ipv4Addr {
    after(LINKS, SIZE * link + 1 + side)
}

/// A router's own addresses in the IP plane, from which it sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RouterAddresses {
    pub v4: Ipv4Addr,
    pub v6: Ipv6Addr,
}

impl RouterAddresses {
    pub fn new(index: usize) -> RouterAddresses {
        let v6 = Ipv6Addr::from_bits(ROUTERS_V6.to_bits() + index as u128 + 1);
        RouterAddresses { v4: after(ROUTERS, index + 1), v6 }
    }

    /// Those of the router whose prefix this is.
    pub fn of(prefix: &Prefix) -> Option<RouterAddresses> {
        let block = Block::of(prefix).filter(|block| block.length() == 32)?;
        let IpAddr::V4(address) = block.network() else { return None };
        let index = address.to_bits().checked_sub(ROUTERS.to_bits() + 1)? as usize;
        (index < MOST_ROUTERS).then(|| RouterAddresses::new(index))
    }

    /// Those of the router that has this address of IPv6.
    pub fn of_v6(address: IpAddr) -> Option<RouterAddresses> {
        let IpAddr::V6(address) = address else { return None };
        let index = address.to_bits().checked_sub(ROUTERS_V6.to_bits() + 1)?;
        (index < MOST_ROUTERS as u128).then(|| RouterAddresses::new(index as usize))
    }

    /// The router's place among the lab's.
    pub fn index(self) -> usize {
        (self.v4.to_bits() - ROUTERS.to_bits() - 1) as usize
    }

    /// What the router anchors. The route to it serves both addresses.
    pub fn prefix(self) -> Prefix {
        Block::only(self.v4).to_prefix()
    }

    /// The one that can send to this address.
    pub fn toward(self, destination: IpAddr) -> IpAddr {
        if destination.is_ipv4() { self.v4.into() } else { self.v6.into() }
    }
}

/// The block that a prefix says itself that it is.
pub fn written_block(prefix: &Prefix) -> Option<Block> {
    Block::of(prefix).or_else(|| Block::of_tree(prefix))
}

/// Whether routers carry a group's packets beyond the link. Every kernel that forwards joins
/// ff05::2, the group of all routers, and nothing listens to it.
pub fn is_routed_group(address: IpAddr) -> bool {
    match address {
        IpAddr::V4(v4) => v4.is_multicast() && v4.octets()[..3] != [224, 0, 0],
        IpAddr::V6(v6) => {
            let all_routers = Ipv6Addr::new(0xff05, 0, 0, 0, 0, 0, 0, 2);
            v6.is_multicast() && v6.octets()[1] & 0xf > 2 && v6 != all_routers
        }
    }
}

/// Refuses what a user may not have as a prefix in the IP plane, and says why.
pub fn check_prefix(prefix: &Prefix) -> Result<(), String> {
    if let Some(block) = written_block(prefix) {
        return check_block(block);
    }
    // A name such as /midst/10.9.0.1/16 is a block that was mistyped. It would get other addresses.
    let text = prefix.to_string().replace("%3A", ":");
    let meant = text.strip_prefix("/midst/").unwrap_or(&text[1..]);
    let (address, length) = meant.split_once('/').unwrap_or((meant, "0"));
    if address.parse::<IpAddr>().is_err() || length.parse::<u64>().is_err() {
        return Ok(());
    }
    let cause = meant
        .parse::<Block>()
        .err()
        .map_or("write one as 10.1.0.0/16, or as /midst/10.1.0.0/16".to_owned(), |error| {
            error.to_string()
        });
    Err(format!("{text} is a name that looks like a block: {cause}"))
}

fn check_block(block: Block) -> Result<(), String> {
    let host = block.first_host();
    if block.is_group() && !is_routed_group(host) {
        return Err(format!(
            "{block} is a group that routers do not carry; take one such as 239.1.2.3 or ff0e::1"
        ));
    }
    let holds = |range: &str| range.parse().is_ok_and(|range: Block| range.contains(host));
    match RESERVED.iter().find(|(range, _)| holds(range)) {
        Some((range, why)) => Err(format!(
            "{block} cannot be a prefix, since it begins among the addresses {range}, and {why}"
        )),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_of_each_kind_stays_in_its_range() {
        assert_eq!(named_block(MOST_NAMED - 1).to_string(), "198.18.255.252/30");
        assert_eq!(link_address(MOST_LINKS - 1, 1).to_string(), "198.19.255.254");
        assert_eq!(link_block(MOST_LINKS_BESIDE_ROUTERS - 1).to_string(), "198.19.191.252/30");
        assert_eq!(named_group(MOST_NAMED_GROUPS - 1).to_string(), "239.198.255.255");
        let last = RouterAddresses::new(MOST_ROUTERS - 1);
        assert_eq!(format!("{} {}", last.v4, last.v6), "198.19.255.254 2001:db8:ffff::3ffe");
        assert_eq!(RouterAddresses::of(&last.prefix()), Some(last));
    }

    #[test]
    fn a_name_that_looks_like_a_block_is_refused() {
        let is_allowed = |text: &str| check_prefix(&text.parse().unwrap()).is_ok();
        for text in [
            "/midst/10.9.0.1/16",
            "/midst/10.7.0.0/33",
            "/midst/2001:db8::1/48",
            "/10.4.0.0/16",
            "/midst/10.0.0.1",
        ] {
            assert!(!is_allowed(text), "{text}");
        }
        assert_eq!(
            ["/", "/midst/10.9.0.0/16", "/hosts/10.0.0.1", "/10.0.0.1/status"].map(is_allowed),
            [true; 4]
        );
    }

    #[test]
    fn a_block_may_cover_a_reserved_range_and_not_begin_in_one() {
        let is_allowed = |text: &str| check_block(text.parse().unwrap()).is_ok();
        for (range, _) in RESERVED {
            assert!(!is_allowed(range), "{range}");
        }
        assert!(["0.0.0.0/0", "224.0.0.251", "ff02::fb"].map(is_allowed) == [false; 3]);
        assert!(
            ["198.18.0.0/15", "2001:db8::/32", "224.0.1.1", "ff05::3"].map(is_allowed) == [true; 4]
        );
    }
}
