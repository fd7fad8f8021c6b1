//! Writes files whole, and for the user who asked even under sudo.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use icn_experiment::hand_over;

pub fn make_directory(path: &Path) -> Result<()> {
    let new: Vec<&Path> = path.ancestors().take_while(|folder| !folder.exists()).collect();
    fs::create_dir_all(path).with_context(|| format!("cannot make {}", path.display()))?;
    new.into_iter().for_each(hand_over);
    Ok(())
}

/// A reader finds the old contents or the new, and never a part.
pub fn replace(path: &Path, contents: &str) -> Result<()> {
    let draft = path.with_extension(format!("new{}", std::process::id()));
    (fs::write(&draft, contents).and_then(|()| fs::rename(&draft, path)))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
        .with_context(|| format!("cannot write {}", path.display()))?;
    hand_over(path);
    Ok(())
}
