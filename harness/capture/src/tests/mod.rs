//! Real routers on a link in virtual time give the frames, and the counters to compare with.

mod audit;
mod counting;
mod files;

use std::mem;
use std::time::Duration;

use icn_control::log::{Counters, LogBatch, LogEvent};
use icn_control::{Impairment, PortConfig, RouterConfig};
use icn_network::Log;
use icn_node::{Io, Router};
use icn_protocol::{Options, Port};
use icn_topology::RouterId;
use icn_wire::{Cost, Time};
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};

use super::{Analysis, analyze};

const NAMES: [&str; 2] = ["a", "b"];
const TICK: Duration = Duration::from_millis(5);

/// What two routers did in a cold start.
#[derive(Default)]
struct Exchange {
    frames: Vec<Sent>,
    log: Log,
}

#[derive(Clone)]
struct Sent {
    time: Time,
    sender: usize,
    bytes: Vec<u8>,
}

struct Wire {
    now: Time,
    sender: usize,
    refusals: fastrand::Rng,
    exchange: Exchange,
}

impl Io for Wire {
    fn now(&mut self) -> Time {
        self.now
    }

    fn log(&mut self, batch: LogBatch) {
        self.exchange.log.batches.push((RouterId::new(self.sender), batch));
    }

    fn send(&mut self, _: Port, frame: &[u8]) -> bool {
        let taken = self.refusals.f64() > 0.15;
        if taken {
            self.now = self.now + Duration::from_micros(1);
            self.exchange.frames.push(Sent {
                time: self.now,
                sender: self.sender,
                bytes: frame.to_vec(),
            });
        }
        taken
    }
}

impl Exchange {
    /// Each router has 400 prefixes. The link loses frames, and the kernel refuses some.
    fn run(protocol: &str, seed: u64) -> Exchange {
        let mut routers = [0, 1].map(|id| {
            let port = PortConfig {
                ifindex: 1,
                mac: [2, 0, 0, id as u8, 0, 0],
                cost: Cost::ONE,
                impairment: Impairment { loss: 0.15, ..Impairment::default() },
                outward_rate: None,
                silenced: false,
                crosses_hosts: false,
                foreign_peer: None,
            };
            let prefix = |n| format!("/{}/item/{n}", NAMES[id]).parse().unwrap();
            let config = RouterConfig {
                coordinates: vec![1.0, 1.0],
                name: NAMES[id].parse().unwrap(),
                protocol: protocol.parse().unwrap(),
                options: Options::default(),
                seed: seed * 2 + id as u64,
                ports: vec![port],
                subscriptions: Vec::new(),
                static_routes: Vec::new(),
                prefixes: (0..400).map(prefix).collect(),
            };
            let mut router = Router::new(config, None, 2048, Time::ZERO).unwrap();
            router.set_carrier(0, true, Time::from_nanos(1 + id as u64));
            router
        });
        let refusals = fastrand::Rng::with_seed(seed);
        let mut wire = Wire { now: Time::ZERO, sender: 0, refusals, exchange: Exchange::default() };
        let mut delivered = 0;
        for turn in 0..4000 {
            (wire.now, wire.sender) = (wire.now + TICK, turn % 2);
            let sent = wire.exchange.frames.len();
            for frame in &wire.exchange.frames[mem::replace(&mut delivered, sent)..] {
                routers[wire.sender].receive(0, &frame.bytes, wire.now);
            }
            routers[wire.sender].step(&mut wire);
        }
        wire.exchange
    }

    /// The routers' own counts of what they sent.
    fn sent(&self) -> Counters {
        let mut sum = Counters::default();
        for event in self.log.batches.iter().flat_map(|(_, batch)| &batch.events) {
            if let LogEvent::Work(counters) = event {
                sum += counters;
            }
        }
        // No capture shows the rest.
        Counters {
            packets: sum.packets,
            bytes: sum.bytes,
            entries: sum.entries,
            refresh_entries: sum.refresh_entries,
            hellos: sum.hellos,
            hello_bytes: sum.hello_bytes,
            acks: sum.acks,
            ack_bytes: sum.ack_bytes,
            retransmissions: sum.retransmissions,
            retransmitted_bytes: sum.retransmitted_bytes,
            malformed: sum.malformed,
            data_frames: sum.data_frames,
            data_bytes: sum.data_bytes,
            ..Counters::default()
        }
    }

    fn pcap(&self) -> Vec<u8> {
        self.pcap_as(PcapHeader::default(), |frame| (frame.to_vec(), frame.len()))
    }

    /// `record` gives what is kept of a frame, and its whole length.
    fn pcap_as(&self, header: PcapHeader, record: impl Fn(&[u8]) -> (Vec<u8>, usize)) -> Vec<u8> {
        let mut writer = PcapWriter::with_header(Vec::new(), header).unwrap();
        for Sent { time, bytes, .. } in &self.frames {
            let (kept, length) = record(bytes);
            let packet = PcapPacket::new(time.since(Time::ZERO), length as u32, kept).unwrap();
            writer.write_packet(&packet).unwrap();
        }
        writer.into_inner()
    }
}

fn analysis(mut file: &[u8]) -> Analysis {
    analyze(&mut file, None).unwrap()
}
