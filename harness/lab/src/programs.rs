//! The programs that a lab's routers can run, and what of the host their containers see.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use icn_catalogue::{Program, ProtocolName, programs};
use icn_network::Model;
use nix::sys::statvfs::{FsFlags, statvfs};
use serde::{Deserialize, Serialize};

use crate::foreign;

/// In a lab's directory: a folder for each program, or a link to where they are.
pub const FOLDER: &str = "programs";
pub const MANIFEST: &str = "programs.json";
const OUTSIDE_STEM: &str = "icn-lab-programs-";
/// The system's programs and libraries. None of these holds a socket or a user's data.
const SYSTEM: [&str; 10] = [
    "/usr",
    "/bin",
    "/sbin",
    "/lib",
    "/lib32",
    "/lib64",
    "/opt",
    "/nix/store",
    "/etc/alternatives",
    "/etc/ld.so.cache",
];
/// A container has its own, or must not see the host's.
const NEVER_WHOLE: [&str; 9] =
    ["/", "/dev", "/proc", "/sys", "/run", "/tmp", "/var", "/router", "/programs"];

#[derive(Default, Serialize, Deserialize)]
struct Manifest {
    /// All that the lab's model may name.
    programs: Vec<Program>,
    /// What containers see of the host, read-only. It is empty if no router will run a program.
    host_view: Vec<PathBuf>,
}

/// Puts the programs among these protocols into a new lab, and the adapter of its foreign routers.
pub fn install(lab: &Path, protocols: &[ProtocolName], model: &Model) -> Result<()> {
    let named: Vec<Program> = programs::all().filter_map(|p| p.program().cloned()).collect();
    if named.is_empty() {
        return Ok(());
    }
    let to_run =
        protocols.iter().filter(|protocol| protocol.program().is_some() && !protocol.is_foreign());
    let snapshots = to_run.map(|&p| icn_program::snapshot(p)).collect::<Result<Vec<_>>>()?;
    make_folder(lab, snapshots.iter().any(|snapshot| snapshot.is_executed()))
        .context("cannot make a folder for the lab's programs")?;
    let mut wanted = Vec::new();
    for snapshot in snapshots {
        let name = &snapshot.installation.program.name;
        let installed = snapshot.install(&lab.join(FOLDER).join(name));
        installed.with_context(|| format!("cannot put {name} into the lab"))?;
        wanted.extend(SYSTEM.map(PathBuf::from));
        wanted.extend(snapshot.installation.host_folders());
    }
    let host_folders = foreign::install(lab, &lab.join(FOLDER), model)?;
    if model.foreign_protocol().is_some() {
        wanted.extend(SYSTEM.map(PathBuf::from).into_iter().chain(host_folders));
    }
    let manifest = Manifest { programs: named, host_view: outermost(wanted) };
    Ok(fs::write(lab.join(MANIFEST), serde_json::to_vec(&manifest)?)?)
}

/// Many systems let nothing be started from /run, where root's labs are.
fn make_folder(lab: &Path, must_execute: bool) -> io::Result<()> {
    if !must_execute || !statvfs(lab)?.flags().contains(FsFlags::ST_NOEXEC) {
        return fs::create_dir(lab.join(FOLDER));
    }
    let outside = tempfile::Builder::new().prefix(OUTSIDE_STEM).tempdir()?;
    std::os::unix::fs::symlink(std::path::absolute(outside.path())?, lab.join(FOLDER))?;
    drop(outside.keep());
    Ok(())
}

/// Removes the programs that a lab keeps outside its directory.
pub fn remove_outside(lab: &Path) {
    let is_ours = |path: &PathBuf| {
        path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(OUTSIDE_STEM))
    };
    if let Some(outside) = fs::read_link(lab.join(FOLDER)).ok().filter(is_ours) {
        let _ = fs::remove_dir_all(outside);
    }
}

/// Those that exist, and where their links lead, less any that lies within another.
fn outermost(wanted: Vec<PathBuf>) -> Vec<PathBuf> {
    let mut all = Vec::new();
    for path in wanted.into_iter().filter(|path| path.is_absolute()) {
        let is_allowed = |real: &PathBuf| !NEVER_WHOLE.iter().any(|never| real == Path::new(never));
        if let Some(real) = path.canonicalize().ok().filter(is_allowed) {
            let has_no_dots = !path.components().any(|part| part.as_os_str() == "..");
            all.extend(has_no_dots.then_some(path));
            all.push(real);
        }
    }
    all.sort();
    all.dedup_by(|later, earlier| later.starts_with(earlier));
    all
}

fn read(lab: &Path) -> io::Result<Manifest> {
    match fs::read(lab.join(MANIFEST)) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Manifest::default()),
        bytes => Ok(serde_json::from_slice(&bytes?)?),
    }
}

/// The files and folders of the host that the lab's containers see, each at its own path.
pub fn host_view(lab: &Path) -> io::Result<Vec<PathBuf>> {
    Ok(read(lab)?.host_view)
}

/// Makes the names of the lab's programs known to this process.
pub fn adopt(lab: &Path) -> Result<()> {
    for program in read(lab)?.programs {
        programs::adopt(program).map_err(|problem| anyhow!(problem))?;
    }
    Ok(())
}
