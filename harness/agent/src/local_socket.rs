//! A connection to the foreign forwarder, as any NDN application makes.

use std::io::{self, ErrorKind, Read};
use std::os::unix::net::UnixStream;

use anyhow::{Context, Result};
use icn_adapter::scope::SOCKET;
use icn_wire::app::{self, Envelope};

pub fn connect() -> Result<UnixStream> {
    UnixStream::connect(SOCKET).context("no forwarder listens at the adapter's `{{ socket }}`")
}

/// Gives each packet that comes, until the forwarder hangs up. Its end is news of its own.
pub fn read_packets(
    mut stream: &UnixStream,
    mut take: impl FnMut(Envelope<'_>) -> Result<()>,
) -> Result<()> {
    let (mut input, mut chunk) = (Vec::new(), [0; 4096]);
    loop {
        match stream.read(&mut chunk).map_err(|error: io::Error| error.kind()) {
            Err(ErrorKind::Interrupted) => {}
            Ok(0) | Err(_) => return Ok(()),
            Ok(length) => input.extend_from_slice(&chunk[..length]),
        }
        while let Some(length) =
            app::element_length(&input).context("the forwarder sent nonsense")?
        {
            Envelope::decode(&input[..length]).ok().map_or(Ok(()), &mut take)?;
            input.drain(..length);
        }
    }
}
