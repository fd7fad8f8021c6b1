//! One LSA or distance update. Every protocol fills in the same standard fields, so that all pay
//! the same number of bytes for the same information.

use std::time::Duration;

use crate::malformed::Malformed;
use crate::tlv::{self, Reader};
use crate::{Cost, Distance, Field, FieldValue, Fields, Kind, Prefix, RouterName};

const NAME: u64 = 7;
pub const ROUTER: u64 = 130;
const DISTANCE: u64 = 138;
const SEQUENCE: u64 = 140;
const HIGHEST: u64 = 142;
const LIFETIME: u64 = 144;
const LINK: u64 = 146;
const COST: u64 = 148;
const PREFIXES: u64 = 150;
const REFRESH: u64 = 152;
const DIGEST: u64 = 154;
/// An entry of kind n is an element of type `FIRST_TYPE + 2 * n`.
const FIRST_TYPE: u64 = 200;

/// What one router tells a neighbour. A field that has its default value takes no room on the wire.
///
/// Make one as `Entry { prefix, ..Entry::new(KIND) }`, since a later release may add fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub kind: Kind,
    pub prefix: Option<Prefix>,
    /// The anchor, or the origin of an LSA.
    pub router: Option<RouterName>,
    pub distance: Distance,
    pub sequence: u64,
    /// The highest sequence number heard or wanted.
    pub highest: u64,
    /// Tells apart two LSAs that have the same sequence number.
    pub digest: u64,
    /// In whole milliseconds.
    pub lifetime: Duration,
    pub links: Vec<(RouterName, Cost)>,
    pub prefixes: Vec<Prefix>,
    /// A timer caused it, and it brings no news but a sequence number.
    pub refresh: bool,
    /// The protocol's own fields, which [`Entry::with`] sets and [`Entry::get`] reads.
    pub fields: Fields,
}

impl Entry {
    pub fn new(kind: Kind) -> Entry {
        Entry {
            kind,
            prefix: None,
            router: None,
            distance: Distance::INFINITE,
            sequence: 0,
            highest: 0,
            digest: 0,
            lifetime: Duration::ZERO,
            links: Vec::new(),
            prefixes: Vec::new(),
            refresh: false,
            fields: Fields::default(),
        }
    }

    /// The entry with one of the protocol's own fields set.
    pub fn with<T: FieldValue>(mut self, field: Field<T>, value: &T) -> Entry {
        self.fields.set(field, value);
        self
    }

    /// One of the protocol's own fields. One that is absent or damaged has its default.
    pub fn get<T: FieldValue>(&self, field: Field<T>) -> T {
        self.fields.get(field)
    }

    #[doc(hidden)]
    pub fn decode(element_type: u64, fields: &[u8]) -> Result<Entry, Malformed> {
        let offset = element_type.checked_sub(FIRST_TYPE).filter(|offset| offset % 2 == 0);
        let kind = offset.and_then(|offset| Kind::from_number(offset / 2));
        let mut entry = Entry::new(kind.ok_or(Malformed::Critical(element_type))?);
        for field in Reader::new(fields) {
            match field? {
                (NAME, value) => entry.prefix = Some(prefix(value)?),
                (ROUTER, value) => entry.router = Some(router_name(value)?),
                (DISTANCE, value) => entry.distance = Distance::new(tlv::number(value)?),
                (SEQUENCE, value) => entry.sequence = sequence(value)?,
                (HIGHEST, value) => entry.highest = sequence(value)?,
                (DIGEST, value) => entry.digest = tlv::number(value)?,
                (LIFETIME, value) => entry.lifetime = Duration::from_millis(tlv::number(value)?),
                (LINK, value) => entry.links.push(link(value)?),
                (PREFIXES, value) => {
                    let mut names = Reader::new(value);
                    while !names.rest().is_empty() {
                        entry.prefixes.push(prefix(names.expect(NAME)?)?);
                    }
                }
                (REFRESH, _) => entry.refresh = true,
                (own, value) if Fields::has_type(own) => entry.fields.push(own, value),
                (other, _) => tlv::skip(other)?,
            }
        }
        Ok(entry)
    }

    /// Appends the entry as the wire carries it.
    pub fn encode(&self, out: &mut Vec<u8>) {
        tlv::put_nested(out, FIRST_TYPE + 2 * u64::from(self.kind.number()), |out| {
            if let Some(prefix) = &self.prefix {
                tlv::put(out, NAME, prefix.as_wire());
            }
            if let Some(router) = &self.router {
                tlv::put(out, ROUTER, router.as_str().as_bytes());
            }
            if let Some(distance) = self.distance.finite() {
                tlv::put_number(out, DISTANCE, distance);
            }
            let lifetime = u64::try_from(self.lifetime.as_millis()).unwrap_or(u64::MAX);
            for (kind, value) in [
                (SEQUENCE, self.sequence),
                (HIGHEST, self.highest),
                (DIGEST, self.digest),
                (LIFETIME, lifetime),
            ] {
                if value != 0 {
                    tlv::put_number(out, kind, value);
                }
            }
            for (neighbour, cost) in &self.links {
                tlv::put_nested(out, LINK, |out| {
                    tlv::put(out, ROUTER, neighbour.as_str().as_bytes());
                    tlv::put_number(out, COST, cost.get().into());
                });
            }
            if !self.prefixes.is_empty() {
                tlv::put_nested(out, PREFIXES, |out| {
                    for prefix in &self.prefixes {
                        tlv::put(out, NAME, prefix.as_wire());
                    }
                });
            }
            if self.refresh {
                tlv::put(out, REFRESH, &[]);
            }
            out.extend_from_slice(self.fields.as_wire());
        });
    }
}

pub fn router_name(value: &[u8]) -> Result<RouterName, Malformed> {
    let name = str::from_utf8(value).ok().and_then(|text| text.parse().ok());
    name.ok_or(Malformed::Value(ROUTER))
}

fn prefix(value: &[u8]) -> Result<Prefix, Malformed> {
    Prefix::from_wire(value).map_err(|_| Malformed::Value(NAME))
}

/// The upper half of the range is refused, so that counting on from any number never overflows.
fn sequence(value: &[u8]) -> Result<u64, Malformed> {
    let number = tlv::number(value)?;
    i64::try_from(number).map_err(|_| Malformed::Value(SEQUENCE))?;
    Ok(number)
}

fn link(value: &[u8]) -> Result<(RouterName, Cost), Malformed> {
    let mut fields = Reader::new(value);
    let neighbour = router_name(fields.expect(ROUTER)?)?;
    let cost = u32::try_from(tlv::number(fields.expect(COST)?)?).ok();
    Ok((neighbour, cost.and_then(Cost::new).ok_or(Malformed::Value(COST))?))
}
