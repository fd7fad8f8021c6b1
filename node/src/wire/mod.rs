//! The wire format: NDN packet format 0.3 in NDNLPv2 on Ethernet. `docs/wire-format.md` specifies it.

pub mod app;
mod data_frame;
mod entry;
mod frame;
mod message;
pub mod packet;
pub mod tlv;

pub use data_frame::{DataFrame, Header, NackReason, Push, Reach, Stage, Trace};
pub use entry::Entry;
pub(crate) use frame::MAX_FRAGMENT;
pub use frame::{Ack, ETHER_TYPE, Frame, MAX_FRAME, MULTICAST, Sessions};
pub(crate) use message::MAX_BATCH;
pub use message::{Entries, Hello, Message};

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
    #[error("the packet is longer than 8,800 bytes")]
    TooLong,
}
