//! What applications do to one forwarder. Faces are numbered from 0.

use std::fmt;

use icn_wire::NackReason;
use icn_wire::management::ControlParameters;

pub const FACES: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct Ask {
    pub name: String,
    pub can_be_prefix: bool,
    pub must_be_fresh: bool,
    pub nonce: Option<u32>,
    pub lifetime: Option<u64>,
    pub hop_limit: Option<u8>,
    pub hints: Vec<&'static str>,
    /// It asks for this packet by its digest.
    pub digest_of: Option<Content>,
    /// It has parameters, and their digest is right or wrong.
    pub parameters: Option<bool>,
    pub token: Option<u8>,
    pub mark: Option<u64>,
    pub next_hop: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
pub struct Content {
    pub byte: u8,
    pub freshness: u64,
}

#[derive(Clone, Debug)]
pub struct Reply {
    /// `None` answers the last Interest that the face got.
    pub name: Option<String>,
    /// A component is added to that Interest's name.
    pub is_longer: bool,
    pub content: Content,
    pub no_cache: bool,
    pub mark: Option<u64>,
}

pub enum Step {
    Interest(usize, Ask),
    Data(usize, Reply),
    /// Of the last Interest that the face got.
    Nack(usize, NackReason),
    /// A FaceId in the parameters is a face's number here.
    Command(usize, [&'static str; 2], ControlParameters),
    /// That of this module.
    Dataset(&'static str),
    /// The application ends, and another takes its number.
    Reconnect(usize),
    /// In milliseconds.
    Wait(u64),
}

/// Leaves out the fields that are not set.
fn brief(value: &impl fmt::Debug) -> String {
    let text = format!("{value:?}").replace(" }", ", }");
    let is_unset =
        |field: &&str| [": None", ": false", ": []"].iter().any(|end| field.ends_with(end));
    text.split(", ").filter(|field| !is_unset(field)).collect::<Vec<_>>().join(" ")
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Step::Interest(face, ask) => write!(f, "{face}: {}", brief(ask)),
            Step::Data(face, reply) => write!(f, "{face}: {}", brief(reply)),
            Step::Nack(face, reason) => write!(f, "{face}: Nack {reason:?}"),
            Step::Command(face, [module, verb], asked) => {
                write!(f, "{face}: {module}/{verb} {}", brief(asked))
            }
            Step::Dataset(module) => write!(f, "{module}/list"),
            Step::Reconnect(face) => write!(f, "{face}: reconnects"),
            Step::Wait(millis) => write!(f, "{millis} ms pass"),
        }
    }
}
