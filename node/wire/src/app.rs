//! What passes over a router's local socket: packets as NFD frames them, and the commands of NFD's
//! management protocol and of MGMP.

use std::time::Duration;

use super::data_frame::{CONGESTION_MARK, TRACE};
use super::frame::{FRAGMENT, LP_PACKET, skip_field};
use super::management::{
    CONTROL_PARAMETERS, CONTROL_RESPONSE, COST, COUNT, ControlParameters, EXPIRATION_PERIOD,
    FACE_PERSISTENCY, PERMANENT, STATUS_CODE, STATUS_TEXT,
};
use super::packet::{COMPONENT, Interest, MAX_PACKET, NAME};
use super::tlv::{self, Reader};
use super::{Header, Malformed, Reach};
use crate::Prefix;

const PIT_TOKEN: u64 = 98;
const MAX_TOKEN: usize = 32;
const INCOMING_FACE: u64 = 812;
/// The type that IncomingFaceId had before NFD 22.
const OLD_INCOMING_FACE: u64 = 817;
const NEXT_HOP_FACE: u64 = 816;
const CACHE_POLICY: u64 = 820;
const CACHE_POLICY_TYPE: u64 = 821;
const NO_CACHE: u64 = 1;

/// Where clients that find no Unix socket look for their forwarder, on loopback.
pub const TCP_PORT: u16 = 6363;
/// The socket's name, in a router's directory.
pub const SOCKET: &str = "nfd.sock";
/// The longest element that a local socket carries: a packet, and room for its header.
pub const MAX_ELEMENT: usize = MAX_PACKET + 512;

/// The length of the first element of a stream, or `None` until all of it has come.
pub fn element_length(stream: &[u8]) -> Result<Option<usize>, Malformed> {
    let mut reader = Reader::new(stream);
    let Ok(length) = reader.var_number().and_then(|_| reader.var_number()) else {
        return Ok(None);
    };
    let total = length.saturating_add((stream.len() - reader.rest().len()) as u64);
    match usize::try_from(total) {
        Ok(total @ ..=MAX_ELEMENT) => Ok((total <= stream.len()).then_some(total)),
        _ => Err(Malformed::TooLong),
    }
}

/// NDNLPv2's fields that tell a forwarder how to treat a packet, or an application how it came.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Marks {
    pub congestion: Option<u64>,
    /// CachePolicy NoCache, on Data.
    pub no_cache: bool,
    /// The face that an Interest is to leave by.
    pub next_hop: Option<u64>,
    pub incoming_face: Option<u64>,
}

impl Marks {
    /// Gives `false` if the field is none of these.
    fn decode(&mut self, kind: u64, value: &[u8]) -> Result<bool, Malformed> {
        match kind {
            CONGESTION_MARK => self.congestion = Some(tlv::number(value)?),
            NEXT_HOP_FACE => self.next_hop = Some(tlv::number(value)?),
            INCOMING_FACE | OLD_INCOMING_FACE => self.incoming_face = Some(tlv::number(value)?),
            CACHE_POLICY => {
                self.no_cache =
                    tlv::number(Reader::new(value).expect(CACHE_POLICY_TYPE)?)? == NO_CACHE;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn encode(&self, out: &mut Vec<u8>) {
        if let Some(face) = self.incoming_face {
            tlv::put_number(out, INCOMING_FACE, face);
        }
        if let Some(face) = self.next_hop {
            tlv::put_number(out, NEXT_HOP_FACE, face);
        }
        if self.no_cache {
            tlv::put_nested(out, CACHE_POLICY, |out| {
                tlv::put_number(out, CACHE_POLICY_TYPE, NO_CACHE)
            });
        }
        if let Some(mark) = self.congestion {
            tlv::put_number(out, CONGESTION_MARK, mark);
        }
    }
}

/// A packet on a local socket, bare or in an LpPacket.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Envelope<'a> {
    pub token: Option<&'a [u8]>,
    /// The Data that answers this Interest is to come with its trace.
    pub wants_trace: bool,
    pub header: Header,
    pub marks: Marks,
    /// Empty in an LpPacket that carries nothing.
    pub packet: &'a [u8],
}

impl<'a> Envelope<'a> {
    pub fn decode(bytes: &'a [u8]) -> Result<Envelope<'a>, Malformed> {
        let mut envelope = Envelope::default();
        let Ok(fields) = Reader::new(bytes).expect(LP_PACKET) else {
            return Ok(Envelope { packet: bytes, ..envelope });
        };
        for field in Reader::new(fields) {
            match field? {
                (FRAGMENT, value) => envelope.packet = value,
                (PIT_TOKEN, value) if value.len() <= MAX_TOKEN => envelope.token = Some(value),
                (TRACE, []) => envelope.wants_trace = true,
                (kind, value) if envelope.marks.decode(kind, value)? => {}
                (kind, value) => match Header::decode(kind, value)? {
                    Some(header) => envelope.header = header,
                    None => skip_field(kind)?,
                },
            }
        }
        Ok(envelope)
    }

    pub fn encode(&self) -> Vec<u8> {
        if *self == (Envelope { packet: self.packet, ..Envelope::default() }) {
            return self.packet.to_vec();
        }
        let mut bytes = Vec::new();
        tlv::put_nested(&mut bytes, LP_PACKET, |out| {
            if let Some(token) = self.token {
                tlv::put(out, PIT_TOKEN, token);
            }
            // The fields go in the order of their types.
            if let Header::Nack(_) = self.header {
                self.header.encode(out);
                self.marks.encode(out);
            } else {
                self.marks.encode(out);
                self.header.encode(out);
            }
            if self.wants_trace {
                tlv::put(out, TRACE, &[]);
            }
            tlv::put(out, FRAGMENT, self.packet);
        });
        bytes
    }
}

/// The ControlParameters of MGMP.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameters {
    pub name: Prefix,
    /// ExpirationPeriod: MGMP's delete timer.
    pub expires: Option<Duration>,
    /// FacePersistency permanent: a membership that outlasts the socket.
    pub lasting: bool,
    /// For MGMP's send: Cost is a number of links, and Count a number of anchors.
    pub reach: Reach,
}

impl Parameters {
    pub fn new(name: Prefix) -> Parameters {
        Parameters { name, expires: None, lasting: false, reach: Reach::All }
    }

    pub fn decode(component: &[u8]) -> Result<Parameters, Malformed> {
        let mut fields = Reader::new(Reader::new(component).expect(CONTROL_PARAMETERS)?);
        let name = Prefix::from_wire(fields.expect(NAME)?).map_err(|_| Malformed::Value(NAME))?;
        let mut parameters = Parameters::new(name);
        for field in fields {
            match field? {
                (EXPIRATION_PERIOD, value) => {
                    parameters.expires = Some(Duration::from_millis(tlv::number(value)?));
                }
                (FACE_PERSISTENCY, value) => parameters.lasting = tlv::number(value)? == PERMANENT,
                (COST, value) => parameters.reach = Reach::Within(tlv::number(value)?),
                (COUNT, value) => parameters.reach = Reach::Anchors(tlv::number(value)?),
                _ => {}
            }
        }
        Ok(parameters)
    }

    /// The Interest `/localhost/<words>/<these parameters>`, which carries `content` if given.
    pub fn command(&self, words: &[&str], content: Option<&[u8]>) -> Vec<u8> {
        let mut name = Vec::new();
        for word in ["localhost"].iter().chain(words) {
            tlv::put(&mut name, COMPONENT, word.as_bytes());
        }
        tlv::put_nested(&mut name, COMPONENT, |out| {
            tlv::put_nested(out, CONTROL_PARAMETERS, |out| {
                tlv::put(out, NAME, self.name.as_wire());
                match self.reach {
                    Reach::All => {}
                    Reach::Within(links) => tlv::put_number(out, COST, links),
                    Reach::Anchors(count) => tlv::put_number(out, COUNT, count),
                }
                if let Some(period) = self.expires {
                    tlv::put_millis(out, EXPIRATION_PERIOD, period);
                }
                if self.lasting {
                    tlv::put_number(out, FACE_PERSISTENCY, PERMANENT);
                }
            });
        });
        let (name, tail) = match content {
            Some(content) => Interest::with_parameters(&name, content),
            None => (name, Vec::new()),
        };
        Interest { name: &name, tail: &tail, ..Interest::default() }.encode()
    }
}

/// A ControlResponse, which is the content of the Data that answers a command.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    /// As in HTTP: 200 is success.
    pub code: u64,
    pub text: String,
}

impl Answer {
    pub const OK: u64 = 200;
    /// There is no such member, or no anchor can be reached.
    pub const NOT_FOUND: u64 = 404;

    pub fn decode(content: &[u8]) -> Result<Answer, Malformed> {
        let mut fields = Reader::new(Reader::new(content).expect(CONTROL_RESPONSE)?);
        let code = tlv::number(fields.expect(STATUS_CODE)?)?;
        Ok(Answer { code, text: String::from_utf8_lossy(fields.expect(STATUS_TEXT)?).into_owned() })
    }

    /// python-ndn cannot read an answer without a body, so even a refusal has one.
    pub fn encode(&self, body: &ControlParameters) -> Vec<u8> {
        let mut content = Vec::new();
        tlv::put_nested(&mut content, CONTROL_RESPONSE, |out| {
            tlv::put_number(out, STATUS_CODE, self.code);
            tlv::put(out, STATUS_TEXT, self.text.as_bytes());
            body.encode(out);
        });
        content
    }
}
