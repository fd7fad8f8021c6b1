//! `harness merge`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use icn_experiment::store::Directory;
use icn_experiment::store::merge::{Shards, Transfer, check_apart};
use icn_runner::Finished;

use crate::Output;

#[derive(clap::Args)]
#[command(after_help = "Example:
  harness run compare.yaml --runtime sim --shard 1/2 --out part1
  harness run compare.yaml --runtime sim --shard 2/2 --out part2
  harness merge part1 part2 --out whole")]
pub struct Merge {
    /// The directories that `harness run --shard` made, in any order; they are not changed
    #[arg(required = true, value_name = "DIR")]
    shards: Vec<PathBuf>,
    /// A new or empty directory for the whole run [default: a new one under results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Merge {
    pub fn run(self, output: Output) -> Result<Finished> {
        check_apart(self.out.as_deref().unwrap_or("results".as_ref()), &self.shards)?;
        let shards = Shards::read(&self.shards)?;
        shards.notices.iter().for_each(|notice| output.notice(notice));
        let directory = Directory::claim(self.out.as_deref(), shards.name())?;
        let path = directory.path().to_owned();
        let results = shards.merge_into(&directory, Transfer::Copy).with_context(|| {
            format!("the merge stopped; remove {} before trying again", path.display())
        })?;
        Ok(Finished { directory: path, results })
    }
}
