//! What can be wrong with bytes that arrive.

/// Why bytes could not be decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("the frame is not of NDN's Ethernet type")]
    Foreign,
    #[error("an element runs past the end of what holds it")]
    Truncated,
    #[error("a number is not 1, 2, 4 or 8 bytes long")]
    Number,
    #[error("the element of type {0} is missing")]
    Missing(u64),
    #[error("the element of type {0} has an impossible value")]
    Value(u64),
    #[error("the element of type {0} is unknown, and may not be ignored")]
    Critical(u64),
    #[error("the message is not one that this adjacency carries")]
    Misplaced,
    #[error("the message names a protocol that is not known")]
    UnknownProtocol,
    #[error("the packet is longer than 8,800 bytes")]
    TooLong,
}
