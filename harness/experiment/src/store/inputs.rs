//! The folder `inputs/`, which has all that is needed to carry a run on.

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use icn_catalogue::Program;
use icn_topology::Topology;
use serde::Deserialize;

use super::{Directory, PLAN, read_document};
use crate::Plan;

pub const FOLDER: &str = "inputs";
/// It has a folder for each program, under the protocol's name.
const PROGRAMS: &str = "inputs/programs";

pub fn write(directory: &Directory, plan: &Plan) -> Result<()> {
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
    directory.replace(PLAN, &serde_json::to_vec(plan)?)
}

pub fn read_plan(run: &Path) -> Result<Plan> {
    let plan: Plan = read_document(&run.join(PLAN))?;
    plan.check().with_context(|| format!("cannot use {}", run.join(PLAN).display()))?;
    Ok(plan)
}

/// The topologies of a run, as they were read.
pub fn read_topologies(run: &Path) -> Result<Vec<Topology>> {
    #[derive(Deserialize)]
    struct Topologies {
        topologies: Vec<Topology>,
    }
    Ok(read_document::<Topologies>(&run.join(PLAN))?.topologies)
}

/// Gets ready to run the programs that a run began with, unless they have changed.
pub fn restore_programs(plan: &Plan, run: &Path) -> Result<()> {
    for program in plan.protocols().into_iter().filter_map(|p| p.program()) {
        restore(program, run).with_context(|| format!("cannot carry on with {}", program.name))?;
    }
    Ok(())
}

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
