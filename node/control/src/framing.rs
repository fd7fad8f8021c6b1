//! Records on a stream or in a file: a length of four bytes, then the value in postcard.

use std::io::{self, ErrorKind, Read};

use serde::Serialize;
use serde::de::DeserializeOwned;

pub const HEADER: usize = 4;
/// A longer record is taken for damage, and nothing is allocated for it.
const LONGEST: usize = 1 << 29;

pub fn encode(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(64);
    bytes.extend([0; HEADER]);
    let mut bytes = postcard::to_extend(value, bytes).map_err(io::Error::other)?;
    let header = u32::try_from(bytes.len() - HEADER).map_err(io::Error::other)?;
    bytes[..HEADER].copy_from_slice(&header.to_le_bytes());
    Ok(bytes)
}

pub fn body_length(header: [u8; HEADER]) -> io::Result<usize> {
    let length = u32::from_le_bytes(header) as usize;
    if length > LONGEST {
        return Err(io::Error::new(ErrorKind::InvalidData, "a record is too long"));
    }
    Ok(length)
}

pub fn decode<T: DeserializeOwned>(body: &[u8]) -> io::Result<T> {
    postcard::from_bytes(body).map_err(|error| io::Error::new(ErrorKind::InvalidData, error))
}

/// Reads one record. One that is cut short gives [`ErrorKind::UnexpectedEof`].
pub fn read<T: DeserializeOwned>(source: &mut impl Read) -> io::Result<T> {
    let mut header = [0; HEADER];
    source.read_exact(&mut header)?;
    let mut body = vec![0; body_length(header)?];
    source.read_exact(&mut body)?;
    decode(&body)
}

/// Reads the next record of a file that may be in the middle of being written.
pub fn read_if_whole<T: DeserializeOwned>(source: &mut impl Read) -> io::Result<Option<T>> {
    match read(source) {
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(None),
        outcome => outcome.map(Some),
    }
}
