//! What results keep of the machines that made them.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::numbers::counted;

/// A kind of machine.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Host {
    pub kernel: String,
    pub cores: usize,
    pub cpu: String,
}

/// One machine.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct NamedHost {
    pub name: String,
    #[serde(flatten)]
    pub kind: Host,
    /// Where the routers ran, if this machine drove them through agents.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lab_hosts: Vec<String>,
}

/// Where, and by which build, a run was carried on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Resumption {
    #[serde(flatten)]
    pub host: Host,
    pub harness_commit: Option<String>,
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}, kernel {}", self.cpu, counted(self.cores, "core", "cores"), self.kernel)
    }
}
