//! Messages between two holders of a lab's secret, which nobody else can read, change or replay.
//!
//! It is the Noise protocol's pattern NNpsk0. Each of its messages follows a length of two bytes, and
//! together they carry a stream of [`framing`] records.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::sync::Arc;

use icn_control::framing;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use snow::{Builder, HandshakeState, StatelessTransportState};

const PATTERN: &str = "Noise_NNpsk0_25519_ChaChaPoly_BLAKE2s";
/// Each of the two messages of the handshake: a public key and a tag.
const GREETING: usize = 48;
const LENGTH: usize = 2;
const TAG: usize = 16;
const LONGEST_PIECE: usize = u16::MAX as usize - TAG;

#[derive(Clone, Serialize, Deserialize)]
pub struct Secret(pub [u8; 32]);

impl Secret {
    pub fn new() -> io::Result<Secret> {
        let mut bytes = [0; 32];
        File::open("/dev/urandom")?.read_exact(&mut bytes)?;
        Ok(Secret(bytes))
    }
}

pub struct Sender<W> {
    sink: W,
    keys: Arc<StatelessTransportState>,
    sent: u64,
}

pub struct Receiver<R> {
    source: R,
    keys: Arc<StatelessTransportState>,
    received: u64,
    /// What has come, and is not yet a whole message.
    sealed: Vec<u8>,
    /// What has been decrypted, and is not yet a whole record.
    plain: Vec<u8>,
}

/// The side that made the connection.
pub fn call<R: Read, W: Write>(
    mut source: R,
    mut sink: W,
    secret: &Secret,
) -> io::Result<(Sender<W>, Receiver<R>)> {
    let mut handshake = builder(secret)?.build_initiator().map_err(refused)?;
    greet(&mut handshake, &mut sink)?;
    hear_greeting(&mut handshake, &mut source)?;
    open(handshake, source, sink)
}

/// The side that took it. It says nothing to a caller that lacks the secret.
pub fn answer<R: Read, W: Write>(
    mut source: R,
    mut sink: W,
    secret: &Secret,
) -> io::Result<(Sender<W>, Receiver<R>)> {
    let mut handshake = builder(secret)?.build_responder().map_err(refused)?;
    hear_greeting(&mut handshake, &mut source)?;
    greet(&mut handshake, &mut sink)?;
    open(handshake, source, sink)
}

fn builder(secret: &Secret) -> io::Result<Builder<'_>> {
    Builder::new(PATTERN.parse().map_err(refused)?).psk(0, &secret.0).map_err(refused)
}

fn greet(handshake: &mut HandshakeState, sink: &mut impl Write) -> io::Result<()> {
    let mut greeting = [0; GREETING];
    handshake.write_message(&[], &mut greeting).map_err(refused)?;
    sink.write_all(&greeting)
}

fn hear_greeting(handshake: &mut HandshakeState, source: &mut impl Read) -> io::Result<()> {
    let mut greeting = [0; GREETING];
    source.read_exact(&mut greeting)?;
    handshake.read_message(&greeting, &mut []).map(drop).map_err(refused)
}

fn open<R, W>(
    handshake: HandshakeState,
    source: R,
    sink: W,
) -> io::Result<(Sender<W>, Receiver<R>)> {
    let keys = Arc::new(handshake.into_stateless_transport_mode().map_err(refused)?);
    let sender = Sender { sink, keys: Arc::clone(&keys), sent: 0 };
    Ok((sender, Receiver { source, keys, received: 0, sealed: Vec::new(), plain: Vec::new() }))
}

fn refused(_: snow::Error) -> io::Error {
    io::Error::new(ErrorKind::PermissionDenied, "the peer does not have the lab's secret")
}

impl<W: Write> Sender<W> {
    pub fn send(&mut self, value: &impl Serialize) -> io::Result<()> {
        self.send_bytes(&framing::encode(value)?)
    }

    /// They must add up to whole records.
    pub fn send_bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        for piece in bytes.chunks(LONGEST_PIECE) {
            let mut message = vec![0; LENGTH + piece.len() + TAG];
            let length = self
                .keys
                .write_message(self.sent, piece, &mut message[LENGTH..])
                .map_err(refused)?;
            message[..LENGTH].copy_from_slice(&(length as u16).to_be_bytes());
            self.sent += 1;
            self.sink.write_all(&message)?;
        }
        Ok(())
    }
}

impl<R: Read> Receiver<R> {
    /// After an error from the source, such as a timeout, it can be called again, and loses nothing.
    pub fn receive<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        framing::decode(&self.receive_record()?)
    }

    fn receive_record(&mut self) -> io::Result<Vec<u8>> {
        loop {
            if let Some(&header) = self.plain.first_chunk() {
                let end = framing::HEADER + framing::body_length(header)?;
                if self.plain.len() >= end {
                    let rest = self.plain.split_off(end);
                    let mut record = std::mem::replace(&mut self.plain, rest);
                    record.drain(..framing::HEADER);
                    return Ok(record);
                }
            }
            self.decrypt_next()?;
        }
    }

    /// How many messages have come. A long record is many.
    pub fn received(&self) -> u64 {
        self.received
    }

    fn decrypt_next(&mut self) -> io::Result<()> {
        loop {
            let length =
                self.sealed.first_chunk().map(|&bytes| usize::from(u16::from_be_bytes(bytes)));
            if let Some(message) =
                length.and_then(|length| self.sealed.get(LENGTH..LENGTH + length))
            {
                let mut piece = vec![0; message.len()];
                let length =
                    self.keys.read_message(self.received, message, &mut piece).map_err(refused)?;
                self.plain.extend_from_slice(&piece[..length]);
                self.sealed.drain(..LENGTH + piece.len());
                self.received += 1;
                return Ok(());
            }
            let mut chunk = [0; 1 << 14];
            match self.source.read(&mut chunk)? {
                0 => {
                    return Err(io::Error::new(
                        ErrorKind::UnexpectedEof,
                        "the connection was closed",
                    ));
                }
                count => self.sealed.extend_from_slice(&chunk[..count]),
            }
        }
    }
}
