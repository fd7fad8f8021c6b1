//! Sums up a capture in one pass. Memory grows with its links and steps, and not with its frames.

use std::collections::BTreeMap;
use std::io::Read;
use std::time::Duration;

use anyhow::Result;
use icn_catalogue::adapter::PacketRule;
use icn_catalogue::{ProtocolName, programs};
use icn_wire::{Kind, Sessions};

use super::analysis::{
    Analysis, ByForeignKind, ByLink, ByMessage, ByProtocol, ByStep, message_name,
};
use super::classify::{Classifier, DataKind, Origin, Reading, Restored};
use super::counts::{Amount, Class, Counts};
use super::directions::Directions;
use super::foreign::{self, Rules};
use super::format::Mark;
use super::reader::{self, Packet, Record};
use super::story::{Position, Story};

#[derive(Default)]
struct Analyser<'s> {
    analysis: Analysis,
    classifier: Classifier,
    directions: Directions,
    protocols: BTreeMap<Option<ProtocolName>, Counts>,
    messages: BTreeMap<(ProtocolName, Kind), ByMessage>,
    foreign: BTreeMap<(ProtocolName, Class, String), Amount>,
    /// Those that the capture has named.
    adapters: Vec<ProtocolName>,
    in_step: bool,
    times: Option<FrameTimes>,
    story: Option<&'s mut Story>,
}

/// Frames need not be in order of time, so the first may not be the earliest.
#[derive(Clone, Copy)]
struct FrameTimes {
    first: Duration,
    earliest: Duration,
    latest: Duration,
}

/// Reads a capture to its end, and fills in the story if one is wanted. Unless the capture names a
/// foreign router itself, the packets of the adapters that this process knows are recognised.
pub fn analyze(source: &mut dyn Read, story: Option<&mut Story>) -> Result<Analysis> {
    let mut analyser = Analyser { story, ..Analyser::default() };
    programs::all().try_for_each(|protocol| analyser.classifier.rules.add_adapter(protocol))?;
    let ending = reader::read(source, &mut |record| match record {
        Record::Packet(packet) => analyser.packet(&packet),
        Record::Adapter(protocol, rules) => analyser.adapter(protocol, &rules),
        Record::Mark(mark) => {
            analyser.mark(mark);
            Ok(())
        }
    })?;
    let mut analysis = analyser.finish();
    analysis.complete = ending.fault.is_none();
    analysis.drops = ending.drops;
    analysis.dilated = ending.is_dilated;
    analysis.notices = notices(&analysis, ending.fault);
    Ok(analysis)
}

impl Analyser<'_> {
    fn adapter(&mut self, protocol: ProtocolName, rules: &[PacketRule]) -> Result<()> {
        if self.adapters.contains(&protocol) {
            return Ok(());
        }
        if self.adapters.is_empty() {
            self.classifier.rules = Rules::default();
        }
        self.adapters.push(protocol);
        self.classifier.rules.add(protocol, rules)
    }

    fn mark(&mut self, Mark { number, time, label }: Mark) {
        self.in_step = label.is_some();
        if let Some(label) = label {
            let start_ns = u64::try_from(time.as_nanos()).unwrap_or(u64::MAX);
            let counts = Counts::default();
            self.analysis.steps.push(ByStep { step: number, label, start_ns, counts });
        }
    }

    fn packet(&mut self, packet: &Packet<'_>) -> Result<()> {
        let restored = Restored::new(packet.bytes, packet.length);
        let header = restored.header();
        let foreign = self.classifier.foreign_kind(&header);
        let sender =
            foreign.and(header.source()).map(|mac| Origin { mac, sessions: Sessions::default() });
        let index = self.directions.find(packet.interface, header.origin().or(sender));
        let reading = self.classifier.read_as(index.unwrap_or(0), &header, foreign);
        let (analysis, share) = (&mut self.analysis, reading.share);
        analysis.frames += 1;
        analysis.total += share;
        let step = analysis.steps.len().checked_sub(1).filter(|_| self.in_step);
        match step {
            Some(step) => analysis.steps[step].counts += share,
            None => analysis.outside_steps += share,
        }
        let since_first = packet.time.map(|time| {
            let times =
                self.times.get_or_insert(FrameTimes { first: time, earliest: time, latest: time });
            times.earliest = times.earliest.min(time);
            times.latest = times.latest.max(time);
            (time.as_nanos() as i128 - times.first.as_nanos() as i128) as f64 / 1e6
        });
        let Some(index) = index else { return Ok(()) };
        let direction = &mut self.directions.all[index];
        direction.counts += share;
        if let Some(kind) = foreign {
            direction.protocol = reading.protocol;
            *self.protocols.entry(direction.protocol).or_default() += share;
            self.count_foreign(kind, share.bytes);
            return Ok(());
        }
        if header.origin().is_none() {
            return Ok(());
        }
        match header.data_kind() {
            Some(DataKind::Interest) => analysis.data_packets.interests += 1,
            Some(DataKind::Data) => analysis.data_packets.data += 1,
            Some(DataKind::Nack) => analysis.data_packets.nacks += 1,
            Some(DataKind::Push) => analysis.data_packets.pushes += 1,
            None => {}
        }
        direction.protocol = reading.protocol.or(direction.protocol);
        if reading.sender.is_some() {
            direction.sender.clone_from(&reading.sender);
        }
        *self.protocols.entry(direction.protocol).or_default() += share;
        if let (Class::Routing, Some(sequence)) =
            (share.class, header.frame.and_then(|frame| frame.sequence))
        {
            analysis.repeated_packets += u64::from(direction.is_repeat(sequence));
            analysis.cut_packets += u64::from(packet.bytes.len() < packet.length);
        }
        let Some(protocol) = reading.protocol else { return Ok(()) };
        if let Some(story) = &mut self.story {
            let position =
                Position { frame: analysis.frames, time_ms: since_first, step, link: index };
            story.add(position, protocol, &reading.entries)?;
        }
        self.count_messages(protocol, &reading);
        Ok(())
    }

    fn count_foreign(&mut self, kind: foreign::Kind, bytes: u32) {
        let rules = &self.classifier.rules;
        let sum =
            self.foreign.entry((kind.protocol, rules.class(kind), rules.name(kind))).or_default();
        sum.frames += 1;
        sum.bytes += u64::from(bytes);
    }

    fn count_messages(&mut self, protocol: ProtocolName, reading: &Reading) {
        let (mut encoded, mut kinds_seen) = (Vec::new(), [false; 256]);
        for entry in &reading.entries {
            let sum = self.messages.entry((protocol, entry.kind)).or_insert_with(|| ByMessage {
                protocol,
                message: message_name(protocol, entry.kind),
                packets: 0,
                bytes: 0,
                entries: 0,
                refresh_entries: 0,
                field_bytes: BTreeMap::new(),
            });
            if !std::mem::replace(&mut kinds_seen[usize::from(entry.kind.number())], true) {
                sum.packets += reading.frames;
            }
            encoded.clear();
            entry.encode(&mut encoded);
            sum.bytes += encoded.len() as u64;
            for (name, bytes) in protocol.vocabulary().field_sizes(entry) {
                *sum.field_bytes.entry(name.to_owned()).or_default() += bytes as u64;
            }
            sum.entries += 1;
            sum.refresh_entries += u64::from(entry.refresh);
        }
    }

    fn finish(self) -> Analysis {
        let names = self.directions.names();
        let link = |([from, to], counts): ([String; 2], Counts)| ByLink { from, to, counts };
        let counts = self.directions.all.iter().map(|direction| direction.counts);
        let mut links: Vec<ByLink> = names.iter().cloned().zip(counts).map(link).collect();
        links.sort_by(|a, b| (&a.from, &a.to).cmp(&(&b.from, &b.to)));
        if let Some(story) = self.story {
            story.name_links(names);
        }
        let span = self.times.map(|times| times.latest - times.earliest).unwrap_or_default();
        let protocol = |(protocol, counts)| ByProtocol { protocol, counts };
        let kind = |((protocol, class, kind), Amount { frames, bytes }): ((_, Class, _), _)| {
            ByForeignKind { protocol, kind, counted_as: class.keys()[0], frames, bytes }
        };
        Analysis {
            foreign_packets: self.foreign.into_iter().map(kind).collect(),
            duration_ms: span.as_nanos() as f64 / 1e6,
            protocols: self.protocols.into_iter().map(protocol).collect(),
            messages: self.messages.into_values().collect(),
            links,
            ..self.analysis
        }
    }
}

fn notices(analysis: &Analysis, fault: Option<String>) -> Vec<String> {
    let Analysis { frames, total, .. } = analysis;
    let mut notices = Vec::from_iter(fault.map(|fault| {
        format!("the capture is {fault} after frame {frames}; the figures are for what came before")
    }));
    let decoded: u64 = analysis.messages.iter().map(|message| message.entries).sum();
    let counted = [
        (
            analysis.drops.unwrap_or(0),
            "frames that the capture dropped, so the figures are too low",
        ),
        (
            analysis.cut_packets,
            "routing packets cut by the snap length, so the count of entries is too low",
        ),
        (total[Class::Unreadable].frames, "frames cut too short to be classified"),
        (
            analysis.repeated_packets,
            "routing packets held and counted twice, as when both ends of a link are captured",
        ),
        (
            total.entries.saturating_sub(decoded),
            "entries whose messages lack a fragment, so that their type is unknown",
        ),
    ];
    for message in analysis.messages.iter().filter(|row| row.message == "kind-0") {
        notices.push(format!(
            "the capture does not name the entries of {}; --protocol PATH gives their names",
            message.protocol
        ));
    }
    if total.is_opaque {
        notices.push(
            "a foreign router's entries are not known, and its retransmissions count as packets"
                .to_owned(),
        );
    }
    let present = counted.into_iter().filter(|&(count, _)| count > 0);
    notices.extend(present.map(|(count, what)| format!("{what}: {count}")));
    notices
}
