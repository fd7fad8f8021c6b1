//! Containers: the two runtimes that make them, and the driver that reaches into them.
//!
//! A runtime only makes and removes containers. Each runs the same init, through whose socket all
//! else is done, so wiring, faults and logs are the same code everywhere.

mod containers;
mod docker;
mod driver;
mod native;
mod socket;
mod wiring;

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use icn_topology::RouterId;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use serde::{Deserialize, Serialize};

use crate::container::{INIT_SOCKET, router_directory};
pub(crate) use containers::enter_network;
pub use docker::{ContainersLeft, abandoned_labs, has_image};
pub use driver::{LabDriver, log_budget};
pub use icn_adapter::scope::interface_name;

/// Descriptors needed beside those that grow with the lab.
const SPARE_FILES: u64 = 64;
/// A variable for every container. glibc keeps seven freed blocks of each size up to 1 KiB, and a
/// router's messages have all sizes, so that cache would grow for hours to more than its tables.
/// An agent's threads would each get a heap of their own.
const SMALL_MALLOC_CACHE: (&str, &str) =
    ("GLIBC_TUNABLES", "glibc.malloc.tcache_max=128:glibc.malloc.arena_max=1");

/// What the user asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Choice {
    /// Docker where an engine answers and its containers can be wired, else native
    #[default]
    Auto,
    /// Containers made by the local Docker engine; needs root
    Docker,
    /// Containers made by the harness itself; much faster, and needs no root
    Native,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Docker,
    Native,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Kind::Docker => "docker",
            Kind::Native => "native",
        })
    }
}

/// How far the making of a lab has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub stage: &'static str,
    pub done: usize,
    pub total: usize,
}

/// A lab as a runtime sees it.
pub struct Site<'a> {
    pub name: &'a str,
    /// It holds a directory for each router, and lies directly in the state directory.
    pub directory: &'a Path,
    pub routers: usize,
}

pub trait Runtime {
    /// The socket of the Docker engine, which the native runtime does without.
    fn engine(&self) -> Option<&Path>;

    /// Makes a container for each router, and returns when all their inits listen. After a failure
    /// the caller must [`remove`] what there is.
    fn create(&mut self, site: &Site<'_>, progress: &mut dyn FnMut(Progress)) -> Result<()>;

    /// Lets the containers outlive this value.
    fn detach(&mut self) -> Result<()> {
        Ok(())
    }
}

/// Gives the runtime to use and, for [`Choice::Auto`], the reason. Nothing is made yet.
pub fn select(choice: Choice) -> Result<(Box<dyn Runtime>, Option<String>)> {
    let native = || Box::new(native::Native::default());
    Ok(match choice {
        Choice::Native => (native(), None),
        Choice::Docker => {
            let engine = docker::Engine::for_new_lab().context("cannot use Docker")?;
            (Box::new(engine), None)
        }
        Choice::Auto => match docker::Engine::for_new_lab() {
            Ok(engine) => (Box::new(engine), Some("a Docker engine answers".to_owned())),
            Err(error) => (native(), Some(format!("cannot use Docker: {error:#}"))),
        },
    })
}

/// Makes one more container in a lab that is up, unless it is there already.
pub fn add_container(site: &Site<'_>, engine: Option<&Path>, router: RouterId) -> Result<()> {
    if containers::connect(site.directory, router).is_ok() {
        return Ok(());
    }
    // That of a container which was made half way.
    let _ = std::fs::remove_file(site.directory.join(router_directory(router)).join(INIT_SOCKET));
    match engine {
        Some(socket) => docker::Engine::connect(socket)?.start(site, &[router], &mut |_| {}),
        None => native::add_container(site.directory, router),
    }
}

/// Ends and removes a lab's containers, or such of them as are left.
pub fn remove(site: &Site<'_>, engine: Option<&Path>) -> Result<()> {
    match engine {
        Some(socket) => docker::remove(site, socket),
        None => native::remove(site.directory),
    }
}

/// Whether any of a lab's containers still runs.
pub fn is_alive(site: &Site<'_>) -> bool {
    containers::any_answers(site.directory, site.routers)
}

/// For each router: a control connection, a netlink socket, and a packet socket for a capture.
pub fn files_needed(routers: usize) -> u64 {
    3 * routers as u64 + routers.min(containers::AT_ONCE) as u64 + SPARE_FILES
}

/// Raises this process's limit on open files as far as it may, and checks that it is enough.
pub fn allow_files_for(routers: usize) -> Result<()> {
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most, most).context("cannot raise the open file limit")?;
    let needed = files_needed(routers);
    ensure!(
        most >= needed,
        "{routers} routers need {needed} open files, and the hard limit is {most}; raise `nofile` \
         in /etc/security/limits.conf, or use `ulimit -n {needed}` as root"
    );
    Ok(())
}

/// This very program, even if its file has been replaced since it started.
fn own_binary() -> PathBuf {
    "/proc/self/exe".into()
}

/// Runs this program again, at one of its hidden entry points.
pub fn reenter(entry: &str) -> Command {
    use std::os::unix::process::CommandExt;
    let mut command = Command::new(own_binary());
    command.arg0("harness").arg(entry);
    command
}
