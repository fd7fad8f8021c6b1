//! Blocks of IP addresses. In the IP plane a prefix may be one, and protocols route it as any other.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::component::GENERIC_COMPONENT;
use super::{NameError, Prefix};
use crate::tlv::{self, Reader};

/// The type of the one name component that holds a block: its length, and then its address.
const COMPONENT: u64 = 252;

/// The addresses that share their first `length` bits. A block sorts just before those within it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Block {
    network: IpAddr,
    length: u8,
}

fn width(address: IpAddr) -> u8 {
    if address.is_ipv4() { 32 } else { 128 }
}

fn bits(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

impl Block {
    /// The block of this length, or of the whole address if that is shorter, which holds `address`.
    pub fn around(address: impl Into<IpAddr>, length: u8) -> Block {
        let address = address.into();
        let block = Block { network: address, length: length.min(width(address)) };
        Block { network: block.in_family(bits(address) & !block.host_mask()), ..block }
    }

    /// The block of one address.
    pub fn only(address: impl Into<IpAddr>) -> Block {
        Block::around(address, u8::MAX)
    }

    pub fn network(self) -> IpAddr {
        self.network
    }

    pub fn length(self) -> u8 {
        self.length
    }

    /// Whether it is a multicast group.
    pub fn is_group(self) -> bool {
        self.network.is_multicast()
    }

    /// The address that its anchors hold.
    pub fn first_host(self) -> IpAddr {
        self.in_family(bits(self.network) + self.host_mask().min(1))
    }

    pub fn last_address(self) -> IpAddr {
        self.in_family(bits(self.network) | self.host_mask())
    }

    pub fn contains(self, address: IpAddr) -> bool {
        (self.network..=self.last_address()).contains(&address)
    }

    fn host_mask(self) -> u128 {
        u128::MAX.checked_shr((128 - width(self.network) + self.length).into()).unwrap_or(0)
    }

    fn in_family(self, bits: u128) -> IpAddr {
        match self.network {
            IpAddr::V4(_) => Ipv4Addr::from_bits(bits as u32).into(),
            IpAddr::V6(_) => Ipv6Addr::from_bits(bits).into(),
        }
    }

    fn checked(address: IpAddr, length: u8) -> Result<Block, NameError> {
        let block = Block::around(address, length);
        if length > width(address) {
            Err(NameError::BlockLength)
        } else if address.is_multicast() && length < width(address) {
            Err(NameError::BlockOfGroups)
        } else if block.network != address {
            Err(NameError::HostBits(block.to_string()))
        } else {
            Ok(block)
        }
    }

    /// The block that the prefix is, if it is one.
    #[inline]
    pub fn of(prefix: &Prefix) -> Option<Block> {
        let components = prefix.as_wire();
        if components.first() != Some(&(COMPONENT as u8)) {
            return None;
        }
        let mut reader = Reader::new(components);
        let (&length, octets) = reader.expect(COMPONENT).ok()?.split_first()?;
        let address = match <[u8; 4]>::try_from(octets) {
            Ok(octets) => IpAddr::from(octets),
            Err(_) => IpAddr::from(<[u8; 16]>::try_from(octets).ok()?),
        };
        Block::checked(address, length).ok().filter(|_| reader.next().is_none())
    }

    /// The block of a name such as `/midst/10.1.0.0/16`, which asks that a tree join its anchors.
    pub fn of_tree(prefix: &Prefix) -> Option<Block> {
        let mut reader = Reader::new(prefix.as_wire());
        let mut next = || str::from_utf8(reader.expect(GENERIC_COMPONENT).ok()?).ok();
        next().filter(|&first| first == "midst")?;
        let block: Block = format!("{}/{}", next()?, next()?).parse().ok()?;
        (reader.next().is_none() && !block.is_group()).then_some(block)
    }

    pub fn to_prefix(self) -> Prefix {
        let mut value = vec![self.length];
        match self.network {
            IpAddr::V4(address) => value.extend(address.octets()),
            IpAddr::V6(address) => value.extend(address.octets()),
        }
        let mut wire = Vec::new();
        tlv::put(&mut wire, COMPONENT, &value);
        Prefix(wire.into())
    }
}

/// An address with no length is a block of one. Text that has no address is taken for a name.
impl FromStr for Block {
    type Err = NameError;

    fn from_str(text: &str) -> Result<Block, NameError> {
        let (address, length) = text.split_once('/').map_or((text, None), |(a, l)| (a, Some(l)));
        let looks_like_one = address.contains(['.', ':'])
            && address.chars().all(|letter| letter.is_ascii_hexdigit() || ".:".contains(letter));
        let cause = if looks_like_one { NameError::BadAddress } else { NameError::NoSlash };
        let address: IpAddr = address.parse().map_err(|_| cause)?;
        let length = length.map_or(Ok(width(address)), str::parse);
        Block::checked(address, length.map_err(|_| NameError::BlockLength)?)
    }
}

impl fmt::Display for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.is_group() && self.length == width(self.network) {
            true => self.network.fmt(f),
            false => f.pad(&format!("{}/{}", self.network, self.length)),
        }
    }
}

impl fmt::Debug for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_is_a_prefix_with_one_spelling() {
        for (typed, shown, first_host) in [
            ("198.18.4.0/22", "198.18.4.0/22", "198.18.4.1"),
            ("10.0.0.7", "10.0.0.7/32", "10.0.0.7"),
            ("2001:DB8:0:0::/48", "2001:db8::/48", "2001:db8::1"),
            ("239.1.2.3/32", "239.1.2.3", "239.1.2.3"),
            ("ff0e::1", "ff0e::1", "ff0e::1"),
            ("::/0", "::/0", "::1"),
        ] {
            let prefix: Prefix = typed.parse().unwrap();
            assert_eq!(prefix.to_string(), shown);
            assert_eq!(Block::of(&prefix).unwrap().first_host().to_string(), first_host);
            assert_eq!(shown.parse(), Ok(prefix));
        }
    }

    #[test]
    fn a_malformed_block_is_refused_with_its_cause() {
        for (typed, error) in [
            ("10.0.0.1/24", NameError::HostBits("10.0.0.0/24".to_owned())),
            ("10.0.0.0/33", NameError::BlockLength),
            ("10.0.0.0/", NameError::BlockLength),
            ("10.0.0/24", NameError::BadAddress),
            ("239.0.0.0/8", NameError::BlockOfGroups),
            ("video.mp4", NameError::NoSlash),
        ] {
            assert_eq!(typed.parse::<Prefix>(), Err(error), "{typed}");
        }
    }

    #[test]
    fn a_block_under_midst_is_an_ordinary_name_that_stands_for_it() {
        for text in ["10.1.0.0/16", "2001:db8:7::/48"] {
            let prefix: Prefix = format!("/midst/{text}").parse().unwrap();
            assert_eq!((Block::of(&prefix), Block::of_tree(&prefix)), (None, text.parse().ok()));
        }
        for name in ["/midst/10.1.0.0", "/midst/10.1.0.0/16/x", "/video/10.1.0.0/16"] {
            assert_eq!(Block::of_tree(&name.parse().unwrap()), None);
        }
    }

    #[test]
    fn a_block_holds_no_address_of_the_other_family() {
        let all: Block = "0.0.0.0/0".parse().unwrap();
        assert!(all.contains(Ipv4Addr::BROADCAST.into()));
        assert!(!all.contains(Ipv6Addr::UNSPECIFIED.into()));
    }
}
