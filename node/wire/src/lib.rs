//! The wire format: NDN packet format 0.3 in NDNLPv2 on Ethernet. `docs/wire-format.md` specifies
//! it. The names, quantities and entries that it carries come from `icn-protocol`.

pub mod app;
mod data_frame;
mod frame;
pub mod management;
mod message;
pub mod nfd;
pub mod packet;

pub use data_frame::{DataFragment, DataFrame, Header, NackReason, Push, Reach, Stage, Trace};
pub use frame::{Ack, ETHER_TYPE, Frame, MAX_FRAGMENT, MAX_FRAME, MULTICAST, Sessions};
pub use icn_protocol::host::{Block, Malformed};
pub use icn_protocol::tlv;
pub use icn_protocol::{Cost, Distance, Entry, Kind, NameError, Prefix, Purpose, RouterName, Time};
pub use message::{Entries, Hello, MAX_BATCH, MAX_PROTOCOL_NAME, Message};

#[cfg(test)]
mod tests {
    use super::*;

    fn update() -> Entry {
        let (prefix, router) = ("/video".parse().ok(), "c".parse().ok());
        Entry { prefix, router, distance: Distance::new(2), ..Entry::new(Kind::own(0)) }
    }

    #[test]
    fn a_routing_frame_has_these_bytes() {
        let (mut entries, mut bytes) = (Vec::new(), Vec::new());
        update().encode(&mut entries);
        let message = Message::routing("dnrp", &entries, 0x0102_0304);
        let frame = Frame {
            source: [2, 0, 0, 1, 0, 0],
            sessions: Sessions { sender: 0xaa, receiver: 0xbb },
            sequence: Some(7),
            ack: Some(Ack { next_expected: 3, beyond: 0 }),
            payload: Some(&message),
            ..Frame::default()
        };
        frame.encode(&mut bytes);
        let line = |bytes: &[u8]| {
            bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
        };
        insta::assert_snapshot!(bytes.chunks(16).map(line).collect::<Vec<_>>().join("\n"));
        assert_eq!(Frame::decode(&bytes), Ok(frame));
        let Ok(Message::Routing(_, decoded)) = Message::decode(&message) else { panic!() };
        assert_eq!(decoded.collect::<Vec<_>>(), [Ok(update())]);
    }

    #[test]
    fn a_full_batch_under_the_longest_header_fits_the_mtu() {
        let longest_name = "p".repeat(MAX_PROTOCOL_NAME);
        assert!(Message::routing(&longest_name, &[0; MAX_BATCH], 0).len() <= MAX_FRAGMENT);
        let mut bytes = Vec::new();
        Frame {
            sequence: Some(u64::MAX),
            fragment: Some((4_095, 4_096)),
            ack: Some(Ack { next_expected: u64::MAX, beyond: u64::MAX }),
            retransmission: true,
            payload: Some(&[0; MAX_FRAGMENT]),
            ..Frame::default()
        }
        .encode(&mut bytes);
        assert!(bytes.len() <= MAX_FRAME, "{}", bytes.len());
    }

    #[test]
    fn a_message_whose_entries_were_altered_is_refused() {
        let mut message = Message::routing("dnrp", &[200, 0], 0);
        *message.last_mut().unwrap() = 1;
        assert!(matches!(Message::decode(&message), Err(Malformed::Value(2))));
    }
}
