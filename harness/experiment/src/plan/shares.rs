//! Divides a plan's trials among shards.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::path::PathBuf;

use anyhow::{Result, bail};

use super::{Plan, PlannedTrial};
use crate::provenance::sha256;
use crate::results::Results;
use crate::shard::Share;
use crate::study::{Study, group};

/// One repetition of one point, with all its protocols. Ratios pair these trials, so they must run
/// on one host.
pub type Unit<'a> = Vec<&'a PlannedTrial>;

impl Plan {
    /// Those of one point are together.
    pub fn units(&self) -> Vec<Unit<'_>> {
        self.units_by_point().into_iter().flatten().collect()
    }

    fn units_by_point(&self) -> Vec<Vec<Unit<'_>>> {
        let trials = self.trials.iter().map(|planned| planned.trial.clone()).collect();
        let results = Results { trials, ..Results::default() };
        let study = Study::new(&results);
        let points = group(&self.trials, |planned| study.point(&planned.trial.at, None));
        let units = |trials| group(trials, |planned: &PlannedTrial| planned.trial.at.repetition);
        points.into_values().map(|trials| units(trials).into_values().collect()).collect()
    }

    /// The trials of one shard, or else all of them, in the plan's order.
    pub fn share(&self, share: Option<Share>) -> Vec<&PlannedTrial> {
        match share {
            Some(Share { index, count }) => self.shares(count).swap_remove(index - 1),
            None => self.trials.iter().collect(),
        }
    }

    /// The trials of every shard. If there are too few units, the last shards have none.
    ///
    /// Units are dealt in rounds, one to each shard, a point at a time. So every shard gets its part
    /// of every point, however wrong the guess at their sizes is. In a round, the largest goes to
    /// the shard that has least. Equal shards take turns to go first, or else one of two would get
    /// every second point.
    pub fn shares(&self, count: usize) -> Vec<Vec<&PlannedTrial>> {
        let mut points = self.units_by_point();
        points.sort_by_cached_key(|units| Reverse(self.size(&units[0])));
        let sized = points.iter().flat_map(|units| {
            let size = self.size(&units[0]);
            units.iter().map(move |unit| (size, unit))
        });
        let mut shares = vec![Vec::new(); count];
        let mut queue: BinaryHeap<_> =
            (0..count).map(|shard| Reverse((0, 0u128, shard, shard))).collect();
        for (size, unit) in sized {
            let Some(Reverse((round, load, turn, shard))) = queue.pop() else { break };
            shares[shard].extend(unit.iter().copied());
            queue.push(Reverse((round + 1, load + size, (turn + count - 1) % count, shard)));
        }
        shares.iter_mut().for_each(|share| share.sort_by_key(|planned| planned.trial.at.trial));
        shares
    }

    /// A guess at the work in a unit.
    fn size(&self, unit: &Unit) -> u128 {
        let of_trial = |planned: &&PlannedTrial| {
            let (at, scenario) = (&planned.trial.at, &self.scenarios[planned.scenario]);
            let replicas: usize = scenario.placement.values().map(BTreeSet::len).sum();
            let events: usize = scenario.steps().map(|step| step.events.max(1)).sum();
            at.links as u128 * (at.routers + replicas) as u128 * events as u128
        };
        unit.iter().map(of_trial).sum()
    }

    /// Refuses a plan in which a trial depends on those of other shards.
    pub fn check_shardable(&self) -> Result<()> {
        let Some(precision) = self.repeat_until else { return Ok(()) };
        bail!(
            "`repeat: {{within: ...}}` decides after each repetition whether to run another, and a \
             shard cannot see the others' rows; fix the number, as with --repeat {}",
            precision.at_most
        )
    }

    /// Tells plans apart. It leaves out where programs and applications lie, which may differ
    /// between hosts.
    pub fn sha256(&self) -> Result<String> {
        Ok(sha256(&serde_json::to_vec(&self.without_places())?))
    }

    pub(crate) fn without_places(&self) -> Plan {
        let mut plan = self.clone();
        plan.programs.iter_mut().for_each(|program| program.path = PathBuf::new());
        let apps = plan.scenarios.iter_mut().flat_map(|scenario| &mut scenario.apps);
        apps.for_each(|app| app.directory = PathBuf::new());
        plan
    }
}
