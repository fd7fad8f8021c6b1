//! Which build of the harness this is.

use std::sync::OnceLock;

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};

use super::results::Results;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The binary hands it over when it starts, so that a new commit does not build this crate again.
static COMMIT: OnceLock<Option<&'static str>> = OnceLock::new();

pub fn set_commit(commit: Option<&'static str>) {
    COMMIT.get_or_init(|| commit);
}

/// A hash, with `-dirty` after it if the sources had been edited. `None` if the build could not tell.
pub fn commit() -> Option<String> {
    COMMIT.get()?.map(str::to_owned)
}

/// This very program, even if its file has been replaced since it started.
pub const BINARY: &str = "/proc/self/exe";

/// Tells apart two builds of one commit, or of none.
pub fn binary_sha256() -> Result<String> {
    Ok(sha256(&std::fs::read(BINARY).context("cannot read the harness's own binary")?))
}

pub(crate) fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Says so if a run was begun and carried on by builds of different commits.
pub fn mixed_commits(results: &Results) -> Option<String> {
    let first = &results.harness_commit;
    let later = results.resumed.iter().map(|resumption| &resumption.harness_commit);
    let other = later.rev().find(|&commit| commit != first)?;
    let [first, other] = [first, other].map(|commit| match commit {
        Some(commit) => format!("commit {commit}"),
        None => "an unknown commit".to_owned(),
    });
    Some(format!("begun by {first} and resumed by {other}, so its rows may not be comparable"))
}
