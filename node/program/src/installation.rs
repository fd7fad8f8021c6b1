//! A folder that holds a program's files, and how to start the program from it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use icn_catalogue::Program;
use serde::{Deserialize, Serialize};

use crate::python::Python;

/// Where a container has the folder of each program, under the protocol's name.
pub const CONTAINER_DIRECTORY: &str = "/programs";
const DESCRIPTION: &str = ".installation.json";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Installation {
    pub program: Program,
    pub(crate) python: Option<Python>,
    #[serde(skip)]
    pub(crate) folder: PathBuf,
}

impl Installation {
    pub fn read(folder: &Path) -> Result<Installation> {
        let read = || -> Result<Installation> {
            Ok(serde_json::from_slice(&fs::read(folder.join(DESCRIPTION))?)?)
        };
        let found = read().with_context(|| format!("no program is at {}", folder.display()))?;
        Ok(Installation { folder: folder.to_owned(), ..found })
    }

    pub(crate) fn write(&self) -> Result<()> {
        Ok(fs::write(self.folder.join(DESCRIPTION), serde_json::to_vec(self)?)?)
    }

    /// What a container must see of the host, beside the system's own folders.
    pub fn host_folders(&self) -> Vec<PathBuf> {
        let Some(python) = &self.python else { return Vec::new() };
        let beside = |file: &Path| file.parent().map(Path::to_owned);
        let real = python.executable.canonicalize().ok();
        let binaries = beside(&python.executable).into_iter().chain(real.and_then(|f| beside(&f)));
        python.folders.iter().cloned().chain(binaries).collect()
    }

    /// Its surroundings are the same in the simulator and in every container.
    pub(crate) fn command(&self) -> Command {
        let file = self.folder.join(self.program.path.file_name().unwrap_or_default());
        let mut command = match &self.python {
            Some(python) => Command::new(&python.executable),
            None => Command::new(&file),
        };
        command.env_clear().current_dir(&self.folder);
        command.env("PATH", "/usr/local/bin:/usr/bin:/bin").env("LC_ALL", "C.UTF-8");
        if let Some(python) = &self.python {
            // Otherwise the order of a set of strings would differ from one process to the next.
            command.arg(file).env("PYTHONHASHSEED", "0");
            match &python.user_base {
                Some(base) => command.env("PYTHONUSERBASE", base),
                None => command.env("PYTHONNOUSERSITE", "1"),
            };
        }
        command
    }
}
