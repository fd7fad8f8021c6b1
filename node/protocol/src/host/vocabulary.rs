//! The names of a protocol's entries and fields, which turn entries into JSON and back.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::NamedEntry;
use crate::field::MOST_FIELDS;
use crate::scalar::{FieldType, Scalar, flag, list, name, not, number};
use crate::{Cost, Distance, Entry, Kind, Purpose, RouterName};

/// The keys that every protocol's entries can have.
const STANDARD: [&str; 11] = [
    "kind", "prefix", "router", "distance", "sequence", "highest", "digest", "lifetime", "links",
    "prefixes", "refresh",
];
const LONGEST_WORD: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FieldDeclaration {
    pub name: String,
    #[serde(rename = "type")]
    pub field_type: FieldType,
}

/// Each list is in the order of the numbers on the wire.
#[derive(Clone, Copy)]
pub struct Vocabulary<'a> {
    pub entries: &'a [String],
    pub fields: &'a [FieldDeclaration],
}

/// Refuses names that repeat, or that could not stand as they are in a table, a file or a filter.
pub(super) fn check_words<'a>(
    what: &str,
    words: impl Iterator<Item = &'a String>,
    is_taken: impl Fn(&str) -> bool,
) -> Result<(), String> {
    let mut seen = Vec::new();
    for word in words {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
        if !(1..=LONGEST_WORD).contains(&word.len()) || !word.chars().all(is_plain) {
            return Err(format!(
                "the name of {what} has 1 to {LONGEST_WORD} ASCII letters, digits, `-` or `_`, \
                 unlike {word:?}"
            ));
        }
        if is_taken(word) || seen.contains(&word) {
            return Err(format!("`{word}` cannot be the name of {what}, since it is taken"));
        }
        seen.push(word);
    }
    Ok(())
}

impl<'a> Vocabulary<'a> {
    pub fn check(self) -> Result<(), String> {
        if self.entries.len() > Kind::MOST_OWN.into() {
            return Err(format!("a protocol has at most {} kinds of entry", Kind::MOST_OWN));
        }
        if self.fields.len() > MOST_FIELDS.into() {
            return Err(format!("a protocol has at most {MOST_FIELDS} fields of its own"));
        }
        let is_shared = |word: &str| Kind::all().any(|kind| kind.shared_name() == Some(word));
        check_words("an entry", self.entries.iter(), is_shared)?;
        let fields = self.fields.iter().map(|field| &field.name);
        check_words("a field", fields, |word| STANDARD.contains(&word))
    }

    pub fn kind_name(self, kind: Kind) -> Option<&'a str> {
        match kind.purpose() {
            Purpose::Own => self.entries.get(usize::from(kind.number())).map(String::as_str),
            Purpose::Election | Purpose::Membership => kind.shared_name(),
        }
    }

    /// The entry's own fields that are present. `None` if one does not have its declared type.
    pub fn own_fields(self, entry: &Entry) -> Option<NamedEntry> {
        self.with_own_fields(entry, NamedEntry::default())
    }

    fn with_own_fields(self, entry: &Entry, mut named: NamedEntry) -> Option<NamedEntry> {
        for (number, FieldDeclaration { name, field_type }) in (0..).zip(self.fields) {
            let items = entry.fields.read(number, field_type.scalar)?;
            let mut items = items.into_iter().map(Scalar::into_json).peekable();
            if items.peek().is_some() {
                let value = if field_type.is_list { items.collect() } else { items.next()? };
                named.push(name, value);
            }
        }
        Some(named)
    }

    /// The bytes that each of the entry's own fields takes, for those that are present.
    pub fn field_sizes(self, entry: &Entry) -> impl Iterator<Item = (&'a str, usize)> {
        let sizes = (0..).zip(self.fields).map(|(n, field)| (&*field.name, entry.fields.size(n)));
        sizes.filter(|&(_, bytes)| bytes > 0)
    }

    /// `None` if the protocol has no such kind, or a field does not have its type. A field that has
    /// its default is left out.
    pub fn name(self, entry: &Entry) -> Option<NamedEntry> {
        let mut named = NamedEntry::default();
        let mut put = |key: &str, value: Option<Value>| {
            value.into_iter().for_each(|value| named.push(key, value));
        };
        let unless_zero = |number: u64| (number != 0).then(|| number.into());
        put("kind", Some(self.kind_name(entry.kind)?.into()));
        put("prefix", entry.prefix.as_ref().map(|prefix| prefix.to_string().into()));
        put("router", entry.router.as_ref().map(|router| router.as_str().into()));
        put("distance", entry.distance.finite().map(Value::from));
        put("sequence", unless_zero(entry.sequence));
        put("highest", unless_zero(entry.highest));
        put("digest", unless_zero(entry.digest));
        put("lifetime", unless_zero(entry.lifetime.as_millis().try_into().ok()?));
        put("links", (!entry.links.is_empty()).then(|| json!(entry.links)));
        put("prefixes", (!entry.prefixes.is_empty()).then(|| json!(entry.prefixes)));
        put("refresh", entry.refresh.then_some(true.into()));
        self.with_own_fields(entry, named)
    }

    /// The reverse of [`Vocabulary::name`]. A null stands for the default.
    pub fn entry(self, named: &NamedEntry) -> Result<Entry, String> {
        let word = named.get("kind").and_then(Value::as_str).ok_or("an entry has no `kind`")?;
        let mut sendable = Kind::all().filter(|kind| kind.purpose() != Purpose::Membership);
        let kind = sendable.find(|&kind| self.kind_name(kind) == Some(word));
        let kind = kind.ok_or_else(|| format!("it declared no entry {word:?}"))?;
        let mut entry = Entry::new(kind);
        for (key, value) in named.iter().filter(|(_, value)| !value.is_null()) {
            self.set(&mut entry, key, value)
                .map_err(|problem| format!("the field {key:?} of `{word}` {problem}"))?;
        }
        Ok(entry)
    }

    fn set(self, entry: &mut Entry, key: &str, value: &Value) -> Result<(), String> {
        match key {
            "kind" => {}
            "prefix" => entry.prefix = Some(name(value)?),
            "router" => entry.router = Some(name(value)?),
            "distance" => entry.distance = Distance::new(number(value)?),
            "sequence" => entry.sequence = sequence(value)?,
            "highest" => entry.highest = sequence(value)?,
            "digest" => entry.digest = number(value)?,
            "lifetime" => entry.lifetime = Duration::from_millis(number(value)?),
            "links" => entry.links = list(value)?.iter().map(link).collect::<Result<_, _>>()?,
            "prefixes" => {
                entry.prefixes = list(value)?.iter().map(name).collect::<Result<_, _>>()?;
            }
            "refresh" => entry.refresh = flag(value)?,
            _ => {
                let place = (0..).zip(self.fields).find(|(_, field)| field.name == key);
                let (number, &FieldDeclaration { field_type, .. }) =
                    place.ok_or("is undeclared")?;
                let items =
                    if field_type.is_list { list(value)? } else { std::slice::from_ref(value) };
                let items = items.iter().map(|item| Scalar::from_json(field_type.scalar, item));
                entry.fields.write(number, field_type, &items.collect::<Result<Vec<_>, _>>()?);
            }
        }
        Ok(())
    }
}

fn sequence(value: &Value) -> Result<u64, String> {
    let number = value.as_i64().and_then(|number| u64::try_from(number).ok());
    number.ok_or_else(|| not("a whole number from 0 to 2^63 - 1", value))
}

fn link(value: &Value) -> Result<(RouterName, Cost), String> {
    let wrong = || not("a list of [router, cost], with costs from 1 to 2^32 - 1", value);
    let [router, cost] = list(value).map_err(|_| wrong())? else { return Err(wrong()) };
    let cost = cost.as_u64().and_then(|cost| Cost::new(cost.try_into().ok()?));
    Ok((name(router)?, cost.ok_or_else(wrong)?))
}
