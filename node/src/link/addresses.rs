//! The Ethernet addresses at which the two ends of an adjacency take IP packets.

use icn_control::addresses::ADJACENCY_MAC_START;
use icn_wire::Sessions;

/// Odd, so that no two sessions that differ in their low 40 bits are mixed to the same.
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct AdjacencyAddresses {
    pub own: [u8; 6],
    pub neighbour: [u8; 6],
}

impl AdjacencyAddresses {
    /// `sessions` are as this end sends them.
    pub fn new(Sessions { sender, receiver }: Sessions) -> AdjacencyAddresses {
        let address = |of: u64, toward: u64| {
            let [_, _, _, a, b, c, d, e] =
                of.wrapping_mul(MIXER).wrapping_add(toward).to_be_bytes();
            [ADJACENCY_MAC_START, a, b, c, d, e]
        };
        AdjacencyAddresses { own: address(sender, receiver), neighbour: address(receiver, sender) }
    }
}
