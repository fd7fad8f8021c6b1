//! What a lab sets up for its foreign routers before their containers are made.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use icn_adapter::host;
use icn_agent::{Installation, OWN_DIRECTORY};
use icn_catalogue::ProtocolName;
use icn_network::Model;
use serde::{Deserialize, Serialize};

use crate::layout::router_directory;

/// In the directory of a foreign router, and of no other.
const NEEDS: &str = "foreign.json";
/// In its directory: what it has at each of its own paths, by number.
const MOUNTS: &str = "mounts";

/// How a foreign router's container differs from the others.
#[derive(Serialize, Deserialize)]
pub struct Needs {
    pub capabilities: Vec<String>,
    pub image: Option<String>,
    /// Each as a path in the router's directory, and its path in the container.
    pub own_paths: Vec<(PathBuf, PathBuf)>,
}

impl Needs {
    /// `None` unless the router that has this directory is foreign.
    pub fn of(router: &Path) -> io::Result<Option<Needs>> {
        match fs::read(router.join(NEEDS)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            bytes => Ok(Some(serde_json::from_slice(&bytes?)?)),
        }
    }
}

/// Refuses a foreign router whose programs the host lacks, or that needs Docker and cannot have it.
pub fn check(protocol: ProtocolName, has_docker: bool) -> Result<()> {
    let Some(adapter) = protocol.adapter() else { return Ok(()) };
    let missing = host::missing(adapter);
    ensure!(
        missing.is_empty(),
        "{protocol} needs programs that are not on PATH: {}; install them, or give an `image` that has them",
        missing.join(", ")
    );
    ensure!(
        has_docker || adapter.image.is_none(),
        "{protocol} takes its programs from an image, so it needs the Docker runtime"
    );
    Ok(())
}

/// Gives the folders of the host that the routers must see, beside the system's.
pub fn install(lab: &Path, programs: &Path, model: &Model) -> Result<Vec<PathBuf>> {
    let Some(program) = model.foreign_protocol().and_then(ProtocolName::program) else {
        return Ok(Vec::new());
    };
    let adapter = program.adapter.as_deref().context("it is no adapter")?;
    let own_paths = adapter.own_paths();
    let source = |number: usize| Path::new(MOUNTS).join(number.to_string());
    let needs = Needs {
        capabilities: adapter.capabilities.clone(),
        image: adapter.image.clone(),
        own_paths: own_paths
            .iter()
            .enumerate()
            .map(|(n, &(path, _))| (source(n), path.into()))
            .collect(),
    };
    for router in model.router_ids().filter(|&router| model.is_foreign(router)) {
        let directory = lab.join(router_directory(router));
        let furnish = || -> io::Result<()> {
            fs::create_dir(directory.join(OWN_DIRECTORY))?;
            fs::create_dir(directory.join(MOUNTS))?;
            for (number, &(_, is_folder)) in own_paths.iter().enumerate() {
                let path = directory.join(source(number));
                if is_folder { fs::create_dir(path)? } else { drop(File::create(path)?) }
            }
            fs::write(directory.join(NEEDS), serde_json::to_vec(&needs)?)
        };
        furnish().with_context(|| format!("cannot write to {}", directory.display()))?;
    }

    let on_host = adapter.programs.iter().filter(|_| adapter.image.is_none());
    let files: Vec<PathBuf> = on_host.filter_map(|name| host::find(adapter, name)).collect();
    let mut path: Vec<PathBuf> =
        files.iter().filter_map(|file| Some(file.parent()?.to_owned())).collect();
    path.dedup();
    let library_path = std::env::var("LD_LIBRARY_PATH").ok().filter(|_| adapter.image.is_none());
    Installation { program: program.clone(), path: path.clone(), library_path }.write(programs)?;
    let parts =
        files.iter().flat_map(|file| libraries(file).into_iter().chain(file.canonicalize()));
    Ok(parts.filter_map(|file| Some(file.parent()?.to_owned())).chain(path).collect())
}

/// Those that `ldd` finds. Without it, a program has only the system's.
fn libraries(program: &Path) -> Vec<PathBuf> {
    let listing = Command::new("ldd").arg(program).stdin(Stdio::null()).output();
    let listing = String::from_utf8_lossy(&listing.map(|ended| ended.stdout).unwrap_or_default())
        .into_owned();
    let path = |line: &str| Some(line.split_once(" => ")?.1.rsplit_once(" (")?.0.into());
    listing.lines().filter_map(path).collect()
}
