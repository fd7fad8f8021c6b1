//! The IPv4 addresses that a lab gives out. All lie in 198.18.0.0/15, which is set aside for tests.

use std::fmt;
use std::net::Ipv4Addr;

/// Of links, and of prefixes. Each kind has a /16 of blocks.
pub const MOST_BLOCKS: usize = 1 << 14;
const FIRST_OF_PREFIXES: u32 = Ipv4Addr::new(198, 18, 0, 0).to_bits();
const FIRST_OF_LINKS: u32 = Ipv4Addr::new(198, 19, 0, 0).to_bits();
const SIZE: u32 = 4;

/// Four addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block(u32);

impl Block {
    pub const LENGTH: u8 = 30;

    /// `number` is the prefix's place among all that the lab has had.
    pub fn of_prefix(number: usize) -> Block {
        Block(FIRST_OF_PREFIXES + SIZE * number as u32)
    }

    pub fn of_link(number: usize) -> Block {
        Block(FIRST_OF_LINKS + SIZE * number as u32)
    }

    /// Those within it that hold its first host, the longest first.
    pub fn destinations(self) -> [(Ipv4Addr, u8); 3] {
        [(self.host(0), 32), (self.network(), 31), (self.network(), Block::LENGTH)]
    }

    pub fn network(self) -> Ipv4Addr {
        self.0.into()
    }

    /// Its first host address, or for side 1 of a link its second.
    pub fn host(self, side: usize) -> Ipv4Addr {
        (self.0 + 1 + side as u32).into()
    }
}

impl fmt::Display for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.network(), Block::LENGTH)
    }
}

/// The number of the prefix that a route stands for. The route may be to the whole block, or to the
/// one address in it that anchors hold.
pub fn prefix_number(destination: Ipv4Addr, length: u8) -> Option<usize> {
    let number = (destination.to_bits().checked_sub(FIRST_OF_PREFIXES)? / SIZE) as usize;
    let block = (number < MOST_BLOCKS).then(|| Block::of_prefix(number))?;
    block.destinations().contains(&(destination, length)).then_some(number)
}
