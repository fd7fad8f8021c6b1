//! A container that acts on its engine's host, as root there would.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use bollard::models::{
    ContainerCreateBody, HostConfig, HostConfigLogConfig, Mount, MountType, ResourcesUlimits,
};
use bollard::query_parameters::UploadToContainerOptions;

use crate::client::if_present;
use crate::container::{NO_SELINUX_LABEL, bind};
use crate::{Client, Labels, archive};

/// The kernel's usual ceiling, `fs.nr_open`.
const OPEN_FILES: i64 = 1 << 20;
const LONGEST_LOG: &str = "1m";
/// What a sandbox may withhold from an engine that runs in it.
const OFTEN_WITHHELD: [&str; 7] = [
    "MAC_ADMIN",
    "MAC_OVERRIDE",
    "SYS_BOOT",
    "SYS_MODULE",
    "SYS_RAWIO",
    "SYS_RESOURCE",
    "SYS_TIME",
];

/// It has every capability, the host's pid, network and user namespaces, and a read-only root.
#[derive(Clone)]
pub struct Privileged {
    pub name: String,
    pub image: String,
    /// It replaces the image's own entry point.
    pub command: Vec<String>,
    /// Each as `NAME=value`.
    pub variables: Vec<String>,
    pub labels: Labels,
    /// Where it has an anonymous volume, which is removed with it.
    pub volume: PathBuf,
    /// Where it has the host's `/`, writable and with all that is mounted under it.
    pub host_root: PathBuf,
    /// On the host, and in the container.
    pub engine_socket: (PathBuf, PathBuf),
    /// Put into the volume before it starts, for root alone. `docker inspect` does not show them.
    pub files: Vec<(String, Vec<u8>)>,
}

/// What is asked for first, and done without on a host that refuses it.
#[derive(Clone, Copy)]
struct Wishes {
    /// To see what the host mounts later. The host's `/` must be a shared or slave mount.
    later_mounts: bool,
    /// An engine that is itself confined cannot give more than it has, and then passes that on.
    many_files: bool,
    /// Docker 20.10 takes `--privileged` to mean every capability, even one that it lacks itself.
    every_capability: bool,
}

impl Client {
    /// After a failure the container is not left behind.
    pub fn start_privileged(&self, container: Privileged) -> Result<()> {
        let mut wishes = Wishes { later_mounts: true, many_files: true, every_capability: true };
        loop {
            let Err(error) = self.tasks.block_on(self.try_privileged(&container, wishes)) else {
                return Ok(());
            };
            let reason = format!("{error:#}");
            if wishes.later_mounts && reason.contains("not a shared or slave mount") {
                wishes.later_mounts = false;
            } else if wishes.many_files && reason.contains("rlimit") {
                wishes.many_files = false;
            } else if wishes.every_capability && reason.contains("unable to apply caps") {
                // Raising the limit takes one of those that are withheld.
                (wishes.every_capability, wishes.many_files) = (false, false);
            } else {
                return Err(error);
            }
        }
    }

    async fn try_privileged(&self, container: &Privileged, wishes: Wishes) -> Result<()> {
        let id = self.create(&container.name, definition(container, wishes)).await?;
        let Err(error) = self.fill_and_start(&id, container).await else { return Ok(()) };
        match if_present(self.remove(&id).await) {
            Ok(_) => Err(error),
            Err(other) => Err(error.context(format!("{} is left ({other})", container.name))),
        }
    }

    async fn fill_and_start(&self, id: &str, container: &Privileged) -> Result<()> {
        if !container.files.is_empty() {
            let path = container.volume.to_string_lossy().into_owned();
            let options = UploadToContainerOptions { path, ..Default::default() };
            let files = bollard::body_full(archive::of(&container.files, 0o600)?.into());
            let upload = self.docker.upload_to_container(id, Some(options), files);
            upload.await.context("Docker cannot put files into a container")?;
        }
        self.docker.start_container(id, None).await.context("Docker cannot start a container")
    }
}

fn definition(container: &Privileged, wishes: Wishes) -> ContainerCreateBody {
    let host = || Some("host".to_owned());
    let volume = Mount {
        typ: Some(MountType::VOLUME),
        target: Some(container.volume.to_string_lossy().into_owned()),
        ..Mount::default()
    };
    // As a `Mount` with options, Podman 4.3 would bind it without what is mounted under it.
    let options = if wishes.later_mounts { "rw,rslave" } else { "rw" };
    let host_root = format!("/:{}:{options}", container.host_root.display());
    let (socket, socket_inside) = &container.engine_socket;
    let open_files = ResourcesUlimits {
        name: Some("nofile".to_owned()),
        soft: Some(OPEN_FILES),
        hard: Some(OPEN_FILES),
    };
    ContainerCreateBody {
        image: Some(container.image.clone()),
        entrypoint: Some(container.command.clone()),
        env: Some(container.variables.clone()),
        labels: Some(container.labels.clone()),
        host_config: Some(HostConfig {
            pid_mode: host(),
            network_mode: host(),
            userns_mode: host(),
            init: Some(false),
            readonly_rootfs: Some(true),
            binds: Some(vec![host_root]),
            mounts: Some(vec![volume, bind(socket, socket_inside, false)]),
            ulimits: wishes.many_files.then(|| vec![open_files]),
            log_config: Some(HostConfigLogConfig {
                typ: Some("json-file".to_owned()),
                config: Some(HashMap::from([("max-size".to_owned(), LONGEST_LOG.to_owned())])),
            }),
            ..rights(wishes)
        }),
        ..ContainerCreateBody::default()
    }
}

fn rights(wishes: Wishes) -> HostConfig {
    let words = |words: &[&str]| Some(words.iter().map(|&word| word.to_owned()).collect());
    if wishes.every_capability {
        let security_opt = words(&[NO_SELINUX_LABEL]);
        return HostConfig { privileged: Some(true), security_opt, ..HostConfig::default() };
    }
    HostConfig {
        cap_add: words(&["ALL"]),
        cap_drop: words(&OFTEN_WITHHELD),
        security_opt: words(&[NO_SELINUX_LABEL, "seccomp=unconfined", "apparmor=unconfined"]),
        device_cgroup_rules: words(&["a *:* rwm"]),
        masked_paths: words(&[]),
        readonly_paths: words(&[]),
        ..HostConfig::default()
    }
}
