//! Asks git about the checkout that is being built.

use std::path::{Path, PathBuf};
use std::process::Command;

/// Every tracked file but the documentation, which is no part of the binary.
const SOURCES: [&str; 2] = [":(top)", ":(top,exclude)*.md"];

pub struct Checkout {
    /// The full hash, with `-dirty` after it if a source differs from that commit.
    pub commit: String,
    /// `commit` holds until one of these changes. They are absolute, or relative to the crate.
    pub inputs: Vec<PathBuf>,
}

impl Checkout {
    /// `None` without git, and unless the crate's directory is `harness` in a repository of this
    /// project. The commit of a repository that merely holds a copy would name other code.
    pub fn around(directory: &Path) -> Option<Checkout> {
        if git(directory, &["rev-parse", "--show-prefix"])? != "harness/" {
            return None;
        }
        git(directory, &["ls-files", "--error-unmatch", "Cargo.toml", "../node/Cargo.toml"])?;
        let about_sources = |command: &[&str]| git(directory, &[command, &SOURCES].concat());

        let mut commit = git(directory, &["rev-parse", "--verify", "HEAD"])?;
        if !about_sources(&["status", "--porcelain", "--untracked-files=no"])?.is_empty() {
            commit += "-dirty";
        }
        let mut inputs = places_of_head(directory)?;
        let sources = about_sources(&["ls-files", "-z"])?;
        inputs.extend(sources.split_terminator('\0').map(PathBuf::from));
        Some(Checkout { commit, inputs })
    }
}

/// Where git writes when `HEAD` comes to mean another commit.
fn places_of_head(directory: &Path) -> Option<Vec<PathBuf>> {
    let place = |name: &str| git(directory, &["rev-parse", "--git-path", name]).map(PathBuf::from);
    let exists = |path: &Path| directory.join(path).exists();
    let mut places = vec![place("HEAD")?];
    places.extend(place("reftable").filter(|tables| exists(tables)));
    if let Some(branch) = git(directory, &["symbolic-ref", "--quiet", "HEAD"]) {
        // A packed branch has no file until its next commit, and Cargo takes a missing file as changed.
        places.extend(place(&branch)?.ancestors().find(|path| exists(path)).map(Path::to_owned));
    }
    Some(places)
}

/// What it printed, if it succeeded.
fn git(directory: &Path, arguments: &[&str]) -> Option<String> {
    let mut git = Command::new("git");
    git.current_dir(directory).arg("--no-optional-locks").args(arguments);
    // A hook sets these, and they may be those of another repository.
    git.env_remove("GIT_DIR").env_remove("GIT_WORK_TREE").env_remove("GIT_INDEX_FILE");
    let output = git.output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).trim_end().to_owned())
}
