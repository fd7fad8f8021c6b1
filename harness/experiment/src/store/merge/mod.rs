//! Joins the shards of an experiment into one run.

mod checks;

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::{Directory, PLAN, inputs, journal, read_results, superseded, write_results};
use crate::results::Results;
use crate::shard::Shard;

/// A shard's directory, which is only ever read.
struct Part {
    path: PathBuf,
    shard: Shard,
    results: Results,
}

/// All the shards of one experiment, each once and in order.
pub struct Shards {
    parts: Vec<Part>,
    pub notices: Vec<String>,
}

/// How the files of the trials get into the merged run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transfer {
    Copy,
    /// It takes no time and no room. A file system without hard links gets copies.
    Link,
}

impl Part {
    fn read(path: &Path) -> Result<Part> {
        let shown = path.display();
        ensure!(path.is_dir(), "{shown} is not a directory; give those that --shard made");
        let results = read_results(path)?;
        let shard = results.shard.clone().filter(|shard| shard.share.is_valid());
        let shard = shard.with_context(|| {
            format!("{shown} is not a shard: `harness run --shard` makes those")
        })?;
        Ok(Part { path: path.to_owned(), shard, results })
    }
}

impl Shards {
    /// Fails unless these directories, in any order, make up exactly one whole run.
    pub fn read(paths: &[PathBuf]) -> Result<Shards> {
        let mut parts = paths.iter().map(|path| Part::read(path)).collect::<Result<Vec<_>>>()?;
        parts.sort_by_cached_key(|part| {
            (part.shard.share.index, part.results.started, part.path.clone())
        });
        let first = parts.first().context("there is no shard to merge")?;
        parts.iter().try_for_each(|part| checks::belong_together(first, part))?;
        checks::make_a_whole(&parts)?;
        let mut notices = checks::drop_repeats(&mut parts)?;
        for Part { path, results, .. } in &parts {
            let logs = results.trials.iter().map(|trial| trial.at.record_path(path));
            let absent = logs.filter(|log| !log.exists());
            notices.extend(
                absent
                    .map(|log| format!("{} is missing; its trial's rows are kept", log.display())),
            );
        }
        Ok(Shards { parts, notices })
    }

    pub fn name(&self) -> &str {
        &self.parts[0].results.name
    }

    /// `results.json` is written last, so a merge that is cut short leaves no run.
    pub fn merge_into(self, directory: &Directory, transfer: Transfer) -> Result<Results> {
        let out = directory.path();
        let bring = |from: &Path, to: &Path| bring(from, &out.join(to), directory, transfer);
        if !out.join(PLAN).exists() {
            bring(&self.parts[0].path.join(inputs::FOLDER), Path::new(inputs::FOLDER))?;
        }
        for Part { path, shard, results } in &self.parts {
            for file in results.trials.iter().flat_map(|trial| trial.at.files()) {
                bring(&path.join(&file), &file)?;
            }
            let kept = format!("{}/shard-{}", superseded::FOLDER, shard.share.index);
            bring(&path.join(superseded::FOLDER), Path::new(&kept))?;
        }
        let results = self.joined();
        directory.replace(journal::FILE, &journal::text_of(&results, |_| true)?)?;
        write_results(directory, &results)?;
        Ok(results)
    }

    fn joined(mut self) -> Results {
        let Part { shard, results: mut all, .. } = self.parts.remove(0);
        for Part { results, .. } in self.parts {
            all.started = all.started.min(results.started);
            all.resumed.extend(results.resumed);
            all.trials.extend(results.trials);
            all.rows.extend(results.rows);
        }
        all.trials.sort_by_key(|trial| trial.at.trial);
        all.rows.sort_by_key(|row| row.at.trial);
        Results { shard: None, merged_shards: Some(shard.share.count), ..all }
    }
}

/// Refuses to write a merged run into one of its own inputs.
pub fn check_apart(out: &Path, shards: &[PathBuf]) -> Result<()> {
    let absolute = std::path::absolute(out)?;
    let place = absolute.ancestors().find_map(|existing| existing.canonicalize().ok());
    for shard in shards {
        let is_inside = shard.canonicalize().ok().zip(place.as_ref());
        ensure!(
            !is_inside.is_some_and(|(shard, place)| place.starts_with(shard)),
            "{} is within the shard {}, and a merge never changes its inputs; choose another --out",
            out.display(),
            shard.display()
        );
    }
    Ok(())
}

/// Brings a file or a whole folder, if it is there: a simulated trial has no capture.
fn bring(from: &Path, to: &Path, directory: &Directory, transfer: Transfer) -> Result<()> {
    let unreadable = || format!("cannot read {}", from.display());
    let found = match fs::metadata(from) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        found => found.with_context(unreadable)?,
    };
    if found.is_dir() {
        for entry in fs::read_dir(from).with_context(unreadable)? {
            let name = entry.with_context(unreadable)?.file_name();
            bring(&from.join(&name), &to.join(&name), directory, transfer)?;
        }
        return Ok(());
    }
    // A merge that was cut short may have left a link, and writing to that would empty the input.
    let _ = fs::remove_file(to);
    directory.make_way(to)?;
    if transfer == Transfer::Link && fs::hard_link(from, to).is_ok() {
        return Ok(());
    }
    let copied = fs::copy(from, to).map(drop);
    copied.with_context(|| format!("cannot copy {} to {}", from.display(), to.display()))
}
