//! Tells a foreign router's own packets by the rules of its adapter.

use anyhow::Result;
use icn_adapter::scope::uri;
use icn_catalogue::ProtocolName;
use icn_catalogue::adapter::{PacketClass, PacketRule, PacketTest};
use icn_wire::packet::{DATA, INTEREST, NAME};
use icn_wire::tlv::Reader;
use icn_wire::{DataFrame, Header};
use indexmap::IndexMap;
use regex_lite::Regex;

use super::counts::Class;

const IPV4: [u8; 2] = [0x08, 0x00];
const ARP: [u8; 2] = [0x08, 0x06];
const ICMP: u8 = 1;
const IGMP: u8 = 2;
const ETHER_TYPE_AT: usize = 12;
const LEAST_IP_HEADER: usize = 20;
const MORE_FRAGMENTS: u16 = 0x2000;
const FRAGMENT_OFFSET: u16 = 0x1fff;
/// Packets whose later fragments are still recognised. The oldest makes way.
const MOST_FRAGMENTED: usize = 4096;

/// What kind of packet a frame is, or is a fragment of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind {
    pub protocol: ProtocolName,
    /// The rule's place among all.
    rule: usize,
    /// As in "Interest". It is empty for an IP packet.
    ndn_type: &'static str,
}

struct Rule {
    protocol: ProtocolName,
    declared: PacketRule,
    name: Option<Regex>,
}

/// The sender's address, and its number for a packet that it has fragmented.
type PacketId = ([u8; 6], u64);

#[derive(Default)]
pub struct Rules {
    rules: Vec<Rule>,
    fragmented: IndexMap<PacketId, Kind>,
}

impl Rules {
    /// The first rule that a packet meets counts, so those added earlier come first.
    pub fn add(&mut self, protocol: ProtocolName, declared: &[PacketRule]) -> Result<()> {
        for rule in declared {
            let name = match &rule.test {
                PacketTest::Name(pattern) => Some(Regex::new(pattern)?),
                PacketTest::Ip { .. } => None,
            };
            self.rules.push(Rule { protocol, declared: rule.clone(), name });
        }
        Ok(())
    }

    pub fn add_adapter(&mut self, protocol: ProtocolName) -> Result<()> {
        protocol.adapter().map_or(Ok(()), |adapter| self.add(protocol, &adapter.packets))
    }

    pub fn class(&self, kind: Kind) -> Class {
        match self.rules[kind.rule].declared.class {
            PacketClass::Routing => Class::Routing,
            PacketClass::Hello => Class::Hello,
            PacketClass::Ack => Class::Ack,
        }
    }

    /// As in "sync Interest".
    pub fn name(&self, kind: Kind) -> String {
        format!("{} {}", self.rules[kind.rule].declared.name, kind.ndn_type).trim_end().to_owned()
    }

    pub fn of_ndn(&mut self, frame: &DataFrame<'_>) -> Option<Kind> {
        let id = frame.fragment.map(|part| (frame.source, part.sequence.wrapping_sub(part.index)));
        if frame.fragment.is_some_and(|part| part.index > 0) {
            return self.fragmented.get(&id?).copied();
        }
        let (packet_type, name) = type_and_name(frame.payload)?;
        let ndn_type = match (packet_type, &frame.header) {
            (INTEREST, Header::Nack(_)) => "Nack",
            (INTEREST, _) => "Interest",
            (DATA, _) => "Data",
            _ => return None,
        };
        let name = uri(name);
        let kind = self
            .first(ndn_type, |rule| rule.name.as_ref().is_some_and(|regex| regex.is_match(&name)));
        self.remember(id, kind)
    }

    /// Takes a whole Ethernet frame.
    pub fn of_ip(&mut self, frame: &[u8]) -> Option<Kind> {
        let source = *frame.get(6..)?.first_chunk()?;
        let packet = frame.get(ETHER_TYPE_AT..)?.strip_prefix(&IPV4)?;
        let header = packet.first_chunk::<LEAST_IP_HEADER>()?;
        let (id, fragment) = ((source, number_at(header, 4)?.into()), number_at(header, 6)?);
        if fragment & FRAGMENT_OFFSET > 0 {
            return self.fragmented.get(&id).copied();
        }
        let body = packet.get(usize::from(header[0] & 0x0f) * 4..)?;
        let kind = self.first("", |rule| match rule.declared.test {
            PacketTest::Ip { protocol, port, byte } => {
                protocol == header[9]
                    && port.is_none_or(|port| {
                        [0, 2].iter().any(|&at| number_at(body, at) == Some(port))
                    })
                    && byte.is_none_or(|(at, value)| body.get(usize::from(at)) == Some(&value))
            }
            PacketTest::Name(_) => false,
        });
        self.remember((fragment & MORE_FRAGMENTS > 0).then_some(id), kind)
    }

    fn first(&self, ndn_type: &'static str, is_met: impl Fn(&Rule) -> bool) -> Option<Kind> {
        let rule = self.rules.iter().position(is_met)?;
        Some(Kind { protocol: self.rules[rule].protocol, rule, ndn_type })
    }

    /// Notes the kind of a first fragment, in place of any packet that has had its number.
    fn remember(&mut self, id: Option<PacketId>, kind: Option<Kind>) -> Option<Kind> {
        if let Some(id) = id {
            self.fragmented.shift_remove(&id);
            self.fragmented.extend(kind.map(|kind| (id, kind)));
            if self.fragmented.len() > MOST_FRAGMENTED {
                self.fragmented.drain(..MOST_FRAGMENTED / 2);
            }
        }
        kind
    }
}

/// Whether an Ethernet frame is one that the kernel sends for any router.
pub fn is_the_kernels(frame: &[u8]) -> bool {
    let typed = frame.get(ETHER_TYPE_AT..).unwrap_or_default();
    let protocol = typed.strip_prefix(&IPV4).and_then(|packet| packet.get(9));
    typed.starts_with(&ARP) || matches!(protocol, Some(&(ICMP | IGMP)))
}

/// From a packet of which only the beginning may be at hand. A name that is cut gives its whole
/// components so far.
fn type_and_name(beginning: &[u8]) -> Option<(u64, &[u8])> {
    let mut reader = Reader::new(beginning);
    let (packet_type, _) = (reader.var_number().ok()?, reader.var_number().ok()?);
    let (NAME, length) = (reader.var_number().ok()?, reader.var_number().ok()?) else {
        return None;
    };
    let rest = reader.rest();
    Some((packet_type, rest.get(..usize::try_from(length).ok()?).unwrap_or(rest)))
}

fn number_at(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}
