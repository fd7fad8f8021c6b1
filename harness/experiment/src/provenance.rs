//! Which build of the harness this is.

use std::sync::OnceLock;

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
