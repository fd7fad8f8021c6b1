//! The files of a lab that a host needs before it can make its routers' containers.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};
use icn_control::DIRECTORY_FILE;
use icn_topology::RouterId;
use serde::{Deserialize, Serialize};

use crate::layout::router_directory;
use crate::programs;

#[derive(Default, Serialize, Deserialize)]
pub struct Shipment {
    /// By their paths in the lab's directory. A folder comes before what it holds.
    entries: Vec<(PathBuf, Entry)>,
    /// The hash of each file that the routers use where it lies, and that must be the same on the host.
    pub needed: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
enum Entry {
    Folder,
    File {
        mode: u32,
        bytes: Vec<u8>,
    },
    /// A router's link to the lab's list of prefixes, which is sent as it grows.
    Prefixes,
}

impl Shipment {
    pub fn of_routers(lab: &Path, routers: &[RouterId]) -> Result<Shipment> {
        let mut shipment = Shipment::default();
        routers.iter().try_for_each(|&router| shipment.add(lab, router_directory(router)))?;
        Ok(shipment)
    }

    pub fn add_programs(&mut self, lab: &Path) -> Result<()> {
        let present = [programs::FOLDER, programs::MANIFEST]
            .into_iter()
            .filter(|name| lab.join(name).exists());
        present.map(PathBuf::from).try_for_each(|path| self.add(lab, path))
    }

    fn add(&mut self, lab: &Path, path: PathBuf) -> Result<()> {
        let source = lab.join(&path);
        let cannot_read = || format!("cannot read {}", source.display());
        if source.is_dir() {
            self.entries.push((path.clone(), Entry::Folder));
            for entry in fs::read_dir(&source).with_context(cannot_read)? {
                self.add(lab, path.join(entry?.file_name()))?;
            }
        } else if path.ends_with(DIRECTORY_FILE) && !path.starts_with(programs::FOLDER) {
            self.entries.push((path, Entry::Prefixes));
        } else {
            let bytes = fs::read(&source).with_context(cannot_read)?;
            self.entries
                .push((path, Entry::File { mode: source.metadata()?.permissions().mode(), bytes }));
        }
        Ok(())
    }

    /// Doing so twice does no harm.
    pub fn unpack(&self, lab: &Path) -> Result<()> {
        for (path, entry) in &self.entries {
            let is_within = path.components().all(|part| matches!(part, Component::Normal(_)));
            ensure!(is_within, "{} is not within the lab's directory", path.display());
            entry
                .write(lab, &lab.join(path))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(())
    }
}

impl Entry {
    fn write(&self, lab: &Path, path: &Path) -> io::Result<()> {
        match self {
            Entry::Folder => fs::create_dir_all(path),
            Entry::File { mode, bytes } => fs::write(path, bytes)
                .and_then(|()| fs::set_permissions(path, Permissions::from_mode(mode & 0o777))),
            Entry::Prefixes => {
                fs::File::options().create(true).append(true).open(lab.join(DIRECTORY_FILE))?;
                match fs::hard_link(lab.join(DIRECTORY_FILE), path) {
                    Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
                    linked => linked,
                }
            }
        }
    }
}
