//! Which strategy each prefix has. The longest prefix of a name decides.

use std::time::Duration;

use icn_catalogue::scope::Scope;
use icn_catalogue::shared::{PROBE_INTERVAL, STRATEGY};
use icn_protocol::options::OptionValue;
use icn_protocol::{Map, Options};
use icn_wire::Prefix;
use icn_wire::packet::{self, COMPONENT, VERSION};
use icn_wire::tlv::{self, Reader};

use super::{KINDS, MULTICAST, Parameters, Strategy};

const STEM: &[u8] = b"\x08\x09localhost\x08\x03nfd\x08\x08strategy";
const MAX_CHOICES: usize = 16_384;

/// Why a strategy cannot be chosen.
pub(in crate::forward) enum Refusal {
    Unknown,
    Parameters(String),
    Full,
}

struct Choice {
    word: &'static str,
    /// With its version and its parameters.
    name: Prefix,
    strategy: Box<dyn Strategy>,
}

impl Choice {
    fn new(name: &[u8], probe_interval: Duration) -> Result<Choice, Refusal> {
        let mut components = Reader::new(name.strip_prefix(STEM).ok_or(Refusal::Unknown)?);
        let word = components.expect(COMPONENT).map_err(|_| Refusal::Unknown)?;
        let kind =
            KINDS.iter().find(|kind| kind.word.as_bytes() == word).ok_or(Refusal::Unknown)?;
        let mut name = name.to_vec();
        if components.rest().is_empty() {
            tlv::put_number(&mut name, VERSION, kind.version);
        } else {
            match components.expect(VERSION).and_then(tlv::number) {
                Ok(version) if version == kind.version => {}
                Ok(older) if older < kind.version => {
                    return Err(Refusal::Parameters(format!("its version is {}", kind.version)));
                }
                _ => return Err(Refusal::Unknown),
            }
        }
        let built = Parameters::parse(components.rest(), probe_interval)
            .and_then(|given| (kind.build)(&given));
        let name = Prefix::from_wire(&name).map_err(|_| Refusal::Unknown)?;
        Ok(Choice { word: kind.word, name, strategy: built.map_err(Refusal::Parameters)? })
    }

    /// With no parameters. `None` if no strategy has that word.
    fn named(word: &str, probe_interval: Duration) -> Option<Choice> {
        let mut name = STEM.to_vec();
        tlv::put(&mut name, COMPONENT, word.as_bytes());
        Choice::new(&name, probe_interval).ok()
    }
}

pub(in crate::forward) struct Choices {
    /// For the names that no prefix in `by_prefix` has.
    default: Choice,
    by_prefix: Map<Prefix, Choice>,
    /// For an Interest that a neighbour sent as multicast, where this router has chosen otherwise.
    imposed: Choice,
    probe_interval: Duration,
}

impl Choices {
    pub fn new(options: &Options) -> Choices {
        let probe_interval = options.duration(&PROBE_INTERVAL);
        let named = |word: &str| {
            Choice::named(word, probe_interval).expect("the option has only the strategies' words")
        };
        let for_prefix = |(key, value): (&String, &OptionValue)| match (Scope::of_key(key), value) {
            ((option, scope), OptionValue::Word(word)) if option == STRATEGY.name => {
                Some((scope.prefix?, named(word)))
            }
            _ => None,
        };
        Choices {
            default: named(&options.word(&STRATEGY)),
            by_prefix: options.0.iter().filter_map(for_prefix).collect(),
            imposed: named(MULTICAST),
            probe_interval,
        }
    }

    /// Where in `by_prefix` the choice for this name is.
    fn place(&self, name: &[u8]) -> Option<usize> {
        if self.by_prefix.is_empty() {
            return None;
        }
        packet::prefixes(name).find_map(|prefix| self.by_prefix.get_index_of(prefix))
    }

    /// The word of the strategy that this name has.
    pub fn word(&self, name: &[u8]) -> &'static str {
        self.place(name).map_or(&self.default, |place| &self.by_prefix[place]).word
    }

    pub fn is_multicast(&self, name: &[u8]) -> bool {
        self.word(name) == MULTICAST
    }

    pub fn has_multicast_under(&self, prefix: &[u8]) -> bool {
        let is_under = |(chosen, choice): (&Prefix, &Choice)| {
            choice.word == MULTICAST && chosen.as_wire().starts_with(prefix)
        };
        self.is_multicast(prefix) || self.by_prefix.iter().any(is_under)
    }

    pub fn of(&mut self, name: &[u8], came_as_multicast: bool) -> &mut dyn Strategy {
        let choice = match self.place(name) {
            Some(place) => &mut self.by_prefix[place],
            None => &mut self.default,
        };
        let choice =
            if came_as_multicast && choice.word != MULTICAST { &mut self.imposed } else { choice };
        &mut *choice.strategy
    }

    /// Gives the strategy's full name. Choosing the same again keeps what it has learnt.
    pub fn set(&mut self, prefix: &Prefix, strategy: &Prefix) -> Result<Prefix, Refusal> {
        let new = Choice::new(strategy.as_wire(), self.probe_interval)?;
        let name = new.name.clone();
        let is_full = self.by_prefix.len() >= MAX_CHOICES;
        let old = if prefix.as_wire().is_empty() {
            Some(&mut self.default)
        } else {
            self.by_prefix.get_mut(prefix)
        };
        match old {
            Some(old) if old.name == new.name => {}
            Some(old) => *old = new,
            None if is_full => return Err(Refusal::Full),
            None => _ = self.by_prefix.insert(prefix.clone(), new),
        }
        Ok(name)
    }

    pub fn unset(&mut self, prefix: &Prefix) {
        self.by_prefix.shift_remove(prefix);
    }

    /// Each prefix with its strategy's name, both encoded.
    pub fn list(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let chosen =
            self.by_prefix.iter().map(|(prefix, choice)| (prefix.as_wire(), choice.name.as_wire()));
        [(&[][..], self.default.name.as_wire())].into_iter().chain(chosen)
    }
}

#[cfg(test)]
mod tests {
    use icn_protocol::options::OptionKind;

    use super::*;

    #[test]
    fn files_can_name_every_strategy_and_no_other() {
        let OptionKind::Word(words) = STRATEGY.kind else { panic!() };
        assert_eq!(words, KINDS.iter().map(|kind| kind.word).collect::<Vec<_>>());
    }
}
