//! The labs that there are: listing them, picking one, and removing them by name alone.

use anyhow::{Context, Result, bail};
use serde::Serialize;

use super::Lifetime;
use super::state::StateDir;
use super::store::{LabDir, Record};
use crate::runtime::{self, ContainersLeft, Leftovers, Site};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    /// `harness up` has not returned yet.
    Starting,
    Up,
    /// A command that is still running uses it, and will remove it.
    Owned,
    /// Its containers are gone, or the command that was making it is.
    Stale,
}

pub fn phase(directory: &LabDir, record: &Record) -> Phase {
    if directory.has_owner() {
        return if record.lifetime == Lifetime::Owned { Phase::Owned } else { Phase::Starting };
    }
    // Read again: its owner may have let it go since.
    let is_released = directory.record().is_some_and(|record| record.started.is_some());
    if is_released && runtime::is_alive(&directory.site(record)) { Phase::Up } else { Phase::Stale }
}

#[derive(Clone)]
pub struct Entry {
    pub(super) directory: LabDir,
    pub record: Record,
    pub phase: Phase,
}

/// This user's labs, by name.
pub fn list() -> Result<Vec<Entry>> {
    let entry = |directory: LabDir| {
        let record = directory.record()?;
        Some(Entry { phase: phase(&directory, &record), directory, record })
    };
    let mut labs: Vec<Entry> = StateDir::locate()?.labs()?.into_iter().filter_map(entry).collect();
    labs.sort_by(|a, b| a.record.name.cmp(&b.record.name));
    Ok(labs)
}

/// The lab of that name, or with no name the only one. A stale lab gives way to one that is not.
pub fn pick(name: Option<&str>) -> Result<Entry> {
    let mut labs = list()?;
    if name.is_none() && labs.iter().any(|lab| lab.phase != Phase::Stale) {
        labs.retain(|lab| lab.phase != Phase::Stale);
    }
    let names: Vec<&str> = labs.iter().map(|lab| lab.record.name.as_str()).collect();
    match (name, &labs[..]) {
        (None, []) => bail!("no lab is up; start one with `harness up TOPOLOGY`"),
        (Some(name), []) => bail!("unknown lab `{name}`; no lab is up"),
        (None, [only]) => Ok(only.clone()),
        (None, _) => bail!("there are several labs; pick one with --lab: {}", names.join(", ")),
        (Some(name), _) => match labs.iter().find(|lab| lab.record.name == name) {
            Some(lab) => Ok(lab.clone()),
            None => bail!("{}", icn_input::unknown("lab", name, &names)),
        },
    }
}

/// Removes the containers and then the directory. The caller holds the lock.
pub fn destroy(directory: &LabDir) -> Result<()> {
    let outcome = match directory.record() {
        Some(record) => runtime::remove(&directory.site(&record), record.engine.as_deref()),
        None => runtime::remove(&Site { name: "", directory: &directory.path, routers: 0 }, None),
    };
    // A supervisor or an agent that lives on can be found only through the directory. An engine's
    // containers are found by their labels.
    if outcome.as_ref().err().is_none_or(|error| error.is::<ContainersLeft>()) {
        directory.delete()?;
    }
    outcome
}

/// What came of removing labs.
#[derive(Default)]
pub struct Removal {
    pub removed: Vec<String>,
    pub failures: Vec<anyhow::Error>,
}

impl Removal {
    fn note(&mut self, name: Option<String>, outcome: Result<()>) {
        match (outcome, name) {
            (Ok(()), name) => self.removed.extend(name),
            (Err(error), Some(name)) => self.failures.push(error.context(format!("lab `{name}`"))),
            (Err(error), None) => self.failures.push(error),
        }
    }

    fn remove(&mut self, directory: &LabDir) {
        let name = directory.record().map(|record| record.name);
        let outcome = directory.lock().and_then(|lock| match lock {
            Some(_lock) if directory.has_owner() => {
                bail!("it belongs to a command that is still running; interrupt that command")
            }
            Some(_lock) => destroy(directory),
            None => Ok(()),
        });
        self.note(name, outcome);
    }

    /// Removes the containers that an engine has kept of labs whose directories are gone.
    fn sweep(&mut self, state: &StateDir, is_wanted: impl Fn(&str) -> bool) {
        let listed = Leftovers::ask()
            .and_then(|engine| engine.map(|it| Ok((it.labs(state.path())?, it))).transpose());
        let (names, engine) =
            match listed.context("cannot tell whether the engine has kept containers of a lab") {
                Ok(Some(found)) => found,
                outcome => return self.note(None, outcome.map(drop)),
            };
        let remove = |name: &str| {
            let directory = state.lab(name);
            state.create()?;
            let _lock = directory.make_and_lock()?;
            if !directory.is_bare() {
                return Ok(false);
            }
            let site = Site { name, directory: &directory.path, routers: 0 };
            engine.remove(&site).and(directory.delete()).map(|()| true)
        };
        for name in names {
            if is_wanted(&name) {
                match remove(&name) {
                    Ok(false) => {}
                    outcome => self.note(Some(name), outcome.map(drop)),
                }
            }
        }
    }
}

/// Removes the lab of that name, or with no name the only one, if there is one.
pub fn remove(name: Option<&str>) -> Result<Removal> {
    let state = StateDir::locate()?;
    let mut removal = Removal::default();
    match name.map(|name| state.lab(name)) {
        Some(directory) if directory.path.exists() => {
            let is_nameless = directory.record().is_none();
            removal.remove(&directory);
            if is_nameless {
                removal.sweep(&state, |found| Some(found) == name);
                removal.removed = name.into_iter().map(str::to_owned).collect();
            }
        }
        Some(_) => {
            removal.sweep(&state, |found| Some(found) == name);
            if removal.removed.is_empty() && removal.failures.is_empty() {
                removal.remove(&pick(name)?.directory);
            }
        }
        // In this order, because a guard may be removing the only lab at this moment.
        None => match pick(None) {
            Err(_) if list()?.is_empty() => {
                state.labs()?.iter().try_for_each(remove_if_nameless)?
            }
            only => removal.remove(&only?.directory),
        },
    }
    Ok(removal)
}

/// A `down` that is killed can leave a part of a directory, without the record.
fn remove_if_nameless(directory: &LabDir) -> Result<()> {
    match directory.lock()? {
        Some(_lock) if directory.record().is_none() && !directory.has_owner() => destroy(directory),
        _ => Ok(()),
    }
}

/// Removes every lab of this user and this state directory.
pub fn remove_all() -> Result<Removal> {
    let state = StateDir::locate()?;
    let mut removal = Removal::default();
    state.labs()?.iter().for_each(|directory| removal.remove(directory));
    removal.sweep(&state, |_| true);
    removal.removed.sort();
    Ok(removal)
}
