//! What the tests share: a sandbox to run the binary in, and ways to wait and to skip.

mod adapters;
mod background;
mod bench;
mod sandbox;

use std::io::Write;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use adapters::{QUICK_BIRD, QUICK_NLSR, has_nfd};
pub use background::{Background, next_line};
pub use bench::{Bench, items, words};
pub use sandbox::{Run, Sandbox};

/// Only a test that is failing waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// Turns `fn name(runtime: &str)` into the tests `name::native` and `name::docker`.
macro_rules! on_both_runtimes {
    ($(fn $name:ident($runtime:ident: &str) $body:block)+) => {$(
        mod $name {
            use super::*;

            fn body($runtime: &str) $body

            #[test]
            fn native() {
                if $crate::support::has_runtime("native") {
                    body("native");
                }
            }

            #[test]
            fn docker() {
                if $crate::support::has_runtime("docker") {
                    body("docker");
                }
            }
        }
    )+};
}
pub(crate) use on_both_runtimes;

/// Says that the calling test checks nothing here, and why. With `CI=true` that is a failure.
pub fn skip(reason: &str) {
    let thread = std::thread::current();
    let test = thread.name().unwrap_or("a test");
    assert!(std::env::var("CI").as_deref() != Ok("true"), "{test} cannot run: {reason}");
    announce_skip(reason);
}

/// A skip that `CI=true` allows, for what no package provides. It writes past the test runner's
/// capture, which would hide the line of a test that passes.
pub fn announce_skip(reason: &str) {
    let thread = std::thread::current();
    let test = thread.name().unwrap_or("a test");
    std::io::stderr().write_all(format!("SKIPPED {test}: {reason}\n").as_bytes()).unwrap();
}

/// The text of a file, by its path from the repository's root.
pub fn repository_text(path: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)).unwrap()
}

pub fn is_root() -> bool {
    nix::unistd::geteuid().is_root()
}

/// Whether this user can make labs on `native` or `docker`. If not, the test is skipped.
pub fn has_runtime(runtime: &str) -> bool {
    let (usable, reason) = match runtime {
        "docker" => (is_root() && engine_answers(), "it needs root and a Docker engine"),
        _ => (is_root() || has_user_namespaces(), "it needs root or user namespaces"),
    };
    if !usable {
        skip(reason);
    }
    usable
}

fn engine_answers() -> bool {
    let host = std::env::var("DOCKER_HOST").unwrap_or("unix:///var/run/docker.sock".into());
    host.strip_prefix("unix://").is_some_and(|path| UnixStream::connect(path).is_ok())
}

fn has_user_namespaces() -> bool {
    let mut probe = std::process::Command::new("unshare");
    probe.args(["--map-root-user", "--net", "true"]).output().is_ok_and(|o| o.status.success())
}

/// A path under `../shared/data`. Users do not have that directory, so its absence skips the test
/// even with `CI=true`.
pub fn shared_data(path: &str) -> Option<PathBuf> {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    let found = data.canonicalize().ok().map(|data| data.join(path));
    if found.is_none() {
        announce_skip("../shared/data is absent");
    }
    found
}

/// Polls until the condition holds, and fails the test if it never does.
#[track_caller]
pub fn wait_for(what: &str, mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep((began.elapsed() / 8).clamp(Duration::from_millis(2), PATIENCE / 500));
    }
}

pub const PYTHON: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../target/python-ndn/bin/python");

pub fn has_python_ndn() -> bool {
    let installed = Path::new(PYTHON).exists();
    if !installed {
        skip("it needs python-ndn; run scripts/python-ndn.sh");
    }
    installed
}

pub fn find(program: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders =
        std::env::split_paths(&path).chain(["/usr/sbin", "/usr/lib/frr"].map(PathBuf::from));
    folders.map(|folder| folder.join(program)).find(|file| file.is_file())
}

/// For one that a package provides. If it is missing, the test is skipped.
pub fn has_program(program: &str) -> bool {
    find(program).ok_or_else(|| skip(&format!("it needs {program}"))).is_ok()
}
