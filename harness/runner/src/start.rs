//! The ways in which a run begins, or is taken up again.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ValueEnum;
use icn_experiment::shard::Share;
use icn_experiment::store::{Directory, Store, read_results};
use icn_experiment::{Plan, provenance};
use icn_lab::runtime::{Kind, Spread, select};
use icn_network::interrupt;

use super::{Finished, NO_APPS, Runner, Runtime, host};

/// In the directory of a run on a Swarm: the options that it was given, for `--resume`.
const SPREAD: &str = "inputs/swarm.json";

/// Runs every trial. The results go to `out`, or else to a new directory under `results/`.
pub fn run(plan: &Plan, runtime: Runtime, out: Option<&Path>) -> Result<Finished> {
    run_share(plan, None, (runtime, &Spread::default()), out)
}

/// As [`run`], but only the trials of a shard, if one is given.
pub fn run_share(
    plan: &Plan,
    share: Option<Share>,
    (runtime, spread): (Runtime, &Spread),
    out: Option<&Path>,
) -> Result<Finished> {
    share.map_or(Ok(()), |_| plan.check_shardable())?;
    begin(
        Runner { spread: spread.clone(), ..Runner::new(plan, plan.share(share), runtime) },
        share,
        out,
    )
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
    let wanted = runner.spread.clone();
    let lab_hosts = settle(runner.runtime, &mut runner.spread)?;
    check(plan, runner.runtime, &runner.spread)?;
    plan.notices().iter().for_each(|notice| runner.progress.notice(notice));
    let name = share.map_or(plan.name.clone(), |Share { index, count }| {
        format!("{}-{index}-of-{count}", plan.name)
    });
    let directory = Directory::claim(out, &name)?;
    // A runtime that cannot work leaves no files.
    let runtime = runner.make_first_lab()?;
    if runner.runtime == Runtime::Swarm {
        directory.replace(SPREAD, &serde_json::to_vec_pretty(&wanted)?)?;
    }
    runner.complete(Store::begin(directory, plan, share, runtime, host::describe(lab_hosts))?)
}

/// Runs the trials that a run's directory lacks, on the runtime that it began on.
pub fn resume(directory: &Path) -> Result<Finished> {
    interrupt::catch()?;
    let (locked, begun) = (Directory::reopen(directory)?, read_results(directory)?);
    let runtime = Runtime::from_str(&begun.runtime, false).map_err(|error| anyhow!(error))?;
    let mut spread =
        if runtime == Runtime::Swarm { read_spread(directory)? } else { Spread::default() };
    let lab_hosts = if begun.complete { Vec::new() } else { settle(runtime, &mut spread)? };
    let (mut store, plan) = Store::resume(locked, host::describe(lab_hosts))?;
    let superseded = store.keep_repetitions_together(&plan)?;
    let runner = Runner { spread, ..Runner::new(&plan, store.due(&plan), runtime) };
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
    check(plan, runtime, &Spread::default())?;
    let mut runner = Runner::new(plan, Vec::new(), runtime);
    let name = runner.make_first_lab()?;
    runner.remove_lab().map(|()| name)
}

fn read_spread(run: &Path) -> Result<Spread> {
    let read = |file: &Path| anyhow::Ok(serde_json::from_slice(&std::fs::read(file)?)?);
    read(&run.join(SPREAD)).with_context(|| format!("cannot read {}", run.join(SPREAD).display()))
}

/// Gives the hosts on which agents will make the labs. All of a run's labs in a Swarm are then held to
/// those, whichever nodes come and go.
fn settle(runtime: Runtime, spread: &mut Spread) -> Result<Vec<String>> {
    spread.check_wanted(runtime == Runtime::Swarm)?;
    let Some(choice) = runtime.choice() else { return Ok(Vec::new()) };
    let hosts = select(choice, spread)?.0.hosts();
    if runtime == Runtime::Swarm {
        spread.hosts.clone_from(&hosts);
    }
    Ok(hosts)
}

/// Refuses at once a plan that has a trial which this runtime could not run.
fn check(plan: &Plan, runtime: Runtime, spread: &Spread) -> Result<()> {
    let chosen = runtime
        .choice()
        .map(|choice| select(choice, spread))
        .transpose()?
        .map(|(chosen, _)| chosen);
    for protocol in plan.protocols().into_iter().filter(|protocol| protocol.is_foreign()) {
        let Some(chosen) = &chosen else {
            bail!(
                "{protocol} is a foreign router, which the simulator cannot run; use --runtime native or docker"
            )
        };
        icn_lab::foreign::check(protocol, chosen.kind() != Kind::Native)?;
    }
    if let Some(chosen) = chosen {
        plan.topologies.iter().try_for_each(|topology| chosen.check(topology))?;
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
