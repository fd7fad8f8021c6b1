//! The machines that ran a run's trials, and whether their figures may be compared.

use indexmap::{IndexMap, IndexSet};

use super::numbers::counted;
use super::results::{NamedHost, Results, Trial};
use super::study::{Study, group};

/// Each host that is on record, with the number of its trials.
pub fn trials_by_host(results: &Results) -> IndexMap<&NamedHost, usize> {
    let hosts = results.trials.iter().filter_map(|trial| trial.host.as_ref());
    group(hosts, |host| host).into_iter().map(|(host, trials)| (host, trials.len())).collect()
}

/// One line for each way in which a change of host may have spoiled figures. In the simulator there
/// is none.
pub fn warnings(results: &Results) -> Vec<String> {
    if results.is_simulated() {
        return Vec::new();
    }
    let mut lines = Vec::new();
    let kinds: IndexSet<_> =
        trials_by_host(results).keys().map(|host| (&host.kind, &host.lab_hosts)).collect();
    if kinds.len() > 1 {
        lines.push(format!(
            "the trials ran on {} kinds of machine, so means and trends mix unlike hosts; prefer the \
             ratios, and see hosts.csv",
            kinds.len()
        ));
    }
    let unpaired = unpaired(results);
    if let Some(first) = unpaired.first() {
        lines.push(format!(
            "in {}, the protocols are not known to have run on one host, so the ratios may compare \
             hosts; the first has trial {}",
            counted(unpaired.len(), "repetition", "repetitions"),
            first[0].at.trial
        ));
    }
    lines
}

/// The sets of trials that ratios pair, where their hosts differ. A run's first trials have no
/// host if an earlier build began it.
fn unpaired(results: &Results) -> Vec<Vec<&Trial>> {
    let study = Study::new(results);
    let begun: IndexSet<usize> = results.rows.iter().map(|row| row.at.trial).collect();
    let trials = results.trials.iter().filter(|trial| begun.contains(&trial.at.trial));
    let sets =
        group(trials, |trial| (study.point(&trial.at, None), trial.at.repetition)).into_values();
    sets.filter(|set| set.iter().any(|trial| trial.host != set[0].host)).collect()
}
