//! What carries a network's traffic.

use std::fmt;
use std::str::FromStr;

use icn_protocol::options::OptionSpec;
use serde::{Deserialize, Serialize};

use crate::scope::Scope;
use crate::shared::{DATA_SIZE, FORWARDING, MULTIPATH};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Plane {
    /// Routers forward Interests and Data.
    #[default]
    Ndn,
    /// Routers write their routes into the kernel, which forwards IP packets.
    Ip,
}

impl Plane {
    pub const WORDS: &[(&str, Plane)] = &[("ndn", Plane::Ndn), ("ip", Plane::Ip)];

    /// Whether the option of our router that has this key has any effect in this plane.
    pub fn heeds(self, key: &str) -> bool {
        let is = |spec: &OptionSpec| Scope::of_key(key).0 == spec.name;
        match self {
            Plane::Ndn => !is(&MULTIPATH),
            Plane::Ip => is(&MULTIPATH) || is(&DATA_SIZE) || !FORWARDING.iter().any(is),
        }
    }

    pub fn is_ndn(&self) -> bool {
        *self == Plane::Ndn
    }
}

impl fmt::Display for Plane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if self.is_ndn() { "ndn" } else { "ip" })
    }
}

impl FromStr for Plane {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Plane, &'static str> {
        let found = Plane::WORDS.iter().find(|(word, _)| word.eq_ignore_ascii_case(text));
        found.map(|&(_, plane)| plane).ok_or("a plane is `ndn` or `ip`")
    }
}
