//! Keeps a run's files, so that no finished row is lost to Ctrl-C, a crash or a full disk.

mod csv_table;
mod directory;
mod journal;

use std::fs;
use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, anyhow, ensure};

pub use directory::{Directory, hand_over};
use icn_catalogue::{Program, programs};
use icn_input::versioned::check_version;
use icn_topology::Topology;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Plan;
use super::comparison::Comparison;
use super::provenance::{self, VERSION as HARNESS_VERSION};
use super::results::{self, Host, Results, Resumption, Row};
use journal::Journal;

const RESULTS: &str = "results.json";
const PLAN: &str = "inputs/plan.json";
/// It has a folder for each program, under the protocol's name.
const PROGRAMS: &str = "inputs/programs";
/// Holds disk space back, which is given up for the last rows when the disk fills.
const RESERVE: &str = ".reserve";
const RESERVED_BYTES: usize = 256 << 10;
/// Up to this many rows, `results.json` is written after every step. Beyond, that takes no more
/// than a tenth of the time.
const FEW_ROWS: usize = 40;

/// Its protocols may be programs, whose names are unknown until its list of them has been read.
fn read_document<T: DeserializeOwned>(file: &Path) -> Result<T> {
    let read = || -> Result<T> {
        let json = fs::read(file)?;
        check_version(&json, results::VERSION)?;
        programs::adopt_from(&json).map_err(|problem| anyhow!(problem))?;
        Ok(serde_json::from_slice(&json)?)
    };
    read().with_context(|| format!("cannot read {}", file.display()))
}

/// Reads a run's directory, or a file like its `results.json`.
pub fn read_results(path: &Path) -> Result<Results> {
    if !path.is_dir() {
        return read_document(path);
    }
    let mut results: Results = read_document(&path.join(RESULTS))?;
    // After a crash, the journal may be ahead.
    if !results.complete && path.join(journal::FILE).exists() {
        results.rows.clear();
        journal::read(path)?.into_iter().for_each(|row| results.add(row));
    }
    Ok(results)
}

/// The topologies of a run, as they were read.
pub fn read_topologies(run: &Path) -> Result<Vec<Topology>> {
    #[derive(Deserialize)]
    struct Topologies {
        topologies: Vec<Topology>,
    }
    Ok(read_document::<Topologies>(&run.join(PLAN))?.topologies)
}

/// Gets ready to run what a run began with, unless that has changed.
fn restore(program: &Program, run: &Path) -> Result<()> {
    let Some(adapter) = &program.adapter else {
        return icn_program::restore(program, &run.join(PROGRAMS).join(&program.name));
    };
    let on_host = icn_adapter::host::hashes(adapter);
    let changed = program.libraries.iter().find(|&(file, hash)| on_host.get(file) != Some(hash));
    changed.map_or(Ok(()), |(file, _)| {
        Err(anyhow!("{file} has been changed, or is no longer the one on PATH"))
    })
}

/// What `results.json` holds. The comparison is never read back, since the rows give it.
#[derive(Serialize)]
struct Stored<'a> {
    #[serde(flatten)]
    results: &'a Results,
    /// `None` until the run is complete.
    comparison: Option<Comparison>,
}

impl Stored<'_> {
    fn new(results: &Results) -> Stored<'_> {
        Stored { results, comparison: results.complete.then(|| Comparison::of(results)) }
    }
}

pub struct Store {
    pub directory: Directory,
    pub results: Results,
    journal: Journal,
    next_rewrite: Instant,
}

impl Store {
    pub fn begin(directory: Directory, plan: &Plan, runtime: String, host: Host) -> Result<Store> {
        directory.replace("inputs/experiment.yaml", plan.source.as_bytes())?;
        for (number, topology) in (1..).zip(&plan.topologies) {
            let name = format!("inputs/topology-{number}.yaml");
            directory.replace(&name, topology.to_yaml().as_bytes())?;
        }
        for protocol in plan.protocols().into_iter().filter(|p| p.program().is_some()) {
            if let Some(adapter) = protocol.adapter() {
                directory.replace(
                    &format!("{PROGRAMS}/{protocol}/{protocol}.yaml"),
                    adapter.source.as_bytes(),
                )?;
                continue;
            }
            for (name, bytes) in &icn_program::snapshot(protocol)?.files {
                directory.replace(&format!("{PROGRAMS}/{protocol}/{name}"), bytes)?;
            }
        }
        directory.replace(PLAN, &serde_json::to_vec(plan)?)?;
        let results = Results {
            version: results::VERSION,
            name: plan.name.clone(),
            description: plan.description.clone(),
            harness_version: HARNESS_VERSION.to_owned(),
            harness_commit: provenance::commit(),
            seed: plan.seed,
            baseline: plan.baseline,
            repeat_until: plan.repeat_until,
            runtime,
            started: SystemTime::UNIX_EPOCH.elapsed().unwrap_or(Duration::ZERO).as_secs(),
            host,
            programs: plan.programs.clone(),
            trials: plan.trials.iter().map(|planned| planned.trial.clone()).collect(),
            ..Results::default()
        };
        Store::open(directory, results)
    }

    /// Takes up a run where it stopped.
    pub fn resume(directory: Directory, host: Host) -> Result<(Store, Plan)> {
        let path = directory.path();
        let mut results = read_results(path)?;
        let plan: Plan = read_document(&path.join(PLAN))?;
        plan.check().with_context(|| format!("cannot use {}", path.join(PLAN).display()))?;
        if !results.complete {
            ensure!(
                results.harness_version == HARNESS_VERSION,
                "harness {} began this run, and its rows cannot be mixed with those of harness \
                 {HARNESS_VERSION}; start a new run",
                results.harness_version
            );
            ensure!(
                results.rows.is_empty() || path.join(journal::FILE).exists(),
                "{} is missing; start a new run",
                path.join(journal::FILE).display()
            );
            for program in plan.protocols().into_iter().filter_map(|p| p.program()) {
                restore(program, path)
                    .with_context(|| format!("cannot carry on with {}", program.name))?;
            }
            results.resumed.push(Resumption { host, harness_commit: provenance::commit() });
        }
        Ok((Store::open(directory, results)?, plan))
    }

    fn open(directory: Directory, results: Results) -> Result<Store> {
        let path = directory.path().join(journal::FILE);
        let journal = Journal::open(&path);
        let journal = journal.with_context(|| format!("cannot write {}", path.display()))?;
        hand_over(&path);
        let mut store = Store { directory, results, journal, next_rewrite: Instant::now() };
        store.rewrite()?;
        // Zeros would take no room on a file system that compresses.
        let mut filler = vec![0; RESERVED_BYTES];
        fastrand::Rng::with_seed(0).fill(&mut filler);
        let reserve = store.directory.path().join(RESERVE);
        if let Err(error) = store.directory.create(&reserve)?.write_all(&filler) {
            store.release_reserve();
            return Err(error).with_context(|| format!("cannot write {}", reserve.display()));
        }
        Ok(store)
    }

    pub fn add(&mut self, rows: Vec<Row>) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let appended = self.journal.append(&rows);
        if appended.is_err() {
            self.release_reserve();
            let _ = self.journal.append(&rows);
        }
        rows.into_iter().for_each(|row| self.results.add(row));
        appended.with_context(|| self.journal_failure())?;
        if self.results.rows.len() <= FEW_ROWS || Instant::now() >= self.next_rewrite {
            self.rewrite()?;
        }
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        self.journal.sync().with_context(|| self.journal_failure())
    }

    /// Writes the results as they stand. It is called however the run ends.
    pub fn close(&mut self, complete: bool) -> Result<()> {
        self.release_reserve();
        self.results.complete = complete;
        self.rewrite()
    }

    fn rewrite(&mut self) -> Result<()> {
        let began = Instant::now();
        let mut json = serde_json::to_vec_pretty(&Stored::new(&self.results))?;
        json.push(b'\n');
        // In this order, a run that is called complete has all its rows in both files.
        self.directory.replace("results.csv", &csv_table::to_csv(&self.results.rows)?)?;
        self.directory.replace(RESULTS, &json)?;
        self.next_rewrite = began + began.elapsed() * 10;
        Ok(())
    }

    fn release_reserve(&self) {
        let _ = fs::remove_file(self.directory.path().join(RESERVE));
    }

    fn journal_failure(&self) -> String {
        format!("cannot write {}", self.directory.path().join(journal::FILE).display())
    }
}
