//! The elements of NFD's management protocol: the parameters of its commands, and the types of the
//! fields in its status datasets.

use super::Malformed;
use super::packet::NAME;
use super::tlv::{self, Reader};
use crate::Prefix;

pub const CONTROL_RESPONSE: u64 = 101;
pub const STATUS_CODE: u64 = 102;
pub const STATUS_TEXT: u64 = 103;
pub const CONTROL_PARAMETERS: u64 = 104;
pub const FACE_ID: u64 = 105;
pub const COST: u64 = 106;
pub const STRATEGY: u64 = 107;
pub const FLAGS: u64 = 108;
pub const EXPIRATION_PERIOD: u64 = 109;
pub const ORIGIN: u64 = 111;
pub const MASK: u64 = 112;
pub const URI: u64 = 114;
pub const CAPACITY: u64 = 131;
pub const COUNT: u64 = 132;
pub const FACE_PERSISTENCY: u64 = 133;
pub const MTU: u64 = 137;

/// Values of FacePersistency.
pub const ON_DEMAND: u64 = 1;
pub const PERMANENT: u64 = 2;

/// Flags of a route: longer prefixes may use it too.
pub const CHILD_INHERIT: u64 = 1;
/// Its prefix may use no route of a shorter one.
pub const CAPTURE: u64 = 2;

/// What a command asks for, or what its answer says was done.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ControlParameters {
    pub name: Option<Prefix>,
    pub face: Option<u64>,
    pub origin: Option<u64>,
    pub cost: Option<u64>,
    pub capacity: Option<u64>,
    pub count: Option<u64>,
    pub flags: Option<u64>,
    /// Which of the flags are meant.
    pub mask: Option<u64>,
    pub strategy: Option<Prefix>,
    /// In milliseconds.
    pub expiration: Option<u64>,
    pub persistency: Option<u64>,
    pub mtu: Option<u64>,
}

impl ControlParameters {
    /// Reads the whole element. Fields that are not known are passed over.
    pub fn decode(element: &[u8]) -> Result<ControlParameters, Malformed> {
        let name = |value| Prefix::from_wire(value).map_err(|_| Malformed::Value(NAME));
        let mut all = ControlParameters::default();
        for field in Reader::new(Reader::new(element).expect(CONTROL_PARAMETERS)?) {
            let (kind, value) = field?;
            match kind {
                NAME => all.name = Some(name(value)?),
                STRATEGY => all.strategy = Some(name(Reader::new(value).expect(NAME)?)?),
                FACE_ID => all.face = Some(tlv::number(value)?),
                ORIGIN => all.origin = Some(tlv::number(value)?),
                COST => all.cost = Some(tlv::number(value)?),
                CAPACITY => all.capacity = Some(tlv::number(value)?),
                COUNT => all.count = Some(tlv::number(value)?),
                FLAGS => all.flags = Some(tlv::number(value)?),
                MASK => all.mask = Some(tlv::number(value)?),
                EXPIRATION_PERIOD => all.expiration = Some(tlv::number(value)?),
                FACE_PERSISTENCY => all.persistency = Some(tlv::number(value)?),
                MTU => all.mtu = Some(tlv::number(value)?),
                _ => {}
            }
        }
        Ok(all)
    }

    /// Appends the whole element.
    pub fn encode(&self, out: &mut Vec<u8>) {
        tlv::put_nested(out, CONTROL_PARAMETERS, |out| {
            if let Some(name) = &self.name {
                tlv::put(out, NAME, name.as_wire());
            }
            put_present(out, &[(FACE_ID, self.face), (ORIGIN, self.origin), (COST, self.cost)]);
            put_present(out, &[(CAPACITY, self.capacity), (COUNT, self.count)]);
            put_present(out, &[(FLAGS, self.flags), (MASK, self.mask)]);
            if let Some(strategy) = &self.strategy {
                tlv::put_nested(out, STRATEGY, |out| tlv::put(out, NAME, strategy.as_wire()));
            }
            put_present(out, &[(EXPIRATION_PERIOD, self.expiration)]);
            put_present(out, &[(FACE_PERSISTENCY, self.persistency), (MTU, self.mtu)]);
        });
    }

    /// The value that the command gives this flag, if its mask selects it.
    pub fn flag(&self, flag: u64) -> Option<bool> {
        (self.mask? & flag != 0).then_some(self.flags? & flag != 0)
    }
}

fn put_present(out: &mut Vec<u8>, fields: &[(u64, Option<u64>)]) {
    for &(kind, value) in fields {
        if let Some(value) = value {
            tlv::put_number(out, kind, value);
        }
    }
}
