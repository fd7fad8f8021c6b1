//! How the process that makes containers sees the files that their engine is to mount.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use icn_docker::Labels;
use nix::sched::{CloneFlags, unshare};
use nix::unistd::chroot;

use crate::runtime::conversation::{HOST_ROOT, LAB};
use crate::runtime::fleet::Image;

/// In an agent's directory: copies of its binary and libraries.
const OWN_FILES: &str = "harness";

pub enum View {
    /// As the engine does.
    Direct,
    /// From an agent's container.
    Agent {
        /// Where the engine has the agent's directory.
        volume: PathBuf,
        image: Image,
        /// Of the routers' containers.
        labels: Labels,
    },
}

impl View {
    /// The engine's path for a file of the lab, or of this program.
    pub fn source(&self, path: &Path) -> Result<PathBuf> {
        let find = || match (self, path.strip_prefix(LAB)) {
            (View::Direct, _) => path.canonicalize(),
            (View::Agent { volume, .. }, Ok(within)) => Ok(volume.join(within)),
            (View::Agent { volume, .. }, Err(_)) => {
                copy_out(path).map(|within| volume.join(within))
            }
        };
        find().with_context(|| format!("cannot find {}", path.display()))
    }

    /// The same for one of the host's own. It is `None` if this host lacks what the manager has.
    pub fn host_source(&self, path: &Path) -> Result<Option<PathBuf>> {
        match self {
            View::Direct => self.source(path).map(Some),
            View::Agent { .. } => match on_host(|| path.canonicalize()) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
                found => Ok(Some(found?)),
            },
        }
    }
}

/// The engine cannot mount a file of the agent's image. Gives the copy's path in the agent's directory.
fn copy_out(file: &Path) -> io::Result<PathBuf> {
    let within = Path::new(OWN_FILES).join(file.file_name().unwrap_or_default());
    let copy = Path::new(LAB).join(&within);
    if !copy.exists() {
        fs::create_dir_all(Path::new(LAB).join(OWN_FILES))?;
        fs::copy(file, copy)?;
    }
    Ok(within)
}

/// In an agent: does some work with the host's files as the root, so that links lead where they do there.
pub fn on_host<T: Send>(work: impl FnOnce() -> io::Result<T> + Send) -> io::Result<T> {
    let confined = || {
        unshare(CloneFlags::CLONE_FS)?;
        chroot(HOST_ROOT)?;
        work()
    };
    std::thread::scope(|scope| scope.spawn(confined).join()).unwrap_or(Err(ErrorKind::Other.into()))
}
