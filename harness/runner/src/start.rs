//! The ways in which a run begins, or is taken up again.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ValueEnum;
use icn_experiment::shard::Share;
use icn_experiment::store::{Directory, Store};
use icn_experiment::{Plan, provenance};
use icn_lab::runtime::Choice;
use icn_network::interrupt;

use super::{Finished, NO_APPS, Runner, Runtime, host};

/// Runs every trial. The results go to `out`, or else to a new directory under `results/`.
pub fn run(plan: &Plan, runtime: Runtime, out: Option<&Path>) -> Result<Finished> {
    run_share(plan, None, runtime, out)
}

/// As [`run`], but only the trials of a shard, if one is given.
pub fn run_share(
    plan: &Plan,
    share: Option<Share>,
    runtime: Runtime,
    out: Option<&Path>,
) -> Result<Finished> {
    share.map_or(Ok(()), |_| plan.check_shardable())?;
    begin(Runner::new(plan, plan.share(share), runtime), share, out)
}

/// As [`run`], but shows no progress, so that several runs can share a terminal.
pub fn run_quietly(plan: &Plan, runtime: Runtime, out: &Path) -> Result<Finished> {
    let mut runner = Runner::new(plan, plan.share(None), runtime);
    runner.progress.hide();
    begin(runner, None, Some(out))
}

fn begin(mut runner: Runner, share: Option<Share>, out: Option<&Path>) -> Result<Finished> {
    interrupt::catch()?;
    let plan = runner.plan;
    check(plan, runner.runtime)?;
    plan.notices().iter().for_each(|notice| runner.progress.notice(notice));
    let name = share.map_or(plan.name.clone(), |Share { index, count }| {
        format!("{}-{index}-of-{count}", plan.name)
    });
    let directory = Directory::claim(out, &name)?;
    // A runtime that cannot work leaves no files.
    let runtime = runner.make_first_lab()?;
    runner.complete(Store::begin(directory, plan, share, runtime, host::describe())?)
}

/// Runs the trials that a run's directory lacks, on the runtime that it began on.
pub fn resume(directory: &Path) -> Result<Finished> {
    interrupt::catch()?;
    let (mut store, plan) = Store::resume(Directory::reopen(directory)?, host::describe())?;
    let runtime =
        Runtime::from_str(&store.results.runtime, false).map_err(|error| anyhow!(error))?;
    let superseded = store.keep_repetitions_together(&plan)?;
    let runner = Runner::new(&plan, store.due(&plan), runtime);
    superseded.iter().for_each(|notice| runner.progress.notice(notice));
    let (left, all) = (runner.trials.len(), store.results.trials.len());
    runner.progress.notice(&format!("{} of {all} trials were done, and are kept", all - left));
    if let Some(mixture) = provenance::mixed_commits(&store.results) {
        runner.progress.notice(&format!("this run was {mixture}"));
    }
    runner.complete(store)
}

/// Makes the plan's first lab and removes it again. Gives the name of the runtime that it took.
pub fn try_runtime(plan: &Plan, runtime: Runtime) -> Result<String> {
    check(plan, runtime)?;
    let mut runner = Runner::new(plan, Vec::new(), runtime);
    let name = runner.make_first_lab()?;
    runner.remove_lab().map(|()| name)
}

/// Refuses at once a plan that has a trial which this runtime could not run.
fn check(plan: &Plan, runtime: Runtime) -> Result<()> {
    for protocol in plan.protocols().into_iter().filter(|protocol| protocol.is_foreign()) {
        let has_docker = match runtime {
            Runtime::Sim => bail!(
                "{protocol} is a foreign router, which the simulator cannot run; use --runtime native or docker"
            ),
            Runtime::Native => false,
            Runtime::Docker => true,
            Runtime::Auto => icn_lab::runtime::select(Choice::Auto)?.0.engine().is_some(),
        };
        icn_lab::foreign::check(protocol, has_docker)?;
    }
    ensure!(runtime != Runtime::Sim || plan.apps().is_empty(), NO_APPS);
    ensure!(
        runtime != Runtime::Sim || !plan.uses_ip(),
        "the simulator has no kernel to forward IP; use --runtime native or docker, or --plane ndn"
    );
    Ok(())
}

impl Runner<'_> {
    /// That settles what `auto` means, even for a shard with no trials. Gives the runtime's name.
    fn make_first_lab(&mut self) -> Result<String> {
        let first = self.trials.first().copied().or(self.plan.trials.first());
        self.prepare(first.context("there are no trials")?)?;
        Ok(self.runtime.name())
    }
}
