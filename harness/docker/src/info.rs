//! What an engine says of itself.

use anyhow::Result;
use serde::Deserialize;

use crate::Client;

#[derive(Clone, Debug, Default)]
pub struct EngineInfo {
    /// Of its host.
    pub name: String,
    /// As `uname -m` gives it.
    pub architecture: String,
    pub operating_system: Option<String>,
    pub kernel_version: Option<String>,
    pub security_options: Option<Vec<String>>,
    pub cores: usize,
    /// `None` unless it is an active member of a Swarm.
    pub swarm: Option<Membership>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Membership {
    pub is_manager: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Info {
    name: Option<String>,
    architecture: Option<String>,
    operating_system: Option<String>,
    kernel_version: Option<String>,
    security_options: Option<Vec<String>>,
    #[serde(rename = "NCPU")]
    cores: Option<usize>,
    swarm: Option<Swarm>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Swarm {
    local_node_state: String,
    control_available: bool,
}

impl Client {
    pub fn info(&self) -> Result<EngineInfo> {
        Ok(self.tasks.block_on(self.get::<Info>("/info", &[]))?.into())
    }
}

impl From<Info> for EngineInfo {
    fn from(info: Info) -> EngineInfo {
        let swarm = info.swarm.filter(|swarm| swarm.local_node_state == "active");
        EngineInfo {
            name: info.name.unwrap_or_default(),
            architecture: as_uname(&info.architecture.unwrap_or_default()),
            operating_system: info.operating_system,
            kernel_version: info.kernel_version,
            cores: info.cores.unwrap_or_default(),
            security_options: info.security_options,
            swarm: swarm.map(|swarm| Membership { is_manager: swarm.control_available }),
        }
    }
}

/// Podman gives Go's name for an architecture.
pub(crate) fn as_uname(architecture: &str) -> String {
    let name = match architecture {
        "amd64" => "x86_64",
        "arm64" => "aarch64",
        "386" => "i686",
        "loong64" => "loongarch64",
        same => same,
    };
    name.to_owned()
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    #[test]
    fn values_that_docker_never_gives_are_passed_over() {
        let answer = json!({
            "Architecture": "arm64",
            "CgroupDriver": "another",
            "MemTotal": "much",
            "SecurityOptions": ["name=seccomp,profile=default", "name=selinux"],
            "Swarm": {"LocalNodeState": "unheard of", "RemoteManagers": null},
        });
        let info = EngineInfo::from(from_value::<Info>(answer).unwrap());
        assert_eq!((&*info.architecture, info.swarm), ("aarch64", None));
    }
}
