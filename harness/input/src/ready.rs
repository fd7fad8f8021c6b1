//! The topologies and experiments that the binary carries.

use std::path::Path;

use super::{Error, Result, Source, nearest};

include!(concat!(env!("OUT_DIR"), "/ready.rs"));

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Topology,
    Experiment,
}

impl Kind {
    /// Each ready file's name and text.
    pub fn files(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Kind::Topology => TOPOLOGIES,
            Kind::Experiment => EXPERIMENTS,
        }
    }
}

/// Reads the file `spec`, relative to `base` or else to the current directory. Where there is no
/// such file, reads the ready one of that name, for which `.yaml` may be left out.
pub fn open(kind: Kind, spec: &Path, base: Option<&Path>) -> Result<Source> {
    let path = base.map_or_else(|| spec.to_owned(), |base| base.join(spec));
    let is_there = |path: &Path| path.symlink_metadata().is_ok() && !path.is_dir();
    let is_meant = |name: &str| {
        let stem = name.strip_suffix(".yaml").unwrap_or(name);
        spec == Path::new(name) || spec == Path::new(stem)
    };
    match kind.files().iter().find(|(name, _)| is_meant(name)) {
        _ if is_there(&path) => Source::read(&path),
        Some((name, _)) if is_there(&path.with_file_name(name)) => {
            Source::read(&path.with_file_name(name))
        }
        Some((name, text)) => Source::from_bytes(name, text),
        None if matches!(path.try_exists(), Ok(false)) => Err(missing(kind, &path)),
        None => Source::read(&path),
    }
}

fn missing(kind: Kind, path: &Path) -> Error {
    let ready: Vec<&str> = kind.files().iter().map(|(name, _)| *name).collect();
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let entries = folder.unwrap_or(Path::new(".")).read_dir().into_iter().flatten().flatten();
    let mut names: Vec<String> = entries.filter_map(|e| e.file_name().into_string().ok()).collect();
    names.sort();
    names.extend(ready.iter().map(|&name| name.to_owned()));
    let hint = match nearest(&path.file_name().unwrap_or_default().to_string_lossy(), names) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the ready ones are {}", ready.join(", ")),
    };
    Error::new(format_args!("cannot read {}: no such file; {hint}", path.display()))
}
