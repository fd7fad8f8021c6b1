//! The root that native containers have when their routers run programs: the host's system and the
//! lab's programs, all read-only, and the router's own directory.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use icn_linux::failed_to;
use icn_program::CONTAINER_DIRECTORY;
use icn_topology::RouterId;
use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, unshare};
use nix::sys::statvfs::{FsFlags, statvfs};
use nix::unistd::chroot;

use super::router_directory;
use crate::foreign::Needs;
use crate::programs;

/// In the lab's directory. On the host it is empty.
const ROOT: &str = "root";
const ROUTER: &str = "/router";
const DEVICES: [&str; 4] = ["/dev/null", "/dev/zero", "/dev/random", "/dev/urandom"];
const NOTHING: Option<&str> = None;

/// Builds it once, in the supervisor, which works in the lab's directory. Gives `false` if the lab
/// needs none.
pub(super) fn build(routers: usize) -> io::Result<bool> {
    let view = programs::host_view(Path::new("."))?;
    if view.is_empty() {
        return Ok(false);
    }
    unshare(CloneFlags::CLONE_NEWNS).map_err(failed_to("make a mount namespace"))?;
    // No mount may reach the host, where removing the lab would then descend into it.
    mount(NOTHING, "/", NOTHING, MsFlags::MS_REC | MsFlags::MS_PRIVATE, NOTHING)
        .map_err(failed_to("part the lab's mounts from the host's"))?;
    fs::create_dir(ROOT)?;
    mount(Some("tmpfs"), ROOT, Some("tmpfs"), MsFlags::MS_NOSUID, Some("mode=755"))
        .map_err(failed_to("make the containers' root"))?;
    for path in &view {
        make_read_only(&bind(path, path)?)?;
    }
    make_read_only(&bind(Path::new(programs::FOLDER), Path::new(CONTAINER_DIRECTORY))?)?;
    for device in DEVICES.map(Path::new) {
        bind(device, device)?;
    }
    // All the foreign routers of a lab have the same needs.
    for directory in RouterId::all(routers).map(router_directory) {
        if let Some(needs) = Needs::of(&directory)? {
            for (source, path) in &needs.own_paths {
                let point = make_point(&directory.join(source), path);
                point.map_err(failed_to(&format!(
                    "give the routers a {} of their own",
                    path.display()
                )))?;
            }
            break;
        }
    }
    fs::create_dir(inside(Path::new(ROUTER)))?;
    fs::create_dir(inside(Path::new("/proc")))?;
    make_read_only(Path::new(ROOT))?;
    Ok(true)
}

/// Confines a container, which has a mount namespace of its own, and moves it to its directory.
pub(super) fn enter(directory: &Path) -> io::Result<()> {
    mount(Some(directory), &inside(Path::new(ROUTER)), NOTHING, MsFlags::MS_BIND, NOTHING)
        .map_err(failed_to("give a container its directory"))?;
    for (source, path) in Needs::of(directory)?.into_iter().flat_map(|needs| needs.own_paths) {
        cover(&directory.join(source), &inside(&path))
            .map_err(failed_to(&format!("give a router a {} of its own", path.display())))?;
    }
    // Few programs need it, and inside another container the kernel may refuse it.
    let flags = MsFlags::MS_RDONLY | MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC;
    let _ = mount(Some("proc"), &inside(Path::new("/proc")), Some("proc"), flags, NOTHING);
    chroot(ROOT).map_err(failed_to("confine a container"))?;
    std::env::set_current_dir(ROUTER)
}

fn inside(path: &Path) -> PathBuf {
    Path::new(ROOT).join(path.strip_prefix("/").unwrap_or(path))
}

/// Shows `source` at `path` in the containers, and gives the mount point.
fn bind(source: &Path, path: &Path) -> io::Result<PathBuf> {
    let bind = || -> io::Result<PathBuf> {
        let point = make_point(source, path)?;
        mount(Some(source), &point, NOTHING, MsFlags::MS_BIND | MsFlags::MS_REC, NOTHING)?;
        Ok(point)
    };
    bind().map_err(failed_to(&format!("show {} to the containers", source.display())))
}

/// A place at `path` on which `source` can be mounted.
fn make_point(source: &Path, path: &Path) -> io::Result<PathBuf> {
    let point = inside(path);
    if source.is_dir() {
        fs::create_dir_all(&point)?;
    } else if !point.exists() {
        fs::create_dir_all(point.parent().unwrap_or(&point))?;
        File::create(&point)?;
    }
    Ok(point)
}

/// Mounts `source` on `point`, and leaves in sight what the host shows below that, as a program in
/// a folder of /tmp is.
fn cover(source: &Path, point: &Path) -> io::Result<()> {
    let shown_below = if point.is_dir() { fs::read_dir(point)?.collect() } else { Ok(Vec::new()) };
    for entry in shown_below?.into_iter().filter(|entry| entry.path().is_dir()) {
        let kept = source.join(entry.file_name());
        fs::create_dir_all(&kept)?;
        mount(Some(&entry.path()), &kept, NOTHING, MsFlags::MS_BIND | MsFlags::MS_REC, NOTHING)?;
    }
    Ok(mount(Some(source), point, NOTHING, MsFlags::MS_BIND | MsFlags::MS_REC, NOTHING)?)
}

/// In a user namespace, the kernel lets none of a mount's other restrictions be dropped.
fn make_read_only(point: &Path) -> io::Result<()> {
    let present = statvfs(point)?.flags();
    let mut flags =
        MsFlags::MS_REMOUNT | MsFlags::MS_BIND | MsFlags::MS_RDONLY | MsFlags::MS_NOSUID;
    flags.set(MsFlags::MS_NODEV, present.contains(FsFlags::ST_NODEV));
    flags.set(MsFlags::MS_NOEXEC, present.contains(FsFlags::ST_NOEXEC));
    mount(NOTHING, point, NOTHING, flags, NOTHING)
        .map_err(failed_to(&format!("make {} read-only", point.display())))
}
