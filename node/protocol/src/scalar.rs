//! The values that a protocol's own fields hold, on the wire and in JSON.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::tlv;
use crate::{Prefix, RouterName};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScalarType {
    Number,
    Real,
    Flag,
    Text,
    Bytes,
    Router,
    Prefix,
}

const WORDS: [(ScalarType, &str); 7] = [
    (ScalarType::Number, "number"),
    (ScalarType::Real, "real"),
    (ScalarType::Flag, "flag"),
    (ScalarType::Text, "text"),
    (ScalarType::Bytes, "bytes"),
    (ScalarType::Router, "router"),
    (ScalarType::Prefix, "prefix"),
];

/// It is written as `router`, or for a list as `[router]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct FieldType {
    pub scalar: ScalarType,
    pub is_list: bool,
}

impl FromStr for FieldType {
    type Err = String;

    fn from_str(text: &str) -> Result<FieldType, String> {
        let item = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let found = WORDS.iter().find(|(_, word)| *word == item.unwrap_or(text));
        match (found, item.is_some()) {
            (Some((ScalarType::Flag, _)), true) => Err("a list cannot hold flags".to_owned()),
            (Some(&(scalar, _)), is_list) => Ok(FieldType { scalar, is_list }),
            (None, _) => {
                let words = WORDS.map(|(_, word)| word).join(", ");
                Err(format!("unknown type `{text}`; the types are {words}, and lists as [router]"))
            }
        }
    }
}

impl TryFrom<String> for FieldType {
    type Error = String;

    fn try_from(text: String) -> Result<FieldType, String> {
        text.parse()
    }
}

impl From<FieldType> for String {
    fn from(field_type: FieldType) -> String {
        field_type.to_string()
    }
}

impl fmt::Display for FieldType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word =
            WORDS.iter().find(|(scalar, _)| *scalar == self.scalar).map_or("", |pair| pair.1);
        if self.is_list { write!(f, "[{word}]") } else { f.write_str(word) }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Scalar {
    Number(u64),
    Real(f64),
    Flag(bool),
    Text(String),
    Bytes(Vec<u8>),
    Router(RouterName),
    Prefix(Prefix),
}

impl Scalar {
    pub fn is_default(&self) -> bool {
        match self {
            Scalar::Number(number) => *number == 0,
            Scalar::Real(real) => *real == 0.0,
            Scalar::Flag(flag) => !flag,
            Scalar::Text(text) => text.is_empty(),
            Scalar::Bytes(bytes) => bytes.is_empty(),
            Scalar::Router(_) | Scalar::Prefix(_) => false,
        }
    }

    /// Appends it as an element. A real takes four bytes if that loses nothing.
    pub fn encode(&self, kind: u64, out: &mut Vec<u8>) {
        match self {
            Scalar::Number(number) => tlv::put_number(out, kind, *number),
            Scalar::Real(real) if f64::from(*real as f32) == *real => {
                tlv::put(out, kind, &(*real as f32).to_be_bytes());
            }
            Scalar::Real(real) => tlv::put(out, kind, &real.to_be_bytes()),
            Scalar::Flag(_) => tlv::put(out, kind, &[]),
            Scalar::Text(text) => tlv::put(out, kind, text.as_bytes()),
            Scalar::Bytes(bytes) => tlv::put(out, kind, bytes),
            Scalar::Router(name) => tlv::put(out, kind, name.as_str().as_bytes()),
            Scalar::Prefix(prefix) => tlv::put(out, kind, prefix.as_wire()),
        }
    }

    pub fn decode(scalar: ScalarType, value: &[u8]) -> Option<Scalar> {
        Some(match scalar {
            ScalarType::Number => Scalar::Number(tlv::number(value).ok()?),
            ScalarType::Real => {
                let short = value.try_into().map(|bytes| f32::from_be_bytes(bytes).into());
                let real: f64 = short.or(value.try_into().map(f64::from_be_bytes)).ok()?;
                Scalar::Real(Some(real).filter(|real| real.is_finite())?)
            }
            ScalarType::Flag => Scalar::Flag(true),
            ScalarType::Text => Scalar::Text(str::from_utf8(value).ok()?.to_owned()),
            ScalarType::Bytes => Scalar::Bytes(value.to_vec()),
            ScalarType::Router => Scalar::Router(str::from_utf8(value).ok()?.parse().ok()?),
            ScalarType::Prefix => Scalar::Prefix(Prefix::from_wire(value).ok()?),
        })
    }

    pub fn into_json(self) -> Value {
        match self {
            Scalar::Number(number) => number.into(),
            Scalar::Real(real) => real.into(),
            Scalar::Flag(flag) => flag.into(),
            Scalar::Text(text) => text.into(),
            Scalar::Bytes(bytes) => {
                bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into()
            }
            Scalar::Router(name) => name.as_str().into(),
            Scalar::Prefix(prefix) => prefix.to_string().into(),
        }
    }

    pub fn from_json(scalar: ScalarType, value: &Value) -> Result<Scalar, String> {
        Ok(match scalar {
            ScalarType::Number => Scalar::Number(number(value)?),
            ScalarType::Real => Scalar::Real(value.as_f64().ok_or_else(|| not("a number", value))?),
            ScalarType::Flag => Scalar::Flag(flag(value)?),
            ScalarType::Text => Scalar::Text(text(value)?.to_owned()),
            ScalarType::Bytes => {
                let bytes = from_hex(text(value)?);
                Scalar::Bytes(bytes.ok_or_else(|| not("pairs of hex digits", value))?)
            }
            ScalarType::Router => Scalar::Router(name(value)?),
            ScalarType::Prefix => Scalar::Prefix(name(value)?),
        })
    }
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(pair.first()?)? * 16 + digit(pair.get(1)?)?) as u8);
    text.as_bytes().chunks(2).map(byte).collect()
}

/// Completes "the field ...".
pub(crate) fn not(expected: &str, found: &Value) -> String {
    let found: String = found.to_string().chars().take(60).collect();
    format!("must be {expected}, not {found}")
}

pub(crate) fn number(value: &Value) -> Result<u64, String> {
    value.as_u64().ok_or_else(|| not("a whole number from 0 to 2^64 - 1", value))
}

pub(crate) fn flag(value: &Value) -> Result<bool, String> {
    value.as_bool().ok_or_else(|| not("true or false", value))
}

pub(crate) fn list(value: &Value) -> Result<&[Value], String> {
    value.as_array().map(Vec::as_slice).ok_or_else(|| not("a list", value))
}

fn text(value: &Value) -> Result<&str, String> {
    value.as_str().ok_or_else(|| not("text", value))
}

/// A router's name, or a prefix.
pub(crate) fn name<T: FromStr<Err: fmt::Display>>(value: &Value) -> Result<T, String> {
    text(value)?.parse().map_err(|error| format!("{}: {error}", not("a valid name", value)))
}
