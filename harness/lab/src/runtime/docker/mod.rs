//! The Docker runtime. The engine makes the containers, with no network; the harness wires them.

mod engine;
mod foreign;
mod image;

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use nix::unistd::geteuid;

use crate::container::{INIT_ENTRY, Order, router_directory};
use crate::foreign::Needs;
use crate::{ip, programs};

pub use engine::Engine;
use icn_control::IpSetup;
use icn_docker::{Container, Labels, Startup};
use icn_network::interrupt;
use icn_topology::RouterId;

use super::{Progress, Runtime, SMALL_MALLOC_CACHE, Site, containers, socket};
use image::Image;

const OWNER_LABEL: &str = "icn-harness.owner";
const STATE_LABEL: &str = "icn-harness.state";
const LAB_LABEL: &str = "icn-harness.lab";

/// A lab's processes have been ended, but its engine could not be made to forget them.
#[derive(Debug, thiserror::Error)]
#[error(
    "the lab has been stopped, but Docker may still list its containers; run `harness down --all` \
     when the engine is back"
)]
pub struct ContainersLeft;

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
        // A reboot empties the state directory, and leaves the engine its stopped containers.
        self.client.remove_all(&lab_labels(site))?;
        self.start(site, &Vec::from_iter(RouterId::all(site.routers)), progress)
    }

    pub(super) fn start(
        &self,
        site: &Site<'_>,
        routers: &[RouterId],
        progress: &mut dyn FnMut(Progress),
    ) -> Result<()> {
        let image = image::ensure(&self.client, progress)?;
        let total = routers.len();
        let read_only = read_only_mounts(site)?;
        let define = |router| {
            let mut ours =
                Container { read_only: read_only.clone(), ..container(site, &image, router) };
            ours.sysctls.extend(
                ip::settings(&ours.directory)?
                    .into_iter()
                    .map(|(name, value)| (name.to_owned(), value)),
            );
            ours.capabilities.extend(IpSetup::of(&ours.directory)?.map(|_| "NET_ADMIN".to_owned()));
            match Needs::of(&ours.directory)? {
                Some(needs) => foreign::adapt(ours, needs, site),
                None => Ok(ours),
            }
        };
        let containers = routers.iter().copied().map(define).collect::<Result<Vec<_>>>()?;
        for wanted in containers.iter().map(|one| &one.image).collect::<BTreeSet<_>>() {
            ensure!(
                self.client.has_image(wanted)?,
                "the engine has no image {wanted}; pull it or build it first"
            );
        }
        let startup = LabStartup { site, routers, containers };
        self.client.start_all(total, &startup, &mut |done| {
            progress(Progress { stage: "containers", done, total });
        })
    }
}

/// The containers to start, each with its router.
struct LabStartup<'a> {
    site: &'a Site<'a>,
    routers: &'a [RouterId],
    containers: Vec<Container>,
}

impl Startup for LabStartup<'_> {
    fn container(&self, number: usize) -> Container {
        self.containers[number].clone()
    }

    fn is_ready(&self, number: usize) -> bool {
        containers::connect(self.site.directory, self.routers[number]).is_ok()
    }

    fn go_on(&self) -> Result<()> {
        Ok(interrupt::check()?)
    }

    fn explain_failure(&self, exit_status: i64) -> anyhow::Error {
        anyhow!(
            "a container did not start its init (exit status {exit_status}); check that containers \
             may write to {}, which SELinux can forbid",
            self.site.directory.display()
        )
    }
}

pub fn remove(site: &Site<'_>, engine: &Path) -> Result<()> {
    let outcome =
        Engine::connect(engine).and_then(|engine| engine.client.remove_all(&lab_labels(site)));
    if outcome.is_err() {
        for router in RouterId::all(site.routers) {
            let _ = containers::send(site.directory, router, Order::Exit)
                .and_then(|stream| crate::container::read_answer(&stream));
        }
    }
    outcome.context(ContainersLeft)
}

/// The labs of this user and state directory that the engine has containers of, with its socket.
/// With no engine to ask, there are none.
pub fn abandoned_labs(state: &Path) -> Vec<(String, PathBuf)> {
    let Ok(engine) = Engine::for_new_lab() else { return Vec::new() };
    let listed = engine.client.labels_of_all(&owner_labels(state)).unwrap_or_default();
    let names: BTreeSet<String> =
        listed.into_iter().filter_map(|mut labels| labels.remove(LAB_LABEL)).collect();
    names.into_iter().map(|name| (name, engine.socket.clone())).collect()
}

/// Whether an engine that labs can use has this image.
pub fn has_image(tag: &str) -> bool {
    Engine::for_new_lab().is_ok_and(|engine| engine.client.has_image(tag).unwrap_or(false))
}

fn owner_labels(state: &Path) -> Labels {
    Labels::from([
        (OWNER_LABEL.to_owned(), geteuid().to_string()),
        (STATE_LABEL.to_owned(), state.to_string_lossy().into_owned()),
    ])
}

fn lab_labels(site: &Site<'_>) -> Labels {
    let mut labels = owner_labels(site.directory.parent().unwrap_or(site.directory));
    labels.insert(LAB_LABEL.to_owned(), site.name.to_owned());
    labels
}

/// The lab's name is there for people. The pid of the command makes it unique.
fn container_name(site: &Site<'_>, router: RouterId) -> String {
    let lab: String = site.name.chars().filter(char::is_ascii_alphanumeric).take(24).collect();
    format!("harness-{lab}-{}-r{router}", std::process::id())
}

fn container(site: &Site<'_>, image: &Image, router: RouterId) -> Container {
    let directory = router_directory(router);
    let variables = [("LD_LIBRARY_PATH", image.library_path.as_str()), SMALL_MALLOC_CACHE];
    Container {
        name: container_name(site, router),
        hostname: directory.to_string_lossy().into_owned(),
        image: image.tag.clone(),
        command: vec!["/harness".to_owned(), INIT_ENTRY.to_owned()],
        capabilities: Vec::new(),
        sysctls: HashMap::new(),
        variables: variables.map(|(name, value)| format!("{name}={value}")).into(),
        labels: lab_labels(site),
        directory: site.directory.join(directory),
        read_only: Vec::new(),
        writable: Vec::new(),
    }
}

/// What routers that run programs see of the host: each path there, and its path in a container.
fn read_only_mounts(site: &Site<'_>) -> Result<Vec<(PathBuf, PathBuf)>> {
    let view = programs::host_view(site.directory)?;
    if view.is_empty() {
        return Ok(Vec::new());
    }
    let own = (site.directory.join(programs::FOLDER), icn_program::CONTAINER_DIRECTORY.into());
    let mounts = view.into_iter().map(|path| (path.clone(), path)).chain([own]);
    mounts.map(|(source, target)| Ok((source.canonicalize()?, target))).collect()
}
