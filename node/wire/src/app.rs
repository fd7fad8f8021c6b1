//! What passes over a router's local socket: packets as NFD frames them, and the commands of NFD's
//! management protocol and of MGMP.

use std::time::Duration;

use super::data_frame::TRACE;
use super::frame::{FRAGMENT, LP_PACKET, skip_field};
use super::packet::{COMPONENT, Interest, MAX_PACKET, NAME};
use super::tlv::{self, Reader};
use super::{Header, Malformed, Reach};
use crate::Prefix;

const PIT_TOKEN: u64 = 98;
const MAX_TOKEN: usize = 32;
/// NFD's fields for choosing a face or a cache policy, which mean nothing here.
const IGNORED: [u64; 4] = [816, 817, 820, 821];
pub(super) const CONTROL_RESPONSE: u64 = 101;
const STATUS_CODE: u64 = 102;
const STATUS_TEXT: u64 = 103;
pub(super) const CONTROL_PARAMETERS: u64 = 104;
pub(super) const FACE_ID: u64 = 105;
pub(super) const COST: u64 = 106;
pub(super) const FLAGS: u64 = 108;
const EXPIRATION_PERIOD: u64 = 109;
const ORIGIN: u64 = 111;
const COUNT: u64 = 132;
const FACE_PERSISTENCY: u64 = 133;
const PERMANENT: u64 = 2;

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

/// A packet on a local socket, bare or in an LpPacket.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Envelope<'a> {
    pub token: Option<&'a [u8]>,
    /// The Data that answers this Interest is to come with its trace.
    pub wants_trace: bool,
    pub header: Header,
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
                (kind, _) if IGNORED.contains(&kind) => {}
                (kind, value) => match Header::decode(kind, value)? {
                    Some(header) => envelope.header = header,
                    None => skip_field(kind)?,
                },
            }
        }
        Ok(envelope)
    }

    pub fn encode(&self) -> Vec<u8> {
        if self.token.is_none() && !self.wants_trace && self.header == Header::None {
            return self.packet.to_vec();
        }
        let mut bytes = Vec::new();
        tlv::put_nested(&mut bytes, LP_PACKET, |out| {
            if let Some(token) = self.token {
                tlv::put(out, PIT_TOKEN, token);
            }
            self.header.encode(out);
            if self.wants_trace {
                tlv::put(out, TRACE, &[]);
            }
            tlv::put(out, FRAGMENT, self.packet);
        });
        bytes
    }
}

/// The ControlParameters that commands here use.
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

    /// The body names the prefix and the face, with the fields that NFD's clients insist on.
    pub fn encode(&self, prefix: Option<&Prefix>, face: u64) -> Vec<u8> {
        self.encode_with(prefix, &[(FACE_ID, face), (ORIGIN, 0), (COST, 0), (FLAGS, 1)])
    }

    /// The answer to `rib/unregister`, which ndn-cxx refuses if it has a cost or flags.
    pub fn encode_unregistered(&self, prefix: &Prefix, face: u64) -> Vec<u8> {
        self.encode_with(Some(prefix), &[(FACE_ID, face), (ORIGIN, 0)])
    }

    fn encode_with(&self, prefix: Option<&Prefix>, fields: &[(u64, u64)]) -> Vec<u8> {
        let mut content = Vec::new();
        tlv::put_nested(&mut content, CONTROL_RESPONSE, |out| {
            tlv::put_number(out, STATUS_CODE, self.code);
            tlv::put(out, STATUS_TEXT, self.text.as_bytes());
            tlv::put_nested(out, CONTROL_PARAMETERS, |out| {
                if let Some(prefix) = prefix {
                    tlv::put(out, NAME, prefix.as_wire());
                    for &(kind, value) in fields {
                        tlv::put_number(out, kind, value);
                    }
                }
            });
        });
        content
    }
}
