//! One component of a name, as an NDN URI spells it.

use std::fmt::{self, Write};

use super::NameError;
use crate::tlv;

pub(super) const GENERIC_COMPONENT: u64 = 8;
/// The types that are written as a word and a decimal number, as in `seg=0`.
const NUMBERS: [(&str, u64); 5] = [("seg", 50), ("off", 52), ("v", 54), ("t", 56), ("seq", 58)];
/// Those that are written as a word and 64 hex digits.
const DIGESTS: [(&str, u64); 2] = [("sha256digest", 1), ("params-sha256", 2)];
const DIGEST_BYTES: usize = 32;

/// The value of an element that holds this number.
fn encoded(number: u64) -> Vec<u8> {
    let mut element = Vec::new();
    tlv::put_number(&mut element, GENERIC_COMPONENT, number);
    element.split_off(2)
}

/// `None` for text such as `v=new`, which is an ordinary component.
fn parse_conventional(text: &str) -> Option<(u64, Vec<u8>)> {
    let (word, value) = text.split_once('=')?;
    if let Some(&(_, kind)) = NUMBERS.iter().find(|(known, _)| *known == word) {
        let number: u64 = value.parse().ok()?;
        return (number.to_string() == value).then(|| (kind, encoded(number)));
    }
    let &(_, kind) = DIGESTS.iter().find(|(known, _)| *known == word)?;
    let digits: Vec<u32> = value.chars().map(|digit| digit.to_digit(16)).collect::<Option<_>>()?;
    (digits.len() == 2 * DIGEST_BYTES)
        .then(|| (kind, digits.chunks(2).map(|pair| (pair[0] * 16 + pair[1]) as u8).collect()))
}

pub(super) fn parse_component(text: &str) -> Result<(u64, Vec<u8>), NameError> {
    if text.is_empty() {
        return Err(NameError::EmptyComponent);
    }
    if let Some(component) = parse_conventional(text) {
        return Ok(component);
    }
    let typed = text.split_once('=').and_then(|(kind, value)| {
        let number: u16 = kind.parse().ok()?;
        (!kind.starts_with(['0', '+'])).then_some((u64::from(number), value))
    });
    let (kind, text) = typed.unwrap_or((GENERIC_COMPONENT, text));
    if text.bytes().all(|byte| byte == b'.') {
        // A component of only periods is written with three more.
        let periods = text.get(3..).ok_or(NameError::DotComponent)?;
        return Ok((kind, periods.into()));
    }
    let mut value = Vec::new();
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        if byte == b'%' {
            let mut digit = || bytes.next().and_then(|hex| char::from(hex).to_digit(16));
            let (high, low) = digit().zip(digit()).ok_or(NameError::BadEscape)?;
            value.push((high * 16 + low) as u8);
        } else {
            value.push(byte);
        }
    }
    Ok((kind, value))
}

pub(super) fn write_component(text: &mut String, kind: u64, value: &[u8]) -> fmt::Result {
    if let Some((word, _)) = NUMBERS.iter().find(|(_, known)| *known == kind)
        && let Some(number) = tlv::number(value).ok().filter(|&number| encoded(number) == value)
    {
        return write!(text, "{word}={number}");
    }
    if let Some((word, _)) = DIGESTS.iter().find(|(_, known)| *known == kind)
        && value.len() == DIGEST_BYTES
    {
        write!(text, "{word}=")?;
        return value.iter().try_for_each(|byte| write!(text, "{byte:02x}"));
    }
    if kind != GENERIC_COMPONENT {
        write!(text, "{kind}=")?;
    }
    if value.iter().all(|&byte| byte == b'.') {
        text.push_str("...");
    }
    let escape = |text: &mut String, bytes: &[u8]| {
        bytes.iter().try_for_each(|byte| write!(text, "%{byte:02X}"))
    };
    for chunk in value.utf8_chunks() {
        for character in chunk.valid().chars() {
            if character.is_alphanumeric() || "-._~".contains(character) {
                text.push(character);
            } else {
                escape(text, character.encode_utf8(&mut [0; 4]).as_bytes())?;
            }
        }
        escape(text, chunk.invalid())?;
    }
    Ok(())
}
