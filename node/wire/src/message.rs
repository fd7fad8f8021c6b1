//! Hellos and routing messages: Interests named `/localhop/icn/<hello or protocol>/<digest>`.

use sha2::{Digest, Sha256};

use super::packet::{COMPONENT, INTEREST, NAME, NONCE, PARAMETERS, PARAMETERS_DIGEST};
use super::tlv::{self, Reader};
use super::{MAX_FRAGMENT, Malformed};
use crate::Entry;
use crate::RouterName;
use icn_protocol::host::{ROUTER, router_name};

const PROTOCOL: u64 = 132;
const WINDOW: u64 = 134;
const REPLY_WANTED: u64 = 136;

const SCOPE: [&[u8]; 2] = [b"localhop", b"icn"];
const HELLO: &str = "hello";

/// The most bytes in the name of a protocol.
pub const MAX_PROTOCOL_NAME: usize = 24;
/// The bytes of entries that fit in one frame, whatever the protocol's name.
pub const MAX_BATCH: usize = MAX_FRAGMENT - 96;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hello<'a> {
    pub router: RouterName,
    pub protocol: &'a str,
    /// How many routing frames may be in flight toward the sender.
    pub window: u64,
    pub reply_wanted: bool,
}

/// The payload of a frame, or of a run of fragments.
pub enum Message<'a> {
    Hello(Hello<'a>),
    /// The name of a protocol, and its entries.
    Routing(&'a str, Entries<'a>),
}

/// The entries of a routing message, decoded one at a time.
#[derive(Clone)]
pub struct Entries<'a>(Reader<'a>);

impl<'a> Entries<'a> {
    pub fn new(bytes: &'a [u8]) -> Entries<'a> {
        Entries(Reader::new(bytes))
    }
}

impl Iterator for Entries<'_> {
    type Item = Result<Entry, Malformed>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.0.next()?.and_then(|(kind, value)| Entry::decode(kind, value)))
    }
}

impl<'a> Message<'a> {
    pub fn decode(packet: &'a [u8]) -> Result<Message<'a>, Malformed> {
        let mut fields = Reader::new(Reader::new(packet).expect(INTEREST)?);
        let mut name = Reader::new(fields.expect(NAME)?);
        for component in SCOPE {
            if name.expect(COMPONENT)? != component {
                return Err(Malformed::Value(NAME));
            }
        }
        let topic = name.expect(COMPONENT)?;
        let digest = name.expect(PARAMETERS_DIGEST)?;
        fields.expect(NONCE)?;
        if Sha256::digest(fields.rest()).as_slice() != digest {
            return Err(Malformed::Value(PARAMETERS_DIGEST));
        }
        let parameters = fields.expect(PARAMETERS)?;
        if topic == HELLO.as_bytes() {
            Hello::decode(parameters).map(Message::Hello)
        } else {
            Ok(Message::Routing(protocol(topic)?, Entries::new(parameters)))
        }
    }

    /// The name of the protocol that its sender runs.
    pub fn protocol(&self) -> &'a str {
        match self {
            Message::Hello(hello) => hello.protocol,
            Message::Routing(protocol, _) => protocol,
        }
    }

    /// The routing message that carries these encoded entries.
    pub fn routing(protocol: &str, entries: &[u8], nonce: u32) -> Vec<u8> {
        interest(protocol, entries, nonce)
    }
}

impl<'a> Hello<'a> {
    fn decode(parameters: &'a [u8]) -> Result<Hello<'a>, Malformed> {
        let mut fields = Reader::new(parameters);
        let mut hello = Hello {
            router: router_name(fields.expect(ROUTER)?)?,
            protocol: protocol(fields.expect(PROTOCOL)?)?,
            window: tlv::number(fields.expect(WINDOW)?)?,
            reply_wanted: false,
        };
        for field in fields {
            let (kind, _) = field?;
            match kind {
                REPLY_WANTED => hello.reply_wanted = true,
                other => tlv::skip(other)?,
            }
        }
        Ok(hello)
    }

    pub fn encode(&self, nonce: u32) -> Vec<u8> {
        let mut fields = Vec::new();
        tlv::put(&mut fields, ROUTER, self.router.as_str().as_bytes());
        tlv::put(&mut fields, PROTOCOL, self.protocol.as_bytes());
        tlv::put_number(&mut fields, WINDOW, self.window);
        if self.reply_wanted {
            tlv::put(&mut fields, REPLY_WANTED, &[]);
        }
        interest(HELLO, &fields, nonce)
    }
}

fn protocol(name: &[u8]) -> Result<&str, Malformed> {
    str::from_utf8(name).map_err(|_| Malformed::Value(PROTOCOL))
}

fn interest(topic: &str, parameters: &[u8], nonce: u32) -> Vec<u8> {
    let mut header = Vec::new();
    tlv::put_header(&mut header, PARAMETERS, parameters.len());
    let digest = Sha256::new_with_prefix(&header).chain_update(parameters).finalize();
    let mut packet = Vec::with_capacity(parameters.len() + MAX_FRAGMENT - MAX_BATCH);
    tlv::put_nested(&mut packet, INTEREST, |out| {
        tlv::put_nested(out, NAME, |out| {
            for component in SCOPE.into_iter().chain([topic.as_bytes()]) {
                tlv::put(out, COMPONENT, component);
            }
            tlv::put(out, PARAMETERS_DIGEST, &digest);
        });
        tlv::put(out, NONCE, &nonce.to_be_bytes());
        out.extend_from_slice(&header);
        out.extend_from_slice(parameters);
    });
    packet
}
