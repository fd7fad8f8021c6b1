use icn_catalogue::ProtocolName;
use icn_wire::{Frame, Sessions};

use super::*;
use crate::fragments::{Fragments, MessageId};
use crate::{Class, Story};

/// The fragment numbers of each first transmission that has any, with its place.
fn fragments(exchange: &Exchange) -> Vec<(usize, (u64, u64))> {
    let frames = exchange.frames.iter().map(|frame| Frame::decode(&frame.bytes).unwrap());
    let first = frames.enumerate().filter(|(_, frame)| !frame.retransmission);
    first.filter_map(|(place, frame)| Some((place, frame.fragment?))).collect()
}

#[test]
fn the_counts_equal_the_routers_own_for_every_protocol() {
    for protocol in ProtocolName::built_ins() {
        let exchange = Exchange::run(protocol.as_str(), 1);
        let (found, sent) = (analysis(&exchange.pcap()), exchange.sent());
        assert!(sent.entries > 0 && sent.retransmissions > 0, "{protocol}: {sent:?}");
        assert_eq!(found.total.counters(), sent, "{protocol}");
        assert_eq!(found.notices, [""; 0]);
        assert_eq!(found.messages.iter().map(|row| row.entries).sum::<u64>(), sent.entries);
        let [only] = &found.protocols[..] else { panic!("{protocol}: several protocols") };
        assert_eq!((only.protocol, only.counts), (Some(protocol), found.total));
        let links: Vec<_> = found.links.iter().map(|link| [&link.from, &link.to]).collect();
        assert_eq!(links, [["a", "b"], ["b", "a"]]);
    }
}

#[test]
fn a_message_is_joined_when_a_refused_fragment_comes_after_the_last() {
    let mut late = 0;
    for seed in 0..6 {
        let exchange = Exchange::run("nlsr", seed);
        let order = fragments(&exchange);
        let same_sender =
            |a: usize, b: usize| exchange.frames[a].sender == exchange.frames[b].sender;
        let overtaken = |(i, &(place, (index, count))): (usize, &(usize, (u64, u64)))| {
            index + 1 == count && order[i + 1..].iter().any(|&(later, _)| same_sender(place, later))
        };
        late += order.iter().enumerate().filter(|&item| overtaken(item)).count();
        let found = analysis(&exchange.pcap());
        assert_eq!(found.total.counters(), exchange.sent());
        let lsas = found.messages.iter().find(|row| row.message == "name-lsa").unwrap();
        assert_eq!((lsas.entries, lsas.packets), (2, order.len() as u64));
    }
    assert!(late > 0, "no seed made a fragment late");
}

#[test]
fn an_entry_whose_message_lacks_a_fragment_is_counted_with_a_notice() {
    let mut exchange = Exchange::run("nlsr", 1);
    let (first, _) = fragments(&exchange).into_iter().find(|(_, (index, _))| *index == 0).unwrap();
    exchange.frames.remove(first);
    let found = analysis(&exchange.pcap());
    assert_eq!(found.total.entries, exchange.sent().entries);
    assert!(found.notices[0].contains("lack a fragment") && found.notices[0].ends_with(": 1"));
}

#[test]
fn frames_captured_twice_are_noticed() {
    let mut exchange = Exchange::run("dnrp", 1);
    exchange.frames = exchange.frames.iter().flat_map(|f| [f.clone(), f.clone()]).collect();
    let found = analysis(&exchange.pcap());
    assert_eq!(found.repeated_packets, exchange.sent().packets);
    assert!(found.notices[0].contains("counted twice"));
}

#[test]
fn foreign_and_malformed_frames_have_their_own_counts() {
    let mut exchange = Exchange::run("dnrp", 1);
    let longest =
        exchange.frames.iter().map(|frame| frame.bytes.clone()).max_by_key(Vec::len).unwrap();
    let changed = |place: usize| {
        let mut frame = longest.clone();
        frame[place] ^= 1;
        frame
    };
    // Another Ethernet type, a runt, another packet type, and a payload that fails its digest.
    for frame in [changed(12), vec![0; 5], changed(14), changed(500)] {
        exchange.frames.push(Sent { time: Time::ZERO, sender: 0, bytes: frame });
    }
    let total = analysis(&exchange.pcap()).total;
    assert_eq!(total.counters(), Counters { malformed: 2, ..exchange.sent() });
    assert_eq!(total[Class::Foreign].frames, 2);
    assert_eq!(total[Class::Foreign].bytes, longest.len() as u64 + 5);
}

#[test]
fn the_oldest_unfinished_message_is_given_up_when_there_are_too_many() {
    let id = |first_sequence| MessageId {
        direction: 0,
        sessions: Sessions::default(),
        first_sequence,
        count: 2,
    };
    let mut fragments = Fragments::default();
    for message in 0..8300 {
        assert_eq!(fragments.add(id(message), 1, b"end"), None);
    }
    assert_eq!(fragments.add(id(8299), 0, b"the ").unwrap(), b"the end");
    assert_eq!(fragments.add(id(0), 0, b"the "), None);
}

#[test]
fn a_story_has_the_entries_of_its_prefix_and_no_others() {
    let mut story = Story::new("/a/item/7".parse().unwrap()).unwrap();
    let found = analyze(&mut &Exchange::run("dnrp", 1).pcap()[..], Some(&mut story)).unwrap();
    let mut told = Vec::new();
    let listen = |line: crate::StoryLine<'_>| {
        let said = line.statement;
        let (anchor, distance) = (said.anchor.unwrap(), said.distance.unwrap());
        told.push(format!("{} > {} {} {anchor} {distance}", line.from, line.to, said.message));
        Ok(())
    };
    story.tell(&found, listen).unwrap();
    assert_eq!(told, ["a > b update a 0", "b > a update a 1"]);
}
