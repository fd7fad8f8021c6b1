//! How the container of a foreign router differs from ours.

use std::path::{Path, PathBuf};

use anyhow::Result;
use icn_docker::Container;
use icn_linux::sys;
use icn_program::CONTAINER_DIRECTORY;

use super::view::View;
use crate::container::INIT_ENTRY;
use crate::foreign::Needs;
use crate::programs;
use crate::runtime::{SMALL_MALLOC_CACHE, Site, own_binary};

/// In a user's image: where this binary and its libraries are mounted.
const OUR_FOLDER: &str = "/harness";

pub fn adapt(ours: Container, needs: Needs, site: &Site<'_>, view: &View) -> Result<Container> {
    let own = |(source, target): (PathBuf, PathBuf)| (ours.directory.join(source), target);
    let writable = needs.own_paths.into_iter().map(own).collect();
    let capabilities = [needs.capabilities, ours.capabilities.clone()].concat();
    let container = Container { capabilities, writable, ..ours };
    match needs.image {
        Some(image) => in_image(container, image, site, view),
        None => Ok(with_shared_binary(container, view)),
    }
}

/// Some storage drivers give each container its own pages of the image's files. The host's file
/// is shared by all, unless a new build has taken its place.
fn with_shared_binary(mut container: Container, view: &View) -> Container {
    let inside = PathBuf::from(&container.command[0]);
    container.read_only.extend(view.source(&own_binary()).ok().map(|file| (file, inside)));
    container
}

/// The image may have another C library, or none. So the init is started by the host's loader.
fn in_image(
    container: Container,
    image: String,
    site: &Site<'_>,
    view: &View,
) -> Result<Container> {
    let libraries = sys::loaded_libraries();
    let inside = |file: &Path| Path::new(OUR_FOLDER).join(file.file_name().unwrap_or_default());
    let binary = Path::new(OUR_FOLDER).join("harness");
    let mounts = libraries.iter().map(|library| (library.clone(), inside(library))).chain([
        (own_binary(), binary.clone()),
        (site.directory.join(programs::FOLDER), CONTAINER_DIRECTORY.into()),
    ]);
    let real = |(source, target): (PathBuf, PathBuf)| Ok((view.source(&source)?, target));
    let is_loader = |file: &&PathBuf| {
        file.file_name().is_some_and(|name| name.to_string_lossy().starts_with("ld"))
    };
    let mut command = Vec::new();
    if let Some(loader) = libraries.iter().find(is_loader) {
        command.extend([
            inside(loader).display().to_string(),
            "--library-path".to_owned(),
            OUR_FOLDER.to_owned(),
        ]);
    }
    command.extend([binary.display().to_string(), INIT_ENTRY.to_owned()]);
    let (name, value) = SMALL_MALLOC_CACHE;
    let (variables, read_only) =
        (vec![format!("{name}={value}")], mounts.map(real).collect::<Result<_>>()?);
    Ok(Container { image, command, variables, read_only, ..container })
}
