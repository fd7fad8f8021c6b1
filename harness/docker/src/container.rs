//! A container that has no network, few capabilities, and one directory to write to.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use bollard::models::{
    ContainerCreateBody, HealthConfig, HostConfig, HostConfigLogConfig, Mount, MountType,
};

/// Where a container has its directory.
const WORKING_DIRECTORY: &str = "/router";
/// With SELinux's usual label, a container is sure to reach only files that are relabelled for it.
/// Routers also see the host's system and the user's files, which must never be relabelled.
pub(crate) const NO_SELINUX_LABEL: &str = "label=disable";

#[derive(Clone)]
pub struct Container {
    pub name: String,
    pub hostname: String,
    pub image: String,
    /// It replaces the image's own entry point.
    pub command: Vec<String>,
    /// Beside `NET_RAW`.
    pub capabilities: Vec<String>,
    /// Of its network namespace.
    pub sysctls: HashMap<String, String>,
    /// Each as `NAME=value`.
    pub variables: Vec<String>,
    pub labels: HashMap<String, String>,
    /// On the host. The container works in it.
    pub directory: PathBuf,
    /// Other files and folders that it sees: each path on the host, and its path in the container.
    pub read_only: Vec<(PathBuf, PathBuf)>,
    /// The same, for parts of its directory that it sees at other paths too.
    pub writable: Vec<(PathBuf, PathBuf)>,
}

pub(crate) fn definition(container: Container) -> ContainerCreateBody {
    let words = |word: &str| Some(vec![word.to_owned()]);
    let mut mounts = vec![bind(&container.directory, Path::new(WORKING_DIRECTORY), false)];
    mounts.extend(container.read_only.iter().map(|(source, target)| bind(source, target, true)));
    mounts.extend(container.writable.iter().map(|(source, target)| bind(source, target, false)));
    let mut capabilities = BTreeSet::from_iter(container.capabilities);
    capabilities.insert("NET_RAW".to_owned());
    ContainerCreateBody {
        image: Some(container.image),
        entrypoint: Some(container.command),
        // Whatever a user's image says of these two.
        user: Some("0:0".to_owned()),
        healthcheck: Some(HealthConfig { test: words("NONE"), ..HealthConfig::default() }),
        env: Some(container.variables),
        hostname: Some(container.hostname),
        working_dir: Some(WORKING_DIRECTORY.to_owned()),
        labels: Some(container.labels),
        // It still gets a network namespace of its own, in half the time of the mode `none` alone.
        network_disabled: Some(true),
        host_config: Some(HostConfig {
            network_mode: Some("none".to_owned()),
            ipc_mode: Some("none".to_owned()),
            // An engine that remaps users would shut the init out of its directory.
            userns_mode: Some("host".to_owned()),
            init: Some(false),
            cap_drop: words("ALL"),
            cap_add: Some(Vec::from_iter(capabilities)),
            security_opt: Some(["no-new-privileges", NO_SELINUX_LABEL].map(str::to_owned).into()),
            readonly_rootfs: Some(true),
            mounts: Some(mounts),
            sysctls: Some(container.sysctls),
            log_config: Some(HostConfigLogConfig { typ: Some("none".to_owned()), config: None }),
            ..HostConfig::default()
        }),
        ..ContainerCreateBody::default()
    }
}

pub(crate) fn bind(source: &Path, target: &Path, read_only: bool) -> Mount {
    Mount {
        typ: Some(MountType::BIND),
        source: Some(source.to_string_lossy().into_owned()),
        target: Some(target.to_string_lossy().into_owned()),
        read_only: Some(read_only),
        ..Mount::default()
    }
}
