//! Files in the form in which an engine takes them.

use std::path::Path;

use anyhow::Result;

/// A tar archive of files that belong to root.
pub(crate) fn of(files: &[(impl AsRef<Path>, Vec<u8>)], mode: u32) -> Result<Vec<u8>> {
    let mut archive = tar::Builder::new(Vec::new());
    for (path, contents) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(contents.len() as u64);
        header.set_mode(mode);
        archive.append_data(&mut header, path, contents.as_slice())?;
    }
    Ok(archive.into_inner()?)
}
