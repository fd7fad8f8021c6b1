use std::time::Duration;

use icn_catalogue::ProtocolName;
use icn_wire::packet::{Data, Interest};
use icn_wire::{
    Cost, DataFragment, DataFrame, Distance, Entry, Frame, Header, Kind, Message, NackReason, Push,
    Reach, Sessions, Stage, Trace,
};
use pcap_file::pcap::{PcapPacket, PcapWriter};

use super::*;

fn write_pcap(sandbox: &Sandbox, frames: &[Vec<u8>]) {
    let mut writer = PcapWriter::new(Vec::new()).unwrap();
    for frame in frames {
        let packet = PcapPacket::new(Duration::ZERO, frame.len() as u32, frame).unwrap();
        writer.write_packet(&packet).unwrap();
    }
    sandbox.write("frames.pcap", writer.into_inner());
}

fn message(protocol: ProtocolName, entry: &Entry) -> Vec<u8> {
    let mut encoded = Vec::new();
    entry.encode(&mut encoded);
    Message::routing(protocol.topic(), &encoded, 0)
}

fn frame(sequence: u64, fragment: Option<(u64, u64)>, payload: &[u8]) -> Vec<u8> {
    let (sessions, sequence) = (Sessions { sender: 1, receiver: 2 }, Some(sequence));
    let mut bytes = Vec::new();
    Frame { sessions, sequence, fragment, payload: Some(payload), ..Frame::default() }
        .encode(&mut bytes);
    bytes
}

fn full_entry() -> Entry {
    Entry {
        prefix: Some("/vidéo/a%20b/32=x/...".parse().unwrap()),
        router: Some("Zürich".parse().unwrap()),
        distance: Distance::new(70_000),
        sequence: (1 << 62) + 1,
        highest: 300,
        digest: 0xabcd,
        lifetime: Duration::from_secs(2),
        links: vec![("b".parse().unwrap(), Cost::new(7).unwrap())],
        prefixes: vec!["/".parse().unwrap(), "/%FF".parse().unwrap()],
        refresh: true,
        ..Entry::new(Kind::own(0))
    }
}

#[test]
fn the_example_in_the_specification_is_what_a_router_sends() {
    let page = include_str!("../../../../docs/wire-format.md");
    let listing = page.split("```hex").nth(1).unwrap().split("```").next().unwrap();
    let digits =
        listing.lines().flat_map(|line| line.split('#').next().unwrap().split_whitespace());
    let bytes: Vec<u8> = digits.map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
    let mut entry = Vec::new();
    let (prefix, router) = ("/video".parse().ok(), "c".parse().ok());
    Entry { prefix, router, distance: Distance::new(2), ..Entry::new(Kind::own(0)) }
        .encode(&mut entry);
    let payload = Message::routing("dnrp", &entry, 0x6343_5307);
    let mut sent = Vec::new();
    Frame { payload: Some(&payload), ..Frame::decode(&bytes).unwrap() }.encode(&mut sent);
    assert_eq!(bytes, sent);
    assert!(page.contains(&format!("1 packet, {} bytes and 1 entry", sent.len())));
}

#[test]
fn it_names_every_kind_of_entry_of_every_protocol() {
    if !has_tools(&["tshark"]) {
        return;
    }
    let (mut frames, mut expected) = (Vec::new(), Vec::new());
    for protocol in ProtocolName::built_ins() {
        for (kind, name) in Kind::all().filter_map(|kind| Some((kind, protocol.message(kind)?))) {
            frames.push(frame(0, None, &message(protocol, &Entry::new(kind))));
            expected.push([protocol.as_str(), name]);
        }
    }
    let sandbox = Sandbox::new();
    write_pcap(&sandbox, &frames);
    assert_eq!(tshark(&sandbox, "frames.pcap", "icn", &["icn.protocol", "icn.kind"]), expected);
}

#[test]
fn it_shows_every_field_of_a_message_whose_fragments_came_out_of_order() {
    if !has_tools(&["tshark"]) {
        return;
    }
    let message = message("dcr".parse().unwrap(), &full_entry());
    let parts: Vec<&[u8]> = message.chunks(message.len().div_ceil(3)).collect();
    let sandbox = Sandbox::new();
    write_pcap(&sandbox, &[0, 2, 1].map(|n| frame(5 + n, Some((n, 3)), parts[n as usize])));
    let expected = [
        ("frame.number", "3"),
        ("icn.fragment.frame", "1,3,2"),
        ("icn.link.sequence", "6"),
        ("icn.link.peer_session", "2"),
        ("icn.prefix", "/vidéo/a%20b/32=x/...,/,/%FF"),
        ("icn.router", "Zürich"),
        ("icn.distance", "70000"),
        ("icn.sequence", "4611686018427387905"),
        ("icn.highest", "300"),
        ("icn.digest", "0x000000000000abcd"),
        ("icn.lifetime", "2000"),
        ("icn.neighbour", "b"),
        ("icn.cost", "7"),
    ];
    let filter = r#"icn.refresh && icn.router == "Zürich" && icn.distance > 69999"#;
    let found = tshark(&sandbox, "frames.pcap", filter, &expected.map(|field| field.0));
    assert_eq!(found, [expected.map(|field| field.1)]);
}

#[test]
fn it_and_analyze_tell_the_packets_of_the_data_plane_apart() {
    if !has_tools(&["tshark"]) {
        return;
    }
    let name = b"\x08\x05video";
    let interest = Interest { name, ..Interest::default() }.encode();
    let data = Data { name, content: &[5; 1500], ..Data::default() }.encode();
    let trace = Trace { origin: "c".parse().unwrap(), hops: 2, cost: 9, cached: true };
    let push = Push { stage: Stage::OnTree, hop_limit: 60, reach: Reach::Within(3) };
    let small = Data { name, ..Data::default() }.encode();
    let frames = [
        (Header::None, None, &interest[..]),
        (
            Header::Trace(trace),
            Some(DataFragment { sequence: 0, index: 0, count: 2 }),
            &data[..1000],
        ),
        (Header::None, Some(DataFragment { sequence: 1, index: 1, count: 2 }), &data[1000..]),
        (Header::Nack(NackReason::NoRoute), None, &interest),
        (Header::Push(push), None, &small),
    ];
    let sandbox = Sandbox::new();
    write_pcap(
        &sandbox,
        &frames.map(|(header, fragment, payload)| {
            let (mut bytes, sessions) = (Vec::new(), Sessions { sender: 1, receiver: 2 });
            DataFrame { sessions, header, fragment, payload, ..DataFrame::default() }
                .encode(&mut bytes);
            bytes
        }),
    );
    let fields = ["_ws.col.Info", "icn.trace.cost", "icn.nack.reason", "icn.push.within"];
    let found = tshark(&sandbox, "frames.pcap", r#"icn.class == "data""#, &fields);
    assert_eq!(
        found,
        [
            ["Interest /video", "", "", ""],
            ["Data /video [1 of 2]", "9", "", ""],
            ["Fragment [2 of 2]", "", "", ""],
            ["Nack /video", "", "150", ""],
            ["Push /video", "", "", "3"],
        ]
    );
    let analysis = sandbox.json(&["analyze", "frames.pcap"]);
    assert_eq!([&analysis["data_frames"], &analysis["packets"], &analysis["hellos"]], [5, 0, 0]);
    let each = serde_json::json!({"interests": 1, "data": 1, "nacks": 1, "pushes": 1});
    assert_eq!(analysis["data_packets"], each);
}

#[test]
fn it_gives_a_reason_for_malformed_frames_and_never_fails_itself() {
    if !has_tools(&["tshark"]) {
        return;
    }
    let good = frame(0, None, &message("dcr".parse().unwrap(), &full_entry()));
    let mut frames: Vec<Vec<u8>> = (15..good.len()).map(|length| good[..length].into()).collect();
    let shortened = frames.len();
    for (place, value) in (14..good.len()).flat_map(|place| [0, 1, 253, 255].map(|v| (place, v))) {
        frames.push([&good[..place], &[value], &good[place + 1..]].concat());
    }
    let sandbox = Sandbox::new();
    write_pcap(&sandbox, &frames);
    let found = tshark(&sandbox, "frames.pcap", "frame", &["icn.class", "_ws.expert.message"]);
    assert_eq!(found.len(), frames.len());
    for (place, row) in found.iter().enumerate() {
        assert!(place >= shortened || row[0] == "malformed", "{place}: {row:?}");
        assert_eq!(row[0] == "malformed", row[1].contains("Malformed: "), "{place}: {row:?}");
        assert!(!row[0].is_empty() && !row[1].to_lowercase().contains("lua"), "{place}: {row:?}");
    }
}

#[test]
fn it_shows_the_frames_of_other_ndn_software_or_leaves_them_to_their_dissector() {
    if !has_tools(&["tshark"]) {
        return;
    }
    let name: icn_wire::Prefix = "/a/v=256/seg=0/50=%00%01".parse().unwrap();
    let interest = Interest { name: name.as_wire(), ..Interest::default() }.encode();
    let (mut nack, mut ours) = (Vec::new(), Vec::new());
    let plain = DataFrame { payload: &interest, ..DataFrame::default() };
    DataFrame { header: Header::Nack(NackReason::NoRoute), ..plain.clone() }.encode(&mut nack);
    let sessions = Sessions { sender: 1, receiver: 2 };
    DataFrame { sessions, header: Header::Multicast, congestion: Some(1), ..plain }
        .encode(&mut ours);
    let sandbox = Sandbox::new();
    write_pcap(&sandbox, &[[&nack[..14], &interest, &[0; 9]].concat(), nack, ours]);
    let fields =
        ["icn.class", "icn.packet", "icn.name", "icn.congestion_mark", "_ws.expert.message"];
    let text = &name.to_string();
    assert_eq!(
        tshark(&sandbox, "frames.pcap", "frame", &fields),
        [
            ["plain", "interest", text, "", ""],
            ["plain", "nack", text, "", ""],
            ["data", "interest", text, "1", ""]
        ]
    );
    let theirs = "local p = Proto('ndn', 'Theirs')\nfunction p.dissector(tvb, info) info.cols.protocol = 'THEIRS' end\n\
                  DissectorTable.get('ethertype'):add(0x8624, p)";
    sandbox.write("ndn.lua", theirs);
    for [first, second] in
        [["lua_script:icn.lua", "lua_script:ndn.lua"], ["lua_script:ndn.lua", "lua_script:icn.lua"]]
    {
        let args = [
            "-X",
            first,
            "-X",
            second,
            "-r",
            "frames.pcap",
            "-T",
            "fields",
            "-e",
            "_ws.col.Protocol",
        ];
        assert_eq!(tool(&sandbox, "tshark", &args), "THEIRS\nTHEIRS\nICN\n");
    }
}
