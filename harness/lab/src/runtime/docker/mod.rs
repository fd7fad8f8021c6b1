//! The Docker runtime. The engine makes the containers, with no network; the harness wires them.

pub mod engine;
mod foreign;
pub mod image;
pub mod labels;
mod leftovers;
pub mod view;

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use icn_control::IpSetup;
use icn_docker::{Container, Labels, Startup};
use icn_network::interrupt;
use icn_topology::RouterId;

use super::fleet::Image;
use super::{
    BINARY, Contents, Kind, Progress, Runtime, SMALL_MALLOC_CACHE, Site, containers, socket,
};
use crate::container::{INIT_ENTRY, Order, router_directory};
use crate::foreign::Needs;
use crate::{ip, programs};
pub use engine::{Engine, Found};
use labels::Maker;
pub use leftovers::Leftovers;
use view::View;

/// A lab's processes have been ended, but its engine could not be made to forget them.
#[derive(Debug, thiserror::Error)]
#[error(
    "the lab has been stopped, but Docker may still list its containers; run `harness down --all` \
     when the engine is back"
)]
pub struct ContainersLeft;

impl Runtime for Engine {
    fn kind(&self) -> Kind {
        Kind::Docker
    }

    fn engine(&self) -> Option<&Path> {
        Some(&self.socket)
    }

    fn create(
        &mut self,
        site: &Site<'_>,
        _: &Contents<'_>,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<()> {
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
        self.client.remove_all(&Maker::Harness.lab_labels(site))?;
        self.start(site, &Vec::from_iter(RouterId::all(site.routers)), progress)
    }

    pub fn start(
        &self,
        site: &Site<'_>,
        routers: &[RouterId],
        progress: &mut dyn FnMut(Progress),
    ) -> Result<()> {
        let (image, labels) = match &self.view {
            View::Direct => {
                (image::ensure(&self.client, progress)?, Maker::Harness.lab_labels(site))
            }
            View::Agent { image, labels, .. } => (image.clone(), labels.clone()),
        };
        let total = routers.len();
        let read_only = read_only_mounts(site, &self.view)?;
        let define = |router| {
            let files = site.directory.join(router_directory(router));
            let directory = self.view.source(&files)?;
            let mut ours = Container {
                read_only: read_only.clone(),
                ..container(site, &image, &labels, router, directory)
            };
            ours.sysctls.extend(
                ip::settings(&files)?.into_iter().map(|(name, value)| (name.to_owned(), value)),
            );
            ours.capabilities.extend(IpSetup::of(&files)?.map(|_| "NET_ADMIN".to_owned()));
            match Needs::of(&files)? {
                Some(needs) => foreign::adapt(ours, needs, site, &self.view),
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
             may write to {}",
            self.site.directory.display()
        )
    }
}

pub fn remove(site: &Site<'_>, engine: &Path) -> Result<()> {
    let outcome = Engine::connect(engine, View::Direct)
        .and_then(|engine| engine.client.remove_all(&Maker::Harness.lab_labels(site)));
    if outcome.is_err() {
        for router in RouterId::all(site.routers) {
            let _ = containers::send(site.directory, router, Order::Exit)
                .and_then(|stream| crate::container::read_answer(&stream));
        }
    }
    outcome.context(ContainersLeft)
}

/// Whether an engine that labs can use has this image.
pub fn has_image(tag: &str) -> bool {
    Found::for_new_lab().is_ok_and(|engine| engine.client.has_image(tag).unwrap_or(false))
}

/// The lab's name is there for people. `part` makes it unique.
pub fn container_name(site: &Site<'_>, part: &str) -> String {
    let lab: String = site.name.chars().filter(char::is_ascii_alphanumeric).take(24).collect();
    format!("harness-{lab}-{part}")
}

fn container(
    site: &Site<'_>,
    image: &Image,
    labels: &Labels,
    router: RouterId,
    directory: PathBuf,
) -> Container {
    let (name, value) = SMALL_MALLOC_CACHE;
    Container {
        name: container_name(site, &format!("{}-r{router}", std::process::id())),
        hostname: router_directory(router).to_string_lossy().into_owned(),
        image: image.tag.clone(),
        command: vec![BINARY.to_owned(), INIT_ENTRY.to_owned()],
        capabilities: Vec::new(),
        sysctls: HashMap::new(),
        variables: vec![image.variable(), format!("{name}={value}")],
        labels: labels.clone(),
        directory,
        read_only: Vec::new(),
        writable: Vec::new(),
    }
}

/// What routers that run programs see of the host: each path there, and its path in a container.
fn read_only_mounts(site: &Site<'_>, view: &View) -> Result<Vec<(PathBuf, PathBuf)>> {
    let mut mounts = Vec::new();
    for path in programs::host_view(site.directory)? {
        mounts.extend(view.host_source(&path)?.map(|source| (source, path)));
    }
    if !mounts.is_empty() {
        mounts.push((
            view.source(&site.directory.join(programs::FOLDER))?,
            icn_program::CONTAINER_DIRECTORY.into(),
        ));
    }
    Ok(mounts)
}
