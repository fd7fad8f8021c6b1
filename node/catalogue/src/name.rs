//! A handle on one protocol, through which all that it declares is read.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use icn_protocol::host::{Declaration, Vocabulary};
use icn_protocol::options::{OptionSpec, OptionValue};
use icn_protocol::{Coordinates, Descriptor, Kind, Options, Protocol};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::listing::{self, Listing, Origin};
use crate::scope::is_scoped;
use crate::shared::{DEAD, FORWARDING, HELLO, TIMERS};
use crate::{Adapter, BuiltIn, Catalogue, Program, Promises, TreeRule};

/// One of the routing protocols. They order as the catalogue lists them, and programs come last.
#[derive(Clone, Copy)]
pub struct ProtocolName(pub(crate) &'static Listing);

impl ProtocolName {
    pub fn built_ins() -> impl Iterator<Item = ProtocolName> + Clone {
        listing::all().into_iter().map(ProtocolName).filter(|protocol| protocol.is_built_in())
    }

    /// The protocol that a hello or a routing message names.
    pub fn from_wire(name: &str) -> Option<ProtocolName> {
        listing::find(|listing| listing.name == name || listing.topic == name).map(ProtocolName)
    }

    fn built_in(self) -> Option<&'static BuiltIn> {
        match self.0.origin {
            Origin::BuiltIn(built_in) => Some(built_in),
            _ => None,
        }
    }

    /// `None` unless it is built in.
    pub fn descriptor(self) -> Option<&'static Descriptor> {
        Some(&self.built_in()?.descriptor)
    }

    pub fn is_built_in(self) -> bool {
        self.built_in().is_some()
    }

    pub fn program(self) -> Option<&'static Program> {
        match &self.0.origin {
            Origin::Program(program) => Some(program),
            _ => None,
        }
    }

    /// For a foreign router.
    #[inline]
    pub fn adapter(self) -> Option<&'static Adapter> {
        self.program()?.adapter.as_deref()
    }

    #[inline]
    pub fn is_foreign(self) -> bool {
        self.adapter().is_some()
    }

    /// The timers and options that it has without declaring them.
    pub fn shared_options(self) -> impl Iterator<Item = &'static OptionSpec> {
        TIMERS.iter().chain(FORWARDING).filter(move |_| !self.is_foreign())
    }

    /// `false` for a program that has only been named.
    pub fn has_declared(self) -> bool {
        self.program().is_none_or(Program::has_been_run)
    }

    /// Whether its operations are a program's own count, which nothing checks.
    pub fn is_self_counted(self) -> bool {
        !self.is_built_in() && self.declaration().counts_operations
    }

    /// Its place among all that this process knows.
    pub fn place(self) -> usize {
        self.0.place
    }

    pub fn as_str(self) -> &'static str {
        &self.0.name
    }

    /// What its routing messages call it. Its hellos have its name.
    pub fn topic(self) -> &'static str {
        &self.0.topic
    }

    pub fn declaration(self) -> &'static Declaration {
        &self.0.declaration
    }

    pub fn vocabulary(self) -> Vocabulary<'static> {
        self.declaration().vocabulary()
    }

    /// Its own options, beside the shared [`TIMERS`].
    pub fn options(self) -> &'static [OptionSpec] {
        self.0.options
    }

    #[inline]
    pub fn promises(self) -> &'static Promises {
        &self.0.promises
    }

    /// Those that every router must be given.
    pub fn coordinates(self) -> Option<Coordinates> {
        self.declaration().coordinates
    }

    /// Whether it is kept to show its faults, and so is not expected to keep its promises.
    pub fn has_known_faults(self) -> bool {
        self.built_in().is_some_and(|built_in| built_in.known_faults)
    }

    /// The most next hops that it keeps for a prefix, given the options that were set.
    pub fn most_next_hops(self, given: &Options) -> usize {
        let limit = self.declaration().next_hop_limit.as_deref();
        let spec = self.options().iter().find(|spec| Some(spec.name) == limit);
        match spec.map_or(0, |spec| self.resolve(given).count(spec)) {
            0 => usize::MAX,
            most => usize::try_from(most).unwrap_or(usize::MAX),
        }
    }

    /// How it builds trees, given the options that were set.
    pub fn tree_rule(self, given: &Options) -> TreeRule {
        let own_rule = |built_in: &BuiltIn| (built_in.tree_rule)(&self.resolve(given));
        self.built_in().map_or(TreeRule::Shortest, own_rule)
    }

    /// One router's instance of it, given the options that were set. `None` unless it is built in.
    pub fn build(self, given: &Options) -> Option<Box<dyn Protocol>> {
        Some((self.descriptor()?.build)(&self.resolve(given)))
    }

    /// The name of a kind of entry.
    pub fn message(self, kind: Kind) -> Option<&'static str> {
        self.vocabulary().kind_name(kind)
    }

    /// Every timer and option with the value that a router will use, given those that were set.
    pub fn resolve(self, given: &Options) -> Options {
        let mut set = self.built_in().map(|built_in| (built_in.preset)(given)).unwrap_or_default();
        if given.0.contains_key(HELLO.name) {
            set.set(DEAD.name, OptionValue::Duration(given.duration(&HELLO) * 4));
        }
        set.0.extend(given.0.clone());
        let specs = self.shared_options().chain(self.options());
        let mut all = Options(specs.map(|s| (s.name.to_owned(), set.get(s))).collect());
        if !self.is_foreign() {
            all.0.extend(set.0.into_iter().filter(|(key, _)| is_scoped(key)));
        }
        all
    }
}

/// The text names no protocol.
#[derive(Debug, thiserror::Error)]
#[error("unknown protocol `{0}`; the protocols are {all}", all = all_names())]
pub struct UnknownProtocol(String);

fn all_names() -> String {
    let names: Vec<&str> = listing::all().iter().map(|listing| listing.name.as_str()).collect();
    names.join(", ")
}

impl FromStr for ProtocolName {
    type Err = UnknownProtocol;

    fn from_str(text: &str) -> Result<ProtocolName, UnknownProtocol> {
        let matches = |name: &&str| name.eq_ignore_ascii_case(text);
        let is_meant = |listing: &Listing| match listing.origin {
            Origin::BuiltIn(built_in) if built_in.aliases.iter().any(matches) => true,
            _ => matches(&listing.name.as_str()),
        };
        listing::find(is_meant).map(ProtocolName).ok_or_else(|| UnknownProtocol(text.to_owned()))
    }
}

impl Default for ProtocolName {
    fn default() -> ProtocolName {
        let name = Catalogue::get().default;
        ProtocolName::from_wire(name).expect("the default protocol is in the catalogue")
    }
}

impl PartialEq for ProtocolName {
    fn eq(&self, other: &ProtocolName) -> bool {
        self.place() == other.place()
    }
}

impl Eq for ProtocolName {}

impl Ord for ProtocolName {
    fn cmp(&self, other: &ProtocolName) -> Ordering {
        self.place().cmp(&other.place())
    }
}

impl PartialOrd for ProtocolName {
    fn partial_cmp(&self, other: &ProtocolName) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for ProtocolName {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.place().hash(state);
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
