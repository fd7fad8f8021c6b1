use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use icn_wire::packet::Interest;
use icn_wire::{DataFrame, Sessions};
use pcap_file::pcap::PcapTsResolution;
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::blocks::section_header::{SectionHeaderBlock, SectionHeaderOption};
use pcap_file::{DataLink, Endianness};

use super::*;
use crate::Class;

/// With interfaces named as ours are, and comments on the frames at these places.
fn pcapng(exchange: &Exchange, endianness: Endianness, comments: &[(usize, &str)]) -> Vec<u8> {
    let mut writer = PcapNgWriter::with_endianness(Vec::new(), endianness).unwrap();
    for name in ["a > b", "b > a"] {
        let mut interface = InterfaceDescriptionBlock::new(DataLink::ETHERNET, 0);
        interface.options.push(InterfaceDescriptionOption::IfName(name.into()));
        writer.write_pcapng_block(interface).unwrap();
    }
    for (place, Sent { time, sender, bytes: frame }) in exchange.frames.iter().enumerate() {
        let here = comments.iter().filter(|(at, _)| *at == place);
        let comments = here.map(|&(_, text)| CommonOption::Comment(text.into()));
        let block = EnhancedPacketBlock {
            interface_id: *sender as u32,
            timestamp: time.since(Time::ZERO),
            original_len: frame.len() as u32,
            data: frame.into(),
            options: comments.map(EnhancedPacketOption::Common).collect(),
        };
        writer.write_pcapng_block(block).unwrap();
    }
    writer.into_inner()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_byte_order_resolution_and_compression_gives_the_same_figures() {
    let exchange = Exchange::run("nlsr", 1);
    let span = exchange.frames.last().unwrap().time.since(exchange.frames[0].time);
    let mut files = Vec::new();
    for endianness in [Endianness::Big, Endianness::Little] {
        for ts_resolution in [PcapTsResolution::MicroSecond, PcapTsResolution::NanoSecond] {
            let header = PcapHeader { endianness, ts_resolution, ..PcapHeader::default() };
            files.push(exchange.pcap_as(header, |frame| (frame.to_vec(), frame.len())));
        }
        files.push(pcapng(&exchange, endianness, &[]));
    }
    for file in files {
        let (head, tail) = file.split_at(file.len() / 2);
        for file in [gzip(&file), [gzip(head), gzip(tail)].concat(), file.clone()] {
            let found = analysis(&file);
            assert_eq!(found.total.counters(), exchange.sent());
            assert_eq!(found.duration_ms, span.as_nanos() as f64 / 1e6);
            assert!(found.complete);
        }
    }
}

#[test]
fn the_sections_of_a_file_add_up() {
    let (first, second) = (Exchange::run("lscr", 1), Exchange::run("dcr", 1));
    let file = [pcapng(&first, Endianness::Big, &[]), pcapng(&second, Endianness::Little, &[])];
    let found = analysis(&file.concat());
    let counted: Vec<Counters> = found.protocols.iter().map(|row| row.counts.counters()).collect();
    assert_eq!(counted, [first.sent(), second.sent()]);
}

#[test]
fn cooked_frames_count_at_their_ethernet_length_and_in_their_own_plane() {
    let mut exchange = Exchange::run("nlsr", 1);
    let interest = Interest { name: b"\x08\x01x", ..Interest::default() }.encode();
    let (source, sessions) = ([2, 0, 0, 0, 0, 0], Sessions { sender: 1, receiver: 2 });
    let mut frame = Vec::new();
    DataFrame { source, sessions, payload: &interest, ..DataFrame::default() }.encode(&mut frame);
    exchange.frames.push(Sent { time: Time::ZERO, sender: 0, bytes: frame });
    let sent = Counters { data_frames: 1, data_bytes: 60, ..exchange.sent() };
    for (datalink, outgoing) in [DataLink::LINUX_SLL, DataLink::LINUX_SLL2]
        .into_iter()
        .flat_map(|link| [(link, false), (link, true)])
    {
        let cook = |frame: &[u8]| {
            let (source, kind, payload) = (&frame[6..12], &frame[12..14], &frame[14..]);
            let way = if outgoing { 4 } else { 2 * (frame[0] & 1) };
            let parts: [&[u8]; 5] = match datalink {
                DataLink::LINUX_SLL => [&[0, way, 0, 1, 0, 6], source, &[0, 0], kind, payload],
                _ => [kind, &[0, 0, 0, 0, 0, 9, 0, 1, way, 6], source, &[0, 0], payload],
            };
            (parts.concat(), parts.concat().len())
        };
        let found =
            analysis(&exchange.pcap_as(PcapHeader { datalink, ..Default::default() }, cook));
        assert_eq!((found.total.counters(), found.data_packets.interests), (sent, 1));
        assert_eq!([&found.links[0].from, &found.links[0].to], ["a", "b"]);
    }
}

#[test]
fn a_snap_length_keeps_packets_and_bytes_right_and_says_that_entries_are_not() {
    let exchange = Exchange::run("dnrp", 1);
    let cut_at = |most: usize| {
        let cut = |frame: &[u8]| (frame[..frame.len().min(most)].to_vec(), frame.len());
        analysis(&exchange.pcap_as(PcapHeader::default(), cut))
    };
    let found = cut_at(96);
    assert_eq!(found.total.counters(), Counters { entries: 0, ..exchange.sent() });
    assert_eq!(found.cut_packets, exchange.sent().packets);
    assert!(found.notices[0].contains("count of entries is too low"));
    for most in 1..96 {
        let found = cut_at(most);
        assert_eq!(found.total[Class::Malformed].frames + found.total[Class::Foreign].frames, 0);
        assert!(!found.notices.is_empty());
    }
}

#[test]
fn frames_belong_to_the_step_whose_mark_came_last() {
    let comments = [
        (2, "step 0 at 1.000000000: start"),
        (5, "a reader's own remark"),
        (10, "step 1 at 2.000000000: wait"),
        (10, "step 2 at 2.000000001: link-down a: b"),
        (13, "end of step 2 at 3.000000000"),
    ];
    let found = analysis(&pcapng(&Exchange::run("dnrp", 1), Endianness::Little, &comments));
    let frames = |counts: crate::Counts| Class::ALL.map(|c| counts[c].frames).iter().sum();
    let steps: Vec<(u64, &str, u64)> =
        found.steps.iter().map(|step| (step.step, &*step.label, frames(step.counts))).collect();
    assert_eq!(steps, [(0, "start", 8), (1, "wait", 0), (2, "link-down a: b", 3)]);
    assert_eq!(frames(found.outside_steps), found.frames - 11);
}

#[test]
fn a_truncated_file_gives_its_whole_frames_with_a_notice() {
    let exchange = Exchange::run("nlsr", 1);
    for file in [exchange.pcap(), pcapng(&exchange, Endianness::Little, &[])] {
        let found = analysis(&file[..file.len() - 3]);
        assert_eq!((found.complete, found.frames + 1), (false, exchange.frames.len() as u64));
        assert!(found.notices[0].contains(&format!("truncated after frame {}", found.frames)));
        let zeros = analysis(&[&file[..], &[0; 4096]].concat());
        assert_eq!((zeros.complete, zeros.total.counters()), (false, exchange.sent()));
        let packed = gzip(&file);
        let found = analysis(&packed[..packed.len() / 2]);
        assert!(found.frames > 0 && found.notices[0].contains("truncated"), "{:?}", found.notices);
    }
}

#[test]
fn random_damage_leaves_every_frame_that_is_read_in_exactly_one_class() {
    let mut exchange = Exchange::run("nlsr", 1);
    exchange.frames.truncate(30);
    let files = [exchange.pcap(), pcapng(&exchange, Endianness::Little, &[])];
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..600 {
        let mut file = files[round % 2].clone();
        for _ in 0..random.usize(1..6) {
            let reach = random.usize(1..=file.len());
            file[random.usize(..reach)] = random.u8(..);
        }
        if let Ok(found) = analyze(&mut &file[..], None) {
            assert_eq!(Class::ALL.map(|c| found.total[c].frames).iter().sum::<u64>(), found.frames);
        }
    }
}

#[test]
fn a_newer_format_is_refused() {
    let comment = CommonOption::Comment("harness capture format 2\nlab".into());
    let options = vec![SectionHeaderOption::Common(comment)];
    let section = SectionHeaderBlock { options, ..SectionHeaderBlock::default() };
    let file = PcapNgWriter::with_section_header(Vec::new(), section).unwrap().into_inner();
    let error = analyze(&mut &file[..], None).err().unwrap();
    assert!(error.to_string().contains("capture format 2"), "{error}");
}
