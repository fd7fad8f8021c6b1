//! The routers' image: this binary and its libraries, and nothing else.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use icn_docker::{Client, Labels};
use icn_linux::sys;
use nix::fcntl::{Flock, FlockArg};
use sha2::{Digest, Sha256};

use crate::runtime::fleet::Image;
use crate::runtime::{Progress, own_binary};

const DOCKERFILE: &str = include_str!("../../../images/router.Dockerfile");
const REPOSITORY: &str = "icn-harness";

/// Builds the image, unless the engine has it.
pub fn ensure(client: &Client, progress: &mut dyn FnMut(Progress)) -> Result<Image> {
    let libraries = sys::loaded_libraries();
    let files = context(&libraries)?;
    let mut hash = Sha256::new();
    for (path, contents) in &files {
        hash.update(format!("{} {}\n", path.display(), contents.len()));
        hash.update(contents);
    }
    let digest: String = hash.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect();
    let tag = format!("{REPOSITORY}:{digest}");
    // Commands that start together build it once. Without the lock they would only waste time.
    let _lock = Flock::lock(File::open(own_binary())?, FlockArg::LockExclusive).ok();
    if !client.has_image(&tag).context("cannot look for the routers' image")? {
        progress(Progress { stage: "image", done: 0, total: 1 });
        let labels = Labels::from([(format!("{REPOSITORY}.image"), "router".to_owned())]);
        client.build_image(&tag, labels, &files).context("cannot build the routers' image")?;
    }
    let folders = libraries.iter().filter_map(|library| library.parent()?.to_str());
    Ok(Image { tag, library_path: folders.collect::<Vec<_>>().join(":") })
}

/// The files of the build's context, by their paths in it.
fn context(libraries: &[PathBuf]) -> Result<Vec<(PathBuf, Vec<u8>)>> {
    let read =
        |path: &Path| fs::read(path).with_context(|| format!("cannot read {}", path.display()));
    let mut files = vec![
        ("Dockerfile".into(), DOCKERFILE.into()),
        ("root/harness".into(), read(&own_binary())?),
    ];
    for library in libraries {
        files.push((Path::new("root").join(library.strip_prefix("/")?), read(library)?));
    }
    Ok(files)
}
