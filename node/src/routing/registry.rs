//! The table of protocols.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Protocol;
use crate::multipoint;
use crate::options::{DEAD, FORWARDING, HELLO, OptionSpec, OptionValue, Options, TIMERS};

const PROTOCOLS: &[&Descriptor] = &[
    &super::lscr::DESCRIPTOR,
    &super::dnrp::DESCRIPTOR,
    &super::dcr::DESCRIPTOR,
    &super::ils::DESCRIPTOR,
    &super::nlsr::DESCRIPTOR,
    &super::dcr_published::DESCRIPTOR,
];

/// Which neighbours a protocol promises to use as next hops at rest. The verifier holds it to that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NextHopRule {
    /// Those whose (distance, name) is less than the router's own.
    Closer,
    /// Those whose (distance, name) is less than the router's (feasible distance, name).
    Feasible,
    /// All that reach an anchor without passing through the router, by the length of that path,
    /// up to the option `max-faces`. Only the first is sure to be free of loops.
    Ranked,
}

/// What the rest of the project knows about a protocol.
pub(crate) struct Descriptor {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// The names of its kinds of entry, by their number on the wire.
    pub messages: &'static [&'static str],
    pub options: &'static [OptionSpec],
    /// The defaults that the given options imply, where they differ from the usual ones.
    pub preset: fn(&Options) -> Options,
    pub rule: NextHopRule,
    /// Whether it claims to have no loop at any instant.
    pub loop_free: bool,
    pub build: fn(&Options) -> Box<dyn Protocol>,
}

/// One of the routing protocols.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProtocolName(usize);

impl ProtocolName {
    pub fn all() -> impl Iterator<Item = ProtocolName> + Clone {
        (0..PROTOCOLS.len()).map(ProtocolName)
    }

    pub(crate) fn descriptor(self) -> &'static Descriptor {
        PROTOCOLS[self.0]
    }

    pub fn as_str(self) -> &'static str {
        self.descriptor().name
    }

    /// Its own options, beside the shared [`TIMERS`].
    pub fn options(self) -> &'static [OptionSpec] {
        self.descriptor().options
    }

    pub fn rule(self) -> NextHopRule {
        self.descriptor().rule
    }

    /// Whether it claims to have no loop at any instant.
    pub fn is_loop_free(self) -> bool {
        self.descriptor().loop_free
    }

    /// The name of a kind of entry.
    pub fn message(self, kind: u8) -> Option<&'static str> {
        match kind.checked_sub(multipoint::FIRST_KIND) {
            None => self.descriptor().messages.get(usize::from(kind)).copied(),
            Some(shared) => multipoint::MESSAGES.get(usize::from(shared)).copied(),
        }
    }

    /// Every timer and option with the value that a router will use, given those that were set.
    pub fn resolve(self, given: &Options) -> Options {
        let mut set = (self.descriptor().preset)(given);
        if given.0.contains_key(HELLO.name) {
            set.set(DEAD.name, OptionValue::Duration(given.duration(&HELLO) * 4));
        }
        set.0.extend(given.0.clone());
        let specs = TIMERS.iter().chain(FORWARDING).chain(self.options());
        Options(specs.map(|s| (s.name.to_owned(), set.get(s))).collect())
    }
}

/// The text names no protocol.
#[derive(Debug, thiserror::Error)]
#[error("unknown protocol `{0}`; the protocols are {all}", all = all_names())]
pub struct UnknownProtocol(String);

fn all_names() -> String {
    let names: Vec<&str> = ProtocolName::all().map(ProtocolName::as_str).collect();
    names.join(", ")
}

impl FromStr for ProtocolName {
    type Err = UnknownProtocol;

    fn from_str(text: &str) -> Result<ProtocolName, UnknownProtocol> {
        let matches = |name: &&str| name.eq_ignore_ascii_case(text);
        ProtocolName::all()
            .find(|p| matches(&p.as_str()) || p.descriptor().aliases.iter().any(matches))
            .ok_or_else(|| UnknownProtocol(text.to_owned()))
    }
}

impl Default for ProtocolName {
    /// DNRP: it is free of loops and has no timers.
    fn default() -> ProtocolName {
        let is_dnrp = |p: &ProtocolName| p.as_str() == super::dnrp::DESCRIPTOR.name;
        ProtocolName::all().find(is_dnrp).unwrap_or(ProtocolName(0))
    }
}

impl fmt::Display for ProtocolName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for ProtocolName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl Serialize for ProtocolName {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for ProtocolName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<ProtocolName, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}
