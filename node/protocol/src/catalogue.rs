//! The protocols that this program has, and their names.

use std::fmt;
use std::str::FromStr;

use icn_wire::{Kind, MAX_PROTOCOL_NAME, Malformed, Purpose};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::options::{DEAD, FORWARDING, HELLO, OptionSpec, OptionValue, Options, TIMERS};
use crate::{Descriptor, NextHopRule, Protocol, TreeRule};

/// The list of protocols. One crate hands it in with `inventory::submit!`, and a program has it by
/// linking that crate.
pub struct Catalogue {
    protocols: &'static [&'static Descriptor],
    default: &'static Descriptor,
}

inventory::collect!(Catalogue);

impl Catalogue {
    /// Tables and plots show the protocols in this order. `default` is one of them, and runs where
    /// none is named. A protocol that the wire has no room for stops the build here.
    pub const fn new(
        protocols: &'static [&'static Descriptor],
        default: &'static Descriptor,
    ) -> Catalogue {
        let mut unchecked = protocols;
        while let [protocol, rest @ ..] = unchecked {
            assert!(protocol.name.len() <= MAX_PROTOCOL_NAME, "a protocol's name is too long");
            assert!(
                protocol.messages.len() <= Kind::MOST_OWN as usize,
                "a protocol has at most 16 kinds of entry"
            );
            unchecked = rest;
        }
        Catalogue { protocols, default }
    }

    fn get() -> &'static Catalogue {
        let mut linked = inventory::iter::<Catalogue>.into_iter();
        linked.next().expect("the program links a crate of protocols, as in `use icn_routing as _`")
    }
}

/// One of the routing protocols.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProtocolName(usize);

impl ProtocolName {
    pub fn all() -> impl Iterator<Item = ProtocolName> + Clone {
        (0..Catalogue::get().protocols.len()).map(ProtocolName)
    }

    /// The protocol that a hello or a routing message names.
    pub fn from_wire(name: &str) -> Result<ProtocolName, Malformed> {
        let found = ProtocolName::all().find(|protocol| protocol.as_str() == name);
        found.ok_or(Malformed::UnknownProtocol)
    }

    fn descriptor(self) -> &'static Descriptor {
        Catalogue::get().protocols[self.0]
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

    /// Whether an entry of its own with no anchor says that the prefix is unreachable.
    pub fn reports_distances(self) -> bool {
        self.descriptor().reports_distances
    }

    /// Whether it is kept to show its faults, and so is not expected to pass the random tests.
    pub fn has_known_faults(self) -> bool {
        self.descriptor().known_faults
    }

    /// The most next hops that it keeps for a prefix, given the options that were set.
    pub fn most_next_hops(self, given: &Options) -> usize {
        (self.descriptor().most_next_hops)(&self.resolve(given))
    }

    /// How it builds trees, given the options that were set.
    pub fn tree_rule(self, given: &Options) -> TreeRule {
        (self.descriptor().tree_rule)(&self.resolve(given))
    }

    /// One router's instance of it, given the options that were set.
    pub fn build(self, given: &Options) -> Box<dyn Protocol> {
        (self.descriptor().build)(&self.resolve(given))
    }

    /// The name of a kind of entry.
    pub fn message(self, kind: Kind) -> Option<&'static str> {
        match kind.purpose() {
            Purpose::Own => self.descriptor().messages.get(usize::from(kind.number())).copied(),
            Purpose::Election | Purpose::Membership => kind.shared_name(),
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
    fn default() -> ProtocolName {
        let name = Catalogue::get().default.name;
        ProtocolName::from_wire(name).expect("the default protocol is in the catalogue")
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
