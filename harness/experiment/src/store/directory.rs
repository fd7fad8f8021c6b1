//! A run's directory: new, locked while the run lasts, and owned by the user who asked for it.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, lchown};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg};

pub struct Directory {
    path: PathBuf,
    /// The directories that were made for it, innermost last.
    made: Vec<PathBuf>,
    _lock: Option<Flock<File>>,
}

impl Directory {
    /// Takes `out`, which must be absent or empty, or else makes `results/NAME-N` with a new N.
    pub fn claim(out: Option<&Path>, name: &str) -> Result<Directory> {
        let mut made = Vec::new();
        let path = match out {
            Some(out) => make_all(out, &mut made).map(|()| out.to_owned()),
            None => make_numbered(Path::new("results"), name, &mut made),
        };
        let wanted = out.unwrap_or(Path::new("results"));
        let path =
            path.with_context(|| format!("cannot make the directory {}", wanted.display()))?;
        let directory = Directory { _lock: lock(&path)?, path, made };
        let mut entries = fs::read_dir(&directory.path)?.flatten();
        if entries.any(|entry| entry.file_name() != "lost+found") {
            let shown = directory.path.display();
            bail!(
                "{shown} is not empty, and a run never overwrites; choose another --out, or carry \
                 an unfinished run on with --resume {shown}"
            );
        }
        Ok(directory)
    }

    pub fn reopen(path: &Path) -> Result<Directory> {
        Ok(Directory { _lock: lock(path)?, path: path.to_owned(), made: Vec::new() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes a file, and the folder that it is in.
    pub fn create(&self, path: &Path) -> Result<File> {
        let create = || {
            path.parent().map_or(Ok(()), |parent| make_all(parent, &mut Vec::new()))?;
            File::create(path).inspect(|_| hand_over(path))
        };
        create().with_context(|| format!("cannot write {}", path.display()))
    }

    /// Lets another module make this file, which an abandoned attempt at a trial may have left.
    pub fn make_way(&self, path: &Path) -> Result<()> {
        self.create(path)?;
        fs::remove_file(path).with_context(|| format!("cannot write {}", path.display()))
    }

    /// A reader finds the old contents or the new, and never a part.
    pub fn replace(&self, name: &str, contents: &[u8]) -> Result<()> {
        self.replace_by(name, |file| file.write_all(contents))
    }

    /// The same, even after a crash of the host.
    pub fn replace_durably(&self, name: &str, contents: &[u8]) -> Result<()> {
        self.replace_by(name, |file| file.write_all(contents).and_then(|()| file.sync_data()))
    }

    fn replace_by(&self, name: &str, write: impl Fn(&mut File) -> io::Result<()>) -> Result<()> {
        let (path, draft) = (self.path.join(name), self.path.join(format!("{name}.new")));
        let written = write(&mut self.create(&draft)?);
        (written.and_then(|()| fs::rename(&draft, &path)))
            .inspect_err(|_| drop(fs::remove_file(&draft)))
            .with_context(|| format!("cannot write {}", path.display()))
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        // Removing succeeds only where the run never began.
        self.made.iter().rev().for_each(|directory| drop(fs::remove_dir(directory)));
        hand_over_contents(&self.path);
    }
}

/// `None` on a file system that has no locks.
fn lock(path: &Path) -> Result<Option<Flock<File>>> {
    let file = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
    match Flock::lock(file, FlockArg::LockExclusiveNonblock) {
        Err((_, Errno::EWOULDBLOCK)) => Err(anyhow!("another run is using {}", path.display())),
        locked => Ok(locked.ok()),
    }
}

fn make_all(path: &Path, made: &mut Vec<PathBuf>) -> io::Result<()> {
    if path.as_os_str().is_empty() || path.is_dir() {
        return Ok(());
    }
    path.parent().map_or(Ok(()), |parent| make_all(parent, made))?;
    make(path, made).or_else(|error| if path.is_dir() { Ok(()) } else { Err(error) })
}

fn make(path: &Path, made: &mut Vec<PathBuf>) -> io::Result<()> {
    fs::create_dir(path)?;
    hand_over(path);
    made.push(path.to_owned());
    Ok(())
}

fn make_numbered(parent: &Path, name: &str, made: &mut Vec<PathBuf>) -> io::Result<PathBuf> {
    make_all(parent, made)?;
    let safe = |c: char| if c.is_alphanumeric() || c == '_' { c } else { '-' };
    let stem = name.chars().map(safe).take(50).collect::<String>();
    let stem = match stem.trim_matches('-') {
        "" => "run-".to_owned(),
        trimmed => format!("{trimmed}-"),
    };
    let number =
        |entry: fs::DirEntry| entry.file_name().to_str()?.strip_prefix(&stem)?.parse().ok();
    let mut latest: u32 = fs::read_dir(parent)?.flatten().filter_map(number).max().unwrap_or(0);
    loop {
        latest = latest.wrapping_add(1);
        let path = parent.join(format!("{stem}{latest:03}"));
        match make(&path, made) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            outcome => return outcome.map(|()| path),
        }
    }
}

/// Under sudo, gives what root has made to the invoking user. Some file systems have no owners.
pub fn hand_over(path: &Path) {
    let id = |name| std::env::var(name).ok()?.parse::<u32>().ok();
    let is_roots = || path.symlink_metadata().is_ok_and(|file| file.uid() == 0);
    if let Some(user) = id("SUDO_UID").filter(|_| nix::unistd::geteuid().is_root() && is_roots()) {
        let _ = lchown(path, Some(user), id("SUDO_GID"));
    }
}

/// Covers the files that other modules write, such as the report. It keeps to a run's own
/// directory, since `--out` or `--resume` may have named any other by mistake.
fn hand_over_contents(run: &Path) {
    fn walk(directory: &Path) {
        for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
            hand_over(&entry.path());
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                walk(&entry.path());
            }
        }
    }
    if run.join(super::PLAN).is_file() {
        walk(run);
    }
}
