//! Adapters: the files that describe foreign routers. This reads and checks them, and fills in their
//! templates. `icn-agent` carries them out.

pub mod capabilities;
pub mod host;
mod options;
mod read;
pub mod scope;
pub mod template;
#[cfg(test)]
mod tests;
mod waits;

#[cfg(test)]
use icn_routing as _;

use std::path::{Path, PathBuf};

use icn_catalogue::{ProtocolName, programs};
use icn_input::{Error, Result, Source};

pub use options::check_options;
pub use waits::Waits;

/// Each ready adapter's name and text.
const READY: [(&str, &str); 3] = [
    ("bird-ospf", include_str!("../ready/bird-ospf.yaml")),
    ("nfd", include_str!("../ready/nfd.yaml")),
    ("nfd-nlsr", include_str!("../ready/nfd-nlsr.yaml")),
];

pub fn ready_names() -> impl Iterator<Item = &'static str> {
    READY.iter().map(|&(name, _)| name)
}

fn ready_source(name: &str) -> Option<Result<Source>> {
    let (name, text) = READY.iter().find(|(ready, _)| ready.eq_ignore_ascii_case(name))?;
    Some(Source::from_bytes(name, text))
}

/// Whether a user who writes this for a protocol means an adapter's file.
pub fn is_path(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    text.ends_with(".yaml") || text.ends_with(".yml")
}

/// The ready adapter of this name, if there is one.
pub fn ready(name: &str) -> Option<Result<ProtocolName>> {
    let add = |source: Source| add(source.name(), source.name().into(), &source);
    ready_source(name).map(|source| source.and_then(add))
}

/// The foreign router that the file at this path describes. Nothing is run.
pub fn open(path: &Path) -> Result<ProtocolName> {
    let source = Source::read(path)?;
    let whole = path.canonicalize().map_err(|error| source.error(error))?;
    add(&programs::name_of(path).map_err(Error::new)?, whole, &source)
}

fn add(name: &str, path: PathBuf, source: &Source) -> Result<ProtocolName> {
    programs::add_adapter(read::program(name, path, source)?).map_err(Error::new)
}
