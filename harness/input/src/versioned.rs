//! Reads stored JSON documents, and refuses those of a later release.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// `newest` is the latest version that this release reads.
pub fn read_versioned<T: DeserializeOwned>(file: &Path, newest: u32) -> Result<T> {
    let read = || parse_versioned(&fs::read(file)?, newest);
    read().with_context(|| format!("cannot read {}", file.display()))
}

pub fn parse_versioned<T: DeserializeOwned>(json: &[u8], newest: u32) -> Result<T> {
    check_version(json, newest)?;
    Ok(serde_json::from_slice(json)?)
}

/// Call it before parsing the whole, since a newer document may fail to parse in any way.
pub fn check_version(json: &[u8], newest: u32) -> Result<()> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let Versioned { version } = serde_json::from_slice(json)?;
    ensure!(
        version <= newest,
        "it has version {version}, and this harness reads up to version {newest}; upgrade harness"
    );
    Ok(())
}
