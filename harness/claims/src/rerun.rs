//! Runs the papers' experiments on each map.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use anyhow::{Context, Result, anyhow, ensure};
use icn_experiment::results::Results;
use icn_experiment::store::Directory;
use icn_experiment::{Dilation, Plan, Repeat, provenance, summary};
use icn_input::ready::Kind;
use icn_network::interrupt;
use icn_runner::Runtime;
use indexmap::IndexSet;

use super::findings::{Findings, MapFigures, VERSION};
use super::papers::EXPERIMENTS;
use super::rows::Runs;

#[derive(Clone)]
pub struct Map {
    /// What the tables call it.
    pub name: String,
    /// A topology in any format, or the name of a ready one.
    pub file: PathBuf,
}

pub struct Settings {
    pub maps: Vec<Map>,
    /// Empty for all of [`EXPERIMENTS`].
    pub only: Vec<String>,
    pub runtime: Runtime,
    pub seed: Option<u64>,
    pub repeat: Option<usize>,
    /// Where the runs are kept. Without it each is removed as it ends.
    pub out: Option<PathBuf>,
}

/// One experiment on one map.
struct Job<'a> {
    experiment: &'static str,
    map: &'a Map,
    plan: Plan,
    /// A file in the working directory stood in for the ready one.
    is_changed: bool,
}

type Notify<'a> = &'a (dyn Fn(String) + Sync);

/// Every experiment is planned before any is run.
pub fn run(settings: &Settings, notify: Notify) -> Result<Findings> {
    let jobs = plan_all(settings, notify)?;
    let out = settings.out.as_deref().map(|out| Directory::claim(Some(out), "claims"));
    let out = out.transpose()?;
    let out = out.as_ref().map(Directory::path);
    // The simulator has no kernel, so experiments in the IP plane get containers, after the others.
    let is_moved = |job: &&Job| settings.runtime == Runtime::Sim && job.plan.uses_ip();
    let (moved, others): (Vec<&Job>, Vec<&Job>) = jobs.iter().partition(is_moved);
    let mut finished = run_all(&others, settings.runtime, out, notify)?;
    let runtime = finished.first().map(|(_, results)| results.runtime.clone());
    let mut departures = departures(settings, &jobs);
    match run_all(&moved, Runtime::Native, out, notify) {
        Ok(more) => finished.extend(more),
        Err(error) if runtime.is_some() && interrupt::check().is_ok() => {
            notify(format!("{error:#}\nThe claims of the IP plane are not tested."));
            departures.push("no experiment in the IP plane".to_owned());
        }
        Err(error) => return Err(error),
    }
    let mut runs: Vec<(&Map, Runs)> = settings.maps.iter().map(|m| (m, Runs::default())).collect();
    let mut warnings = Vec::new();
    for (job, results) in finished {
        let lines = summary::flag_warnings(&results.rows).into_iter();
        warnings.extend(lines.map(|line| format!("{}: {line}", job.title())));
        if let Some((_, runs)) = runs.iter_mut().find(|(map, _)| map.name == job.map.name) {
            runs.0.insert(job.experiment, results.rows);
        }
    }
    Ok(Findings {
        version: VERSION,
        harness_commit: provenance::commit(),
        runtime: runtime.unwrap_or_else(|| "native".to_owned()),
        departures,
        warnings,
        maps: runs.iter().map(|(map, runs)| MapFigures::measure(map.name.clone(), runs)).collect(),
    })
}

fn plan_all<'a>(settings: &'a Settings, notify: Notify) -> Result<Vec<Job<'a>>> {
    let mut names = IndexSet::new();
    for Map { name, .. } in &settings.maps {
        ensure!(names.insert(name), "two maps are named `{name}`; name each, as in NAME=FILE");
    }
    let is_wanted =
        |name: &&str| settings.only.is_empty() || settings.only.iter().any(|n| n == name);
    let (mut jobs, mut notices) = (Vec::new(), Vec::new());
    for experiment in EXPERIMENTS.into_iter().filter(is_wanted) {
        for map in &settings.maps {
            let job = Job::plan(experiment, map, settings, &mut notices);
            jobs.push(job.with_context(|| format!("{experiment} cannot run on {}", map.name))?);
        }
    }
    IndexSet::<String>::from_iter(notices).into_iter().for_each(notify);
    Ok(jobs)
}

fn departures(settings: &Settings, jobs: &[Job]) -> Vec<String> {
    let changed = jobs.iter().filter(|job| job.is_changed);
    let mut all: IndexSet<String> =
        changed.map(|job| format!("a changed {}.yaml", job.experiment)).collect();
    all.extend(settings.seed.map(|seed| format!("--seed {seed}")));
    all.extend(settings.repeat.map(|repeat| format!("--repeat {repeat}")));
    if !settings.only.is_empty() {
        all.insert(format!("--only {}", settings.only.join(",")));
    }
    all.into_iter().collect()
}

/// Only simulations can share the host unharmed.
fn run_all<'a>(
    jobs: &[&'a Job<'a>],
    runtime: Runtime,
    out: Option<&Path>,
    notify: Notify,
) -> Result<Vec<(&'a Job<'a>, Results)>> {
    let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let threads = if runtime == Runtime::Sim { cores.min(jobs.len()) } else { 1 };
    let next = AtomicUsize::new(0);
    let work = || -> Result<Vec<(usize, Results)>> {
        let mut done = Vec::new();
        while let place = next.fetch_add(1, Ordering::Relaxed)
            && let Some(job) = jobs.get(place)
        {
            let title = job.title();
            notify(format!("running {title} ({} of {})", place + 1, jobs.len()));
            let stop_the_others = |_: &_| next.store(jobs.len(), Ordering::Relaxed);
            done.push((place, job.run(runtime, out).inspect_err(stop_the_others).context(title)?));
        }
        Ok(done)
    };
    let done = thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        let ends = workers.into_iter().map(|worker| worker.join());
        ends.map(|end| end.map_err(|_| anyhow!("an experiment panicked"))?)
            .collect::<Result<Vec<_>>>()
    });
    interrupt::check()?;
    let mut done: Vec<(usize, Results)> = done?.into_iter().flatten().collect();
    done.sort_by_key(|&(place, _)| place);
    Ok(done.into_iter().map(|(place, results)| (jobs[place], results)).collect())
}

impl<'a> Job<'a> {
    fn plan(
        name: &'static str,
        map: &'a Map,
        settings: &Settings,
        notices: &mut Vec<String>,
    ) -> Result<Job<'a>> {
        let file = format!("{name}.yaml");
        let mut experiment = icn_experiment::load(Path::new(&file), &[&map.file], notices)?;
        let is_changed = !Kind::Experiment.files().contains(&(&file, &experiment.source));
        if is_changed {
            notices.push(format!("{file} in this directory replaces the ready experiment"));
        }
        if let Some(seed) = settings.seed {
            experiment.set_seed(seed);
        }
        experiment.repeat = settings.repeat.map_or(experiment.repeat, Repeat::Times);
        // Nothing can slow the kernel, or the programs that such an experiment runs.
        if experiment.topologies.iter().all(|topology| topology.plane.is_ndn()) {
            experiment.set_dilation(Dilation::Auto);
        }
        Ok(Job { experiment: name, map, plan: Plan::new(&experiment)?, is_changed })
    }

    fn title(&self) -> String {
        format!("{} on {}", self.experiment, self.map.name)
    }

    fn run(&self, runtime: Runtime, out: Option<&Path>) -> Result<Results> {
        let scratch;
        let parent = match out {
            Some(out) => out,
            None => {
                scratch = tempfile::tempdir().context("cannot make a temporary directory")?;
                scratch.path()
            }
        };
        let directory = parent.join(format!("{}.{}", self.experiment, self.map.name));
        Ok(icn_runner::run_quietly(&self.plan, runtime, &directory)?.results)
    }
}
