//! What the fuzz targets run. The tests run it too, on seeded mutations of good input.

use std::time::Duration;

use icn_catalogue::ProtocolName;
use icn_control::log::{LogBatch, LogEvent};
use icn_control::{Impairment, PortConfig, Request, Response, RouterConfig};
use icn_protocol::options::{OptionKind, OptionValue};
use icn_protocol::{Options, Port};
use icn_wire::app::{self, Answer, Envelope};
use icn_wire::packet::Packet;
use icn_wire::{Ack, Cost, DataFrame, Frame, Hello, Message, Sessions, Time};

use crate::{Io, Router};

/// Gives the bytes to every decoder. What decodes must encode, and decode to the same.
pub fn decode(bytes: &[u8]) {
    let mut again = Vec::new();
    if let Ok(frame) = Frame::decode(bytes) {
        frame.encode(&mut again);
        assert_eq!(Frame::decode(&again), Ok(frame));
    }
    if let Ok(frame) = DataFrame::decode(bytes) {
        frame.encode(&mut again);
        assert_eq!(DataFrame::decode(&again), Ok(frame));
    }
    if let Ok(Packet::Interest(interest)) = Packet::decode(bytes) {
        assert_eq!(Packet::decode(&interest.encode()), Ok(Packet::Interest(interest)));
    }
    // The digest would stop nearly all input short of the entries.
    if let Ok(Message::Routing(_, entries)) = Message::decode(&Message::routing("any", bytes, 0)) {
        entries.for_each(drop);
    }
    let _ = (Message::decode(bytes), Envelope::decode(bytes), Answer::decode(bytes));
    let _ = app::element_length(bytes);
}

/// What a neighbour knows of its link to the router.
#[derive(Default)]
struct LinkEnd {
    routers_session: u64,
    next_sent: u64,
    next_expected: u64,
}

/// Plays the router's two neighbours.
#[derive(Default)]
struct Neighbours {
    now: Time,
    /// By port.
    links: [LinkEnd; 2],
    malformed: u64,
}

impl Io for Neighbours {
    fn now(&mut self) -> Time {
        self.now
    }

    fn log(&mut self, batch: LogBatch) {
        for event in batch.events {
            if let LogEvent::Work(counters) = event {
                self.malformed += counters.malformed;
            }
        }
    }

    fn send(&mut self, port: Port, bytes: &[u8]) -> bool {
        if let Ok(Frame { sessions, sequence, .. }) = Frame::decode(bytes) {
            let link = &mut self.links[usize::from(port)];
            if link.routers_session != sessions.sender {
                *link = LinkEnd { routers_session: sessions.sender, ..LinkEnd::default() };
            }
            link.next_expected = sequence.map_or(link.next_expected, |sequence| sequence + 1);
        }
        true
    }
}

impl Neighbours {
    /// Frames the bytes as `kind` says: 0 a hello, 1 entries, 2 a fragment, 3 an Interest or Data,
    /// 4 the fields of a data frame, and otherwise not at all.
    fn frame(&mut self, kind: u8, port: Port, protocol: &str, bytes: &[u8]) -> Vec<u8> {
        let LinkEnd { routers_session, next_sent: next, next_expected } =
            &mut self.links[usize::from(port)];
        let sessions = Sessions { sender: 1, receiver: *routers_session };
        let ack = Some(Ack { next_expected: *next_expected, beyond: 0 });
        let mut out = bytes.to_vec();
        match kind {
            0 => {
                let router = ["b", "c"][usize::from(port)].parse().expect("a name");
                let hello = Hello { router, protocol, window: 8, reply_wanted: false }.encode(0);
                Frame { sessions, payload: Some(&hello), ..Frame::default() }.encode(&mut out);
            }
            1 | 2 => {
                let message = Message::routing(protocol, bytes, 0);
                let fragment = (kind == 2).then_some((*next % 3, 3));
                let (sequence, payload) = (Some(*next), Some(&message[..]));
                Frame { sessions, sequence, fragment, ack, payload, ..Frame::default() }
                    .encode(&mut out);
                *next += u64::from(out.len() <= icn_wire::MAX_FRAME);
            }
            3 => DataFrame { sessions, payload: bytes, ..DataFrame::default() }.encode(&mut out),
            4 => {
                if let Ok(frame) = DataFrame::decode(bytes) {
                    DataFrame { sessions, ..frame }.encode(&mut out);
                }
            }
            _ => {}
        }
        out
    }
}

/// Runs a script against a router with two live adjacencies, and gives its count of malformed input.
///
/// The first byte picks the protocol and, from 128 up, the last word for each option that takes one.
/// Each step is then a kind and port, a length, and that many bytes.
pub fn router(script: &[u8]) -> u64 {
    let Some((&choice, mut script)) = script.split_first() else { return 0 };
    let protocols: Vec<ProtocolName> = ProtocolName::built_ins().collect();
    let protocol = protocols[usize::from(choice) % protocols.len()];
    let mut options = Options::default();
    if choice >= 128 {
        for spec in protocol.options() {
            if let OptionKind::Word([.., last]) = spec.kind {
                options.set(spec.name, OptionValue::Word((*last).to_owned()));
            }
        }
    }
    let (cost, impairment) = (Cost::ONE, Impairment::default());
    let config = RouterConfig {
        coordinates: vec![1.0, 1.0],
        name: "a".parse().expect("a name"),
        protocol,
        options,
        seed: 0,
        ports: vec![
            PortConfig {
                ifindex: 0,
                mac: [2; 6],
                cost,
                impairment,
                outward_rate: None,
                silenced: false,
                crosses_hosts: false,
                foreign_peer: None
            };
            2
        ],
        prefixes: ["/p", "/midst/p"].iter().flat_map(|prefix| prefix.parse()).collect(),
        subscriptions: Vec::new(),
        static_routes: Vec::new(),
    };
    let mut outside = Neighbours { now: Time::from_nanos(1), ..Neighbours::default() };
    let mut router = Router::new(config, None, 64, outside.now).expect("it is built in");
    for port in 0..2 {
        router.set_carrier(port, true, outside.now);
        router.step(&mut outside);
        router.receive(port, &outside.frame(0, port, protocol.as_str(), &[]), outside.now);
    }
    let Response::Status(status) = router.request(Request::Status, outside.now) else { return 0 };
    assert!(status.ports.iter().all(|port| port.adjacency.is_some()));
    while let [step, length, rest @ ..] = script {
        let (bytes, rest) = rest.split_at(usize::from(*length).min(rest.len()));
        let port = Port::from(step & 1);
        match step >> 1 & 7 {
            6 => router.receive_local(port.into(), bytes, outside.now),
            7 => outside.now = outside.now + Duration::from_millis(u64::from(*length).pow(2)),
            kind => router.receive(
                port,
                &outside.frame(
                    kind,
                    port,
                    if kind == 0 { protocol.as_str() } else { protocol.topic() },
                    bytes,
                ),
                outside.now,
            ),
        }
        router.step(&mut outside);
        script = rest;
    }
    outside.malformed
}

#[cfg(test)]
mod tests {
    use icn_wire::app::Parameters;
    use icn_wire::packet::{Data, Interest};
    use icn_wire::{Distance, Entry, Header, Kind, Prefix, Push, Reach, Stage};

    use super::*;

    fn entry_kind(rng: &mut fastrand::Rng) -> Kind {
        let number = rng.choice([0, 0, 1, 2, 3, 4, 5, 16, 17, 18, 19, 20, 21, 22, 23, 26]);
        Kind::all().nth(number.unwrap()).unwrap()
    }

    /// One step that is well framed, with fields chosen at random.
    fn step(rng: &mut fastrand::Rng) -> (u8, Vec<u8>) {
        let prefix: Prefix =
            rng.choice(["/p", "/q", "/midst/p", "/icm/sim/g"]).unwrap().parse().unwrap();
        let name =
            |rng: &mut fastrand::Rng| rng.choice(["a", "b", "c", "d"]).unwrap().parse().unwrap();
        let number =
            |rng: &mut fastrand::Rng| rng.choice([0, 1, 2, i64::MAX as u64, u64::MAX - 1]).unwrap();
        let mut bytes = Vec::new();
        let kind = rng.choice([0, 1, 1, 1, 1, 1, 1, 2, 3, 3, 4, 5, 6, 6, 7]).unwrap();
        match kind {
            1 | 2 => Entry {
                prefix: (rng.u8(..4) > 0).then_some(prefix.clone()),
                router: Some(name(rng)),
                distance: Distance::new(number(rng)),
                sequence: number(rng),
                highest: number(rng),
                lifetime: Duration::from_millis(number(rng)),
                links: (0..rng.u8(..3)).map(|_| (name(rng), Cost::ONE)).collect(),
                prefixes: vec![prefix],
                ..Entry::new(entry_kind(rng))
            }
            .encode(&mut bytes),
            4 | 5 => {
                let stage = rng.choice([Stage::Toward, Stage::OnTree, Stage::Down]).unwrap();
                let header = Header::Push(Push {
                    stage,
                    hop_limit: number(rng),
                    reach: Reach::Anchors(number(rng)),
                });
                let name: Prefix = format!("{prefix}/b/58=%01").parse().unwrap();
                let payload = &Data { name: name.as_wire(), ..Data::default() }.encode();
                DataFrame { header, payload, ..DataFrame::default() }.encode(&mut bytes);
            }
            6 if rng.bool() => {
                let words = [["nfd", "rib", "register"], ["mgmp", "join", "receiver"]];
                bytes = Parameters::new(prefix).command(&rng.choice(words).unwrap(), None);
            }
            _ if rng.bool() => bytes = Data { name: prefix.as_wire(), ..Data::default() }.encode(),
            _ => {
                let lifetime = Some(Duration::from_millis(number(rng)));
                bytes =
                    Interest { name: prefix.as_wire(), lifetime, ..Interest::default() }.encode();
            }
        }
        (kind, bytes)
    }

    #[test]
    fn damaged_and_senseless_input_is_counted_and_crashes_nothing() {
        let mut malformed = 0;
        for seed in 0..3_000 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let mut script = vec![rng.u8(..)];
            for _ in 0..40 {
                let (kind, mut bytes) = step(rng);
                if rng.u8(..4) == 0 {
                    let place = rng.usize(..bytes.len());
                    bytes[place] = rng.u8(..);
                }
                decode(&bytes);
                script.extend([kind << 1 | rng.u8(..2), bytes.len() as u8]);
                script.extend(bytes);
            }
            malformed += router(&script);
        }
        assert!(malformed > 3_000);
    }

    #[test]
    fn each_malformed_frame_is_counted_once() {
        assert_eq!(router(&[1, 0, 0]), 0);
        assert_eq!(router(&[1, 5 << 1, 3, 1, 2, 3, 1 << 1, 2, 200, 9, 3 << 1, 2, 5, 0]), 3);
    }
}
