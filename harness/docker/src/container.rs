//! A container that has no network, no capability but `NET_RAW`, and one directory to write to.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use bollard::models::{ContainerCreateBody, HostConfig, HostConfigLogConfig, Mount, MountType};

/// Where a container has its directory.
const WORKING_DIRECTORY: &str = "/router";

pub struct Container {
    pub name: String,
    pub hostname: String,
    pub image: String,
    /// The one argument of the image's entry point.
    pub argument: String,
    /// Each as `NAME=value`.
    pub variables: Vec<String>,
    pub labels: HashMap<String, String>,
    /// On the host. The container works in it.
    pub directory: PathBuf,
    /// Other files and folders that it sees: each path on the host, and its path in the container.
    pub read_only: Vec<(PathBuf, PathBuf)>,
}

pub(crate) fn definition(container: Container) -> ContainerCreateBody {
    let words = |word: &str| Some(vec![word.to_owned()]);
    let no_ipv6 = || [("net.ipv6.conf.default.disable_ipv6".to_owned(), "1".to_owned())].into();
    let bind = |source: &Path, target: &Path, read_only: bool| Mount {
        typ: Some(MountType::BIND),
        source: Some(source.to_string_lossy().into_owned()),
        target: Some(target.to_string_lossy().into_owned()),
        read_only: Some(read_only),
        ..Mount::default()
    };
    let mut mounts = vec![bind(&container.directory, Path::new(WORKING_DIRECTORY), false)];
    mounts.extend(container.read_only.iter().map(|(source, target)| bind(source, target, true)));
    ContainerCreateBody {
        image: Some(container.image),
        cmd: words(&container.argument),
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
            cap_add: words("NET_RAW"),
            security_opt: words("no-new-privileges"),
            readonly_rootfs: Some(true),
            mounts: Some(mounts),
            sysctls: Path::new("/proc/sys/net/ipv6").exists().then(no_ipv6),
            log_config: Some(HostConfigLogConfig { typ: Some("none".to_owned()), config: None }),
            ..HostConfig::default()
        }),
        ..ContainerCreateBody::default()
    }
}
