//! The commands that an application gives a real NFD, and their answers.

use sha2::{Digest, Sha256};

use super::Malformed;
use super::app::Answer;
use super::management::{CONTROL_PARAMETERS, CONTROL_RESPONSE, ControlParameters, FACE_ID};
use super::packet::{COMPONENT, Interest, PARAMETERS, PARAMETERS_DIGEST};
use super::tlv::{self, Reader};
use crate::Prefix;

const INTEREST_SIGNATURE_INFO: u64 = 44;
const INTEREST_SIGNATURE_VALUE: u64 = 46;
const SIGNATURE_TYPE: u64 = 27;
const SIGNATURE_NONCE: u64 = 38;
const SIGNATURE_TIME: u64 = 40;
const DIGEST_SHA256: u64 = 0;

/// The Interest `rib/register`, or `rib/unregister`, for the face that sends it.
pub fn registration(prefix: &Prefix, registers: bool, time: u64, nonce: u64) -> Vec<u8> {
    // With no flags, longer prefixes do not inherit it.
    let (name, zero) = (Some(prefix.clone()), registers.then_some(0));
    let parameters = ControlParameters { name, cost: zero, flags: zero, ..Default::default() };
    command(["rib", if registers { "register" } else { "unregister" }], &parameters, time, nonce)
}

/// A signed Interest for a module and a verb. NFD refuses one whose time, in milliseconds since
/// 1970, is not later than the last.
pub fn command(words: [&str; 2], parameters: &ControlParameters, time: u64, nonce: u64) -> Vec<u8> {
    let mut name = Vec::new();
    for word in ["localhost", "nfd"].iter().chain(&words) {
        tlv::put(&mut name, COMPONENT, word.as_bytes());
    }
    tlv::put_nested(&mut name, COMPONENT, |out| parameters.encode(out));
    let mut tail = Vec::new();
    tlv::put(&mut tail, PARAMETERS, &[]);
    tlv::put_nested(&mut tail, INTEREST_SIGNATURE_INFO, |out| {
        tlv::put_number(out, SIGNATURE_TYPE, DIGEST_SHA256);
        tlv::put(out, SIGNATURE_NONCE, &nonce.to_be_bytes());
        tlv::put_number(out, SIGNATURE_TIME, time);
    });
    let signature = Sha256::new().chain_update(&name).chain_update(&tail).finalize();
    tlv::put(&mut tail, INTEREST_SIGNATURE_VALUE, &signature);
    tlv::put(&mut name, PARAMETERS_DIGEST, &Sha256::digest(&tail));
    let nonce = Some(nonce as u32);
    Interest { name: &name, must_be_fresh: true, nonce, tail: &tail, ..Interest::default() }
        .encode()
}

/// The status of a ControlResponse, and the face that it names if it does.
pub fn answer(content: &[u8]) -> Result<(Answer, Option<u64>), Malformed> {
    let value_of = |fields, wanted: u64| {
        Reader::new(fields).flatten().find_map(|(kind, value)| (kind == wanted).then_some(value))
    };
    let response = Reader::new(content).expect(CONTROL_RESPONSE)?;
    let face = value_of(response, CONTROL_PARAMETERS).and_then(|body| value_of(body, FACE_ID));
    Ok((Answer::decode(content)?, face.map(tlv::number).transpose()?))
}
