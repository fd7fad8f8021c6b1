//! Interest and Data, in NDN packet format 0.3. A name is handled as its encoded components.

use std::time::Duration;

use sha2::{Digest, Sha256};
use smallvec::SmallVec;

use super::Malformed;
use super::tlv::{self, Reader};

/// The largest packet that an application may send.
pub const MAX_PACKET: usize = 8800;
pub const DEFAULT_LIFETIME: Duration = Duration::from_secs(4);

pub const IMPLICIT_DIGEST: u64 = 1;
pub const PARAMETERS_DIGEST: u64 = 2;
pub const INTEREST: u64 = 5;
pub const DATA: u64 = 6;
pub const NAME: u64 = 7;
pub const COMPONENT: u64 = 8;
pub const SEGMENT: u64 = 50;
pub const VERSION: u64 = 54;
pub(super) const NONCE: u64 = 10;
const LIFETIME: u64 = 12;
const MUST_BE_FRESH: u64 = 18;
const META_INFO: u64 = 20;
const CONTENT: u64 = 21;
const SIGNATURE_INFO: u64 = 22;
const SIGNATURE_VALUE: u64 = 23;
const FRESHNESS: u64 = 25;
const FINAL_BLOCK: u64 = 26;
const SIGNATURE_TYPE: u64 = 27;
const FORWARDING_HINT: u64 = 30;
/// An older form of hint wraps each name in one of these.
const DELEGATION: u64 = 31;
const CAN_BE_PREFIX: u64 = 33;
const HOP_LIMIT: u64 = 34;
pub(super) const PARAMETERS: u64 = 36;
const DIGEST_SHA256: u64 = 0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Interest<'a> {
    pub name: &'a [u8],
    pub can_be_prefix: bool,
    pub must_be_fresh: bool,
    pub forwarding_hint: Option<&'a [u8]>,
    pub nonce: Option<u32>,
    pub lifetime: Option<Duration>,
    pub hop_limit: Option<u8>,
    /// The encoded ApplicationParameters and all that follows, which a signature may cover.
    pub tail: &'a [u8],
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Data<'a> {
    pub name: &'a [u8],
    pub freshness: Duration,
    pub content: &'a [u8],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packet<'a> {
    Interest(Interest<'a>),
    Data(Data<'a>),
}

impl<'a> Packet<'a> {
    pub fn decode(bytes: &'a [u8]) -> Result<Packet<'a>, Malformed> {
        let mut outer = Reader::new(bytes);
        let (kind, value) = outer.next().ok_or(Malformed::Truncated)??;
        if !matches!(kind, INTEREST | DATA) || !outer.rest().is_empty() {
            return Err(Malformed::Critical(kind));
        }
        let mut fields = Reader::new(value);
        let name = fields.expect(NAME)?;
        if !Reader::new(name).all(|component| matches!(component, Ok((1..=0xffff, _)))) {
            return Err(Malformed::Value(NAME));
        }
        match kind {
            INTEREST => Interest::decode(name, fields).map(Packet::Interest),
            _ => Data::decode(name, fields).map(Packet::Data),
        }
    }
}

impl<'a> Interest<'a> {
    fn decode(name: &'a [u8], mut fields: Reader<'a>) -> Result<Interest<'a>, Malformed> {
        if name.is_empty() {
            return Err(Malformed::Value(NAME));
        }
        let mut interest = Interest { name, ..Interest::default() };
        while let rest = fields.rest()
            && let Some(field) = fields.next()
        {
            match field? {
                (CAN_BE_PREFIX, _) => interest.can_be_prefix = true,
                (MUST_BE_FRESH, _) => interest.must_be_fresh = true,
                (FORWARDING_HINT, value) => interest.forwarding_hint = Some(value),
                (NONCE, &[a, b, c, d]) => interest.nonce = Some(u32::from_be_bytes([a, b, c, d])),
                (LIFETIME, value) => {
                    interest.lifetime = Some(Duration::from_millis(tlv::number(value)?))
                }
                (HOP_LIMIT, &[limit]) => interest.hop_limit = Some(limit),
                (kind @ (NONCE | HOP_LIMIT), _) => return Err(Malformed::Value(kind)),
                (PARAMETERS, _) => return Ok(Interest { tail: rest, ..interest }),
                (other, _) => tlv::skip(other)?,
            }
        }
        Ok(interest)
    }

    /// The names in its forwarding hint, in order.
    pub fn hinted_names(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let name_in = |fields| Reader::new(fields).flatten().find(|(kind, _)| *kind == NAME);
        let elements = Reader::new(self.forwarding_hint.unwrap_or_default()).flatten();
        elements.filter_map(move |(kind, value)| match kind {
            NAME => Some(value),
            DELEGATION => name_in(value).map(|(_, name)| name),
            _ => None,
        })
    }

    /// The value of its ApplicationParameters.
    pub fn parameters(&self) -> Option<&'a [u8]> {
        Reader::new(self.tail).expect(PARAMETERS).ok()
    }

    /// The name, with its digest component, and the tail of an Interest that has parameters.
    pub fn with_parameters(name: &[u8], parameters: &[u8]) -> (Vec<u8>, Vec<u8>) {
        let (mut name, mut tail) = (name.to_vec(), Vec::new());
        tlv::put(&mut tail, PARAMETERS, parameters);
        tlv::put(&mut name, PARAMETERS_DIGEST, &Sha256::digest(&tail));
        (name, tail)
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut packet = Vec::with_capacity(self.name.len() + self.tail.len() + 32);
        tlv::put_nested(&mut packet, INTEREST, |out| {
            tlv::put(out, NAME, self.name);
            if self.can_be_prefix {
                tlv::put(out, CAN_BE_PREFIX, &[]);
            }
            if self.must_be_fresh {
                tlv::put(out, MUST_BE_FRESH, &[]);
            }
            if let Some(hint) = self.forwarding_hint {
                tlv::put(out, FORWARDING_HINT, hint);
            }
            if let Some(nonce) = self.nonce {
                tlv::put(out, NONCE, &nonce.to_be_bytes());
            }
            if let Some(lifetime) = self.lifetime {
                tlv::put_millis(out, LIFETIME, lifetime);
            }
            if let Some(limit) = self.hop_limit {
                tlv::put(out, HOP_LIMIT, &[limit]);
            }
            out.extend_from_slice(self.tail);
        });
        packet
    }
}

impl<'a> Data<'a> {
    fn decode(name: &'a [u8], fields: Reader<'a>) -> Result<Data<'a>, Malformed> {
        let mut data = Data { name, ..Data::default() };
        let mut signed = false;
        for field in fields {
            match field? {
                (META_INFO, value) => {
                    for field in Reader::new(value) {
                        if let (FRESHNESS, value) = field? {
                            data.freshness = Duration::from_millis(tlv::number(value)?);
                        }
                    }
                }
                (CONTENT, value) => data.content = value,
                (SIGNATURE_INFO, _) => signed = true,
                (SIGNATURE_VALUE, _) => {}
                (other, _) => tlv::skip(other)?,
            }
        }
        signed.then_some(data).ok_or(Malformed::Missing(SIGNATURE_INFO))
    }

    /// The packet, signed with DigestSha256.
    pub fn encode(&self) -> Vec<u8> {
        self.encode_segment(None)
    }

    /// The same, with the number of its object's last segment if that is given.
    pub fn encode_segment(&self, last: Option<u64>) -> Vec<u8> {
        let mut packet = Vec::with_capacity(self.name.len() + self.content.len() + 64);
        tlv::put_nested(&mut packet, DATA, |out| {
            let signed_from = out.len();
            tlv::put(out, NAME, self.name);
            if !self.freshness.is_zero() || last.is_some() {
                tlv::put_nested(out, META_INFO, |out| {
                    tlv::put_millis(out, FRESHNESS, self.freshness);
                    if let Some(last) = last {
                        tlv::put_nested(out, FINAL_BLOCK, |out| {
                            tlv::put_number(out, SEGMENT, last)
                        });
                    }
                });
            }
            tlv::put(out, CONTENT, self.content);
            tlv::put_nested(out, SIGNATURE_INFO, |out| {
                tlv::put_number(out, SIGNATURE_TYPE, DIGEST_SHA256)
            });
            let digest = Sha256::digest(&out[signed_from..]);
            tlv::put(out, SIGNATURE_VALUE, &digest);
        });
        packet
    }
}

/// The prefixes of a name, from the whole of it down to the empty one.
pub fn prefixes(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut components = Reader::new(name);
    let mut ends: SmallVec<[usize; 16]> = SmallVec::from_slice(&[0]);
    while let Some(Ok(_)) = components.next() {
        ends.push(name.len() - components.rest().len());
    }
    ends.into_iter().rev().map(move |end| &name[..end])
}

/// The name of the Data that is asked for, and the digest that it must have if one is given.
pub fn split_digest(name: &[u8]) -> (&[u8], Option<&[u8]>) {
    const ENCODED: usize = 34;
    match name.len().checked_sub(ENCODED).map(|at| name.split_at(at)) {
        Some((stem, [kind, 32, digest @ ..]))
            if u64::from(*kind) == IMPLICIT_DIGEST && prefixes(name).nth(1) == Some(stem) =>
        {
            (stem, Some(digest))
        }
        _ => (name, None),
    }
}

/// The name of a Data packet with its implicit digest, given the name and the whole packet.
pub fn full_name(name: &[u8], packet: &[u8]) -> Vec<u8> {
    let mut name = name.to_vec();
    tlv::put(&mut name, IMPLICIT_DIGEST, &Sha256::digest(packet));
    name
}
