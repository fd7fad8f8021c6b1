//! The Docker runtime. The engine makes the containers, with no network; the harness wires them.

mod engine;
mod image;

use std::cell::Cell;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use bollard::errors::Error::DockerResponseServerError;
use bollard::models::{
    ContainerCreateBody, ContainerSummary, HostConfig, HostConfigLogConfig, Mount, MountType,
};
use bollard::query_parameters::{
    CreateContainerOptions, ListContainersOptions, RemoveContainerOptions,
};
use futures_util::{StreamExt, future, stream};
use nix::unistd::geteuid;

use crate::container::{INIT_ENTRY, Order, router_directory};

pub use engine::Engine;
use icn_network::interrupt;
use icn_topology::RouterId;

use super::{Progress, Runtime, SMALL_MALLOC_CACHE, Site, containers, socket};
use image::Image;

const OWNER_LABEL: &str = "icn-harness.owner";
const STATE_LABEL: &str = "icn-harness.state";
const LAB_LABEL: &str = "icn-harness.lab";
/// Where a container has its router's directory.
const WORKING_DIRECTORY: &str = "/router";
/// Calls to the engine under way at one time.
const AT_ONCE: usize = 8;
const PAUSE: Duration = Duration::from_millis(20);

/// A lab's processes have been ended, but its engine could not be made to forget them.
#[derive(Debug, thiserror::Error)]
#[error(
    "the lab has been stopped, but Docker may still list its containers; run `harness down --all` \
     when the engine is back"
)]
pub struct Stranded;

impl Runtime for Engine {
    fn engine(&self) -> Option<&Path> {
        Some(&self.socket)
    }

    fn create(&mut self, site: &Site<'_>, progress: &mut dyn FnMut(Progress)) -> Result<()> {
        self.start_all(site, progress).map_err(|error| match socket::connect(&self.socket) {
            Err(absence) if socket::is_gone(&absence) => {
                error.context(format!("the Docker engine at {} has gone", self.socket.display()))
            }
            _ => error,
        })
    }
}

impl Engine {
    fn start_all(&self, site: &Site<'_>, progress: &mut dyn FnMut(Progress)) -> Result<()> {
        let image = image::ensure(self, progress)?;
        // A reboot empties the state directory, and leaves the engine its stopped containers.
        self.remove_all(site)?;
        // After a failure no call is begun, but none is dropped either: the engine would carry it
        // out all the same, perhaps after the clean-up.
        let failure = Cell::new(None);
        let failed = Cell::new(false);
        let (mut done, total) = (0, site.routers);
        let starts = stream::iter(RouterId::all(total))
            .take_while(|_| future::ready(!failed.get()))
            .map(|router| self.start(site, &image, router))
            .buffer_unordered(AT_ONCE);
        self.tasks.block_on(starts.for_each(|outcome| {
            done += 1;
            progress(Progress { stage: "containers", done, total });
            if let Err(error) = outcome
                && !failed.replace(true)
            {
                failure.set(Some(error));
            }
            future::ready(())
        }));
        failure.take().map_or(Ok(()), Err)
    }

    async fn start(&self, site: &Site<'_>, image: &Image, router: RouterId) -> Result<()> {
        interrupt::check()?;
        let options = CreateContainerOptions {
            name: Some(container_name(site, router)),
            ..CreateContainerOptions::default()
        };
        let created = self.docker.create_container(Some(options), definition(site, image, router));
        let id = created.await.context("Docker cannot create a container")?.id;
        self.docker.start_container(&id, None).await.context("Docker cannot start a container")?;
        let began = Instant::now();
        while containers::connect(site.directory, router).is_err() {
            tokio::time::sleep(PAUSE).await;
            interrupt::check()?;
            let state = self.docker.inspect_container(&id, None).await?.state.unwrap_or_default();
            ensure!(
                state.running == Some(true) && began.elapsed() < socket::PATIENCE,
                "a container did not start its init (exit status {}); check that containers may \
                 write to {}, which SELinux can forbid",
                state.exit_code.unwrap_or_default(),
                site.directory.display()
            );
        }
        Ok(())
    }

    /// The containers that have all these labels, running or not.
    fn list(&self, labels: HashMap<String, String>) -> Result<Vec<ContainerSummary>> {
        let wanted = labels.iter().map(|(label, value)| format!("{label}={value}")).collect();
        let filters = Some(HashMap::from([("label".to_owned(), wanted)]));
        let options = ListContainersOptions { all: true, filters, ..Default::default() };
        let listed = self.tasks.block_on(self.docker.list_containers(Some(options)));
        listed.context("Docker cannot list its containers")
    }

    fn remove_all(&self, site: &Site<'_>) -> Result<()> {
        let began = Instant::now();
        loop {
            let left = self.list(lab_labels(site))?;
            if left.is_empty() {
                return Ok(());
            }
            let removals = stream::iter(left.iter().filter_map(|found| found.id.as_ref()))
                .map(|id| {
                    let options = RemoveContainerOptions { force: true, ..Default::default() };
                    self.docker.remove_container(id, Some(options))
                })
                .buffer_unordered(AT_ONCE);
            for outcome in self.tasks.block_on(removals.collect::<Vec<_>>()) {
                match outcome {
                    // It is still being made, or is already being removed.
                    Err(DockerResponseServerError { status_code: 404 | 409, .. })
                        if began.elapsed() < socket::PATIENCE =>
                    {
                        std::thread::sleep(PAUSE);
                    }
                    outcome => outcome.context("Docker cannot remove a container")?,
                }
            }
        }
    }
}

pub fn remove(site: &Site<'_>, engine: &Path) -> Result<()> {
    let outcome = Engine::connect(engine).and_then(|engine| engine.remove_all(site));
    if outcome.is_err() {
        for router in RouterId::all(site.routers) {
            let _ = containers::send(site.directory, router, Order::Exit)
                .and_then(|stream| crate::container::read_answer(&stream));
        }
    }
    outcome.context(Stranded)
}

/// The labs of this user and state directory that the engine has containers of, with its socket.
/// With no engine to ask, there are none.
pub fn abandoned_labs(state: &Path) -> Vec<(String, std::path::PathBuf)> {
    let Ok(engine) = Engine::for_new_lab() else { return Vec::new() };
    let listed = engine.list(owner_labels(state)).unwrap_or_default();
    let names: BTreeSet<String> =
        listed.into_iter().filter_map(|found| found.labels?.remove(LAB_LABEL)).collect();
    names.into_iter().map(|name| (name, engine.socket.clone())).collect()
}

fn owner_labels(state: &Path) -> HashMap<String, String> {
    HashMap::from([
        (OWNER_LABEL.to_owned(), geteuid().to_string()),
        (STATE_LABEL.to_owned(), state.to_string_lossy().into_owned()),
    ])
}

fn lab_labels(site: &Site<'_>) -> HashMap<String, String> {
    let mut labels = owner_labels(site.directory.parent().unwrap_or(site.directory));
    labels.insert(LAB_LABEL.to_owned(), site.name.to_owned());
    labels
}

/// The lab's name is there for people. The pid of the command makes it unique.
fn container_name(site: &Site<'_>, router: RouterId) -> String {
    let lab: String = site.name.chars().filter(char::is_ascii_alphanumeric).take(24).collect();
    format!("harness-{lab}-{}-r{router}", std::process::id())
}

fn definition(site: &Site<'_>, image: &Image, router: RouterId) -> ContainerCreateBody {
    let words = |word: &str| Some(vec![word.to_owned()]);
    let directory = router_directory(router);
    let no_ipv6 = || [("net.ipv6.conf.default.disable_ipv6".to_owned(), "1".to_owned())].into();
    let variables = [("LD_LIBRARY_PATH", image.library_path.as_str()), SMALL_MALLOC_CACHE];
    let mount = Mount {
        typ: Some(MountType::BIND),
        source: Some(site.directory.join(&directory).to_string_lossy().into_owned()),
        target: Some(WORKING_DIRECTORY.to_owned()),
        ..Mount::default()
    };
    ContainerCreateBody {
        image: Some(image.tag.clone()),
        cmd: words(INIT_ENTRY),
        env: Some(variables.map(|(name, value)| format!("{name}={value}")).into()),
        hostname: Some(directory.to_string_lossy().into_owned()),
        working_dir: Some(WORKING_DIRECTORY.to_owned()),
        labels: Some(lab_labels(site)),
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
            mounts: Some(vec![mount]),
            sysctls: Path::new("/proc/sys/net/ipv6").exists().then(no_ipv6),
            log_config: Some(HostConfigLogConfig { typ: Some("none".to_owned()), config: None }),
            ..HostConfig::default()
        }),
        ..ContainerCreateBody::default()
    }
}
