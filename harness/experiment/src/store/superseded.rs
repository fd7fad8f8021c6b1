//! Trials that are run again, so that all the protocols of their repetition share a host.

use std::collections::BTreeSet;
use std::fs;

use anyhow::{Context, Result};

use super::{Store, journal, open_journal};
use crate::Plan;

/// It has a folder for each resumption that replaced trials, laid out as a run's directory is.
pub const FOLDER: &str = "superseded";

impl Store {
    /// Takes out of the results what another host did of the repetitions that are unfinished, and
    /// keeps it in a folder. Gives a notice if that includes finished trials.
    pub fn keep_repetitions_together(&mut self, plan: &Plan) -> Result<Option<String>> {
        if self.results.is_simulated() {
            return Ok(None);
        }
        let due: BTreeSet<usize> =
            self.due(plan).iter().map(|planned| planned.trial.at.trial).collect();
        let mut units = plan.units();
        units.retain(|unit| unit.iter().any(|planned| due.contains(&planned.trial.at.trial)));
        let mut strays: Vec<_> = units.iter().flatten().map(|planned| &planned.trial.at).collect();
        strays.retain(|at| self.results.host_of(at.trial).is_some_and(|host| *host != self.host));
        strays.retain(|at| !due.contains(&at.trial));
        let numbers: BTreeSet<usize> = strays.iter().map(|at| at.trial).collect();
        if numbers.is_empty() {
            return Ok(None);
        }

        let folder = format!("{FOLDER}/{}", self.results.resumed.len());
        let rows = journal::text_of(&self.results, |row| numbers.contains(&row.at.trial))?;
        self.directory.replace(&format!("{folder}/{}", journal::FILE), &rows)?;
        self.results.remove_rows(|trial| numbers.contains(&trial));
        let rest = journal::text_of(&self.results, |_| true)?;
        self.directory.replace_durably(journal::FILE, &rest)?;
        self.journal = open_journal(&self.directory)?;
        self.rewrite()?;
        let (run, kept) = (self.directory.path(), self.directory.path().join(&folder));
        for file in strays.iter().flat_map(|at| at.files()).filter(|file| run.join(file).exists()) {
            self.directory.make_way(&kept.join(&file))?;
            fs::rename(run.join(&file), kept.join(&file))
                .with_context(|| format!("cannot move {}", run.join(&file).display()))?;
        }
        Ok(Some(format!(
            "another host began a repetition, and ratios must be paired on one; so its finished \
             trials ({}) run again here, and what they gave is kept in {}",
            crate::shard::ranges(&Vec::from_iter(numbers)),
            kept.display()
        )))
    }
}
