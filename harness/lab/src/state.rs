//! Where labs are kept: one private directory for each, named by a hash of the lab's name.

use std::fs::{self, DirBuilder};
use std::io::ErrorKind;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use nix::unistd::geteuid;
use sha2::{Digest, Sha256};

use super::store::LabDir;

const STEM: &str = "lab-";
const HASH_BYTES: usize = 6;
/// Leaves room, in the 107 bytes of a socket's path, for `/lab-HASH/r999999/` and a name of 12.
const LONGEST_PATH: usize = 69;

pub struct StateDir(PathBuf);

impl StateDir {
    /// It need not exist yet.
    pub fn locate() -> Result<StateDir> {
        let variable = |name| std::env::var_os(name).filter(|v| !v.is_empty()).map(PathBuf::from);
        let user = geteuid();
        let is_ours = |path: &PathBuf| fs::metadata(path).is_ok_and(|m| m.uid() == user.as_raw());
        let path = match variable("HARNESS_STATE_DIR") {
            Some(path) => std::path::absolute(path)?.components().collect(),
            None if user.is_root() => "/run/icn-harness".into(),
            None => match variable("XDG_RUNTIME_DIR").filter(is_ours) {
                Some(runtime) => runtime.join("icn-harness"),
                None => format!("/tmp/icn-harness-{user}").into(),
            },
        };
        ensure!(
            path.as_os_str().len() <= LONGEST_PATH,
            "the state directory {} is too long to hold sockets; set HARNESS_STATE_DIR to a path \
             of at most {LONGEST_PATH} bytes",
            path.display()
        );
        let state = StateDir(path);
        state.check()?;
        Ok(state)
    }

    pub fn create(&self) -> Result<()> {
        let made = DirBuilder::new().recursive(true).mode(0o700).create(&self.0);
        made.with_context(|| format!("cannot make the state directory {}", self.0.display()))?;
        self.check()
    }

    /// Whoever could write here could put their own sockets in place of a lab's.
    fn check(&self) -> Result<()> {
        let (Ok(link), Ok(target)) = (fs::symlink_metadata(&self.0), fs::metadata(&self.0)) else {
            return Ok(());
        };
        let user = geteuid().as_raw();
        ensure!(
            target.is_dir()
                && [link.uid(), target.uid()] == [user; 2]
                && target.mode() & 0o022 == 0,
            "the state directory {} must be a directory of yours that only you can write to; mend \
             it, or set HARNESS_STATE_DIR",
            self.0.display()
        );
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn lab(&self, name: &str) -> LabDir {
        let hash = Sha256::digest(name);
        let hash: String = hash[..HASH_BYTES].iter().map(|byte| format!("{byte:02x}")).collect();
        LabDir { path: self.0.join(format!("{STEM}{hash}")) }
    }

    /// Whatever else is in the directory is left alone.
    pub fn labs(&self) -> Result<Vec<LabDir>> {
        let entries = match fs::read_dir(&self.0) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.with_context(|| format!("cannot read {}", self.0.display()))?,
        };
        let is_hash =
            |s: &str| s.len() == 2 * HASH_BYTES && s.bytes().all(|b| b.is_ascii_hexdigit());
        let is_lab = |name: &str| name.strip_prefix(STEM).is_some_and(is_hash);
        let labs = entries.flatten().filter(|entry| entry.file_name().to_str().is_some_and(is_lab));
        Ok(labs.map(|entry| LabDir { path: entry.path() }).collect())
    }
}
