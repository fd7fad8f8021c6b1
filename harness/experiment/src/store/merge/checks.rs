//! Whether some shards make up exactly one run.

use std::collections::BTreeSet;

use anyhow::{Result, bail, ensure};
use serde_json::Value;

use super::{Part, inputs};
use crate::provenance::VERSION;
use crate::shard::ranges;
use crate::store::PLAN;

/// The fields of a plan, and what a user calls each. The first that differs is the likeliest cause.
const CAUSES: [(&str, &str); 6] = [
    ("source", "experiment files"),
    ("seed", "seeds"),
    ("baseline", "baselines"),
    ("capture", "uses of --no-capture"),
    ("programs", "programs"),
    ("topologies", "topologies or planes"),
];

pub fn belong_together(first: &Part, other: &Part) -> Result<()> {
    let both = format!("{} and {}", first.path.display(), other.path.display());
    let (one, two) = (&first.results, &other.results);
    ensure!(
        two.harness_version == VERSION,
        "harness {} made {}, and only that version can merge it",
        two.harness_version,
        other.path.display()
    );
    let [build, other_build] = [one, two].map(|results| {
        let hash = results.harness_sha256.as_deref().unwrap_or("unknown");
        let commit = results.harness_commit.as_deref().unwrap_or("unknown");
        format!("binary {hash:.12} of commit {commit}")
    });
    ensure!(
        (&one.harness_sha256, &one.harness_commit) == (&two.harness_sha256, &two.harness_commit),
        "{both} come from different builds ({build}, and {other_build}); copy one binary to every host"
    );
    if first.shard.plan_sha256 != other.shard.plan_sha256 {
        bail!("{both} are shards of different plans: their {} differ", difference(first, other)?);
    }
    ensure!(
        one.runtime == two.runtime,
        "{both} ran on different runtimes ({} and {}); give every shard the same --runtime",
        one.runtime,
        two.runtime
    );
    let (share, other_share) = (first.shard.share, other.shard.share);
    ensure!(
        share.count == other_share.count,
        "{both} divide the trials differently ({share} and {other_share}), so they may overlap"
    );
    Ok(())
}

fn difference(first: &Part, other: &Part) -> Result<&'static str> {
    let read = |part: &Part| -> Result<Value> {
        Ok(serde_json::to_value(inputs::read_plan(&part.path)?.without_places())?)
    };
    let (one, two) = (read(first)?, read(other)?);
    let cause = CAUSES.iter().find(|(field, _)| one[field] != two[field]);
    Ok(cause.map_or("protocols, repetitions, dilations or steps", |(_, words)| words))
}

/// Names every shard that is missing or unfinished. One that has no trials need not be given.
pub fn make_a_whole(parts: &[Part]) -> Result<()> {
    let Part { path, shard, .. } = &parts[0];
    let plan = inputs::read_plan(path)?;
    ensure!(
        plan.sha256()? == shard.plan_sha256,
        "{} has been changed since the shard ran",
        path.join(PLAN).display()
    );
    let count = shard.share.count;
    let shares = plan.shares(count);
    let given: BTreeSet<usize> = parts.iter().map(|part| part.shard.share.index).collect();
    let is_missing = |index: &usize| !given.contains(index) && !shares[index - 1].is_empty();
    let mut problems = match Vec::from_iter((1..=count).filter(is_missing)).as_slice() {
        [] => Vec::new(),
        [index] => vec![format!("shard {index}/{count} is missing")],
        several => vec![format!("shards {} of {count} are missing", ranges(several))],
    };
    for Part { path, shard, results } in parts {
        let (share, shown) = (shard.share, path.display());
        let trials = &shares[share.index - 1];
        let steps = trials.iter().flat_map(|planned| {
            let steps = plan.scenarios[planned.scenario].steps();
            steps.map(|step| (&planned.trial.at, step.index))
        });
        let listed = results.trials.iter().map(|trial| &trial.at);
        if !results.complete {
            problems.push(format!(
                "shard {share} is unfinished; if it is not still running: harness run --resume {shown}"
            ));
        } else if !steps.eq(results.rows.iter().map(|row| (&row.at, row.step_index)))
            || !listed.eq(trials.iter().map(|planned| &planned.trial.at))
        {
            problems.push(format!("{shown} does not have exactly the trials of shard {share}"));
        }
    }
    ensure!(problems.is_empty(), "cannot merge:\n  {}", problems.join("\n  "));
    Ok(())
}

/// Keeps the first of each shard, and gives a notice for each that it drops. The parts are in order.
pub fn drop_repeats(parts: &mut Vec<Part>) -> Result<Vec<String>> {
    let mut notices = Vec::new();
    for same in parts.chunk_by(|one, next| one.shard.share == next.shard.share) {
        let (first, share) = (&same[0], same[0].shard.share);
        for other in &same[1..] {
            let both = format!("{} and {}", first.path.display(), other.path.display());
            ensure!(
                first.results.rows == other.results.rows,
                "{both} are both shard {share}, with different rows; give only one of them"
            );
            notices.push(format!("{both} are both shard {share}, which is counted once"));
        }
    }
    parts.dedup_by_key(|part| part.shard.share);
    Ok(notices)
}
