//! Picks out the rows of the experiments on one map, and makes figures of them.

use std::collections::{BTreeMap, BTreeSet};

use icn_experiment::results::Row;
use icn_experiment::samples;
use icn_experiment::stats::Estimate;

use super::figure::Figure;

/// The rows of each experiment that was run, by its name.
#[derive(Default)]
pub struct Runs(pub BTreeMap<&'static str, Vec<Row>>);

/// All the rows of some trials.
pub struct Trials<'a>(Vec<&'a Row>);

/// Some steps of those trials.
pub struct Steps<'a> {
    rows: Vec<&'a Row>,
    /// A step that fails spoils those after it too, so whole trials are counted.
    failed_trials: usize,
}

impl Runs {
    pub fn trials(&self, experiment: &str, protocol: &str) -> Trials<'_> {
        let rows = self.0.get(experiment).into_iter().flatten();
        Trials(rows.filter(|row| row.at.protocol.as_str() == protocol).collect())
    }
}

impl<'a> Trials<'a> {
    /// Those at this value of something that the experiment sweeps.
    pub fn at(mut self, swept: &str, value: &str) -> Trials<'a> {
        self.0.retain(|row| row.at.sweep.get(swept).is_some_and(|found| found == value));
        self
    }

    pub fn step(self, label: &str) -> Steps<'a> {
        self.steps(|found| found == label)
    }

    pub fn steps(mut self, has_label: impl Fn(&str) -> bool) -> Steps<'a> {
        let failed = self.0.iter().filter(|row| row.converged == Some(false));
        let failed_trials = failed.map(|row| row.at.trial).collect::<BTreeSet<_>>().len();
        self.0.retain(|row| has_label(&row.label));
        Steps { rows: self.0, failed_trials }
    }
}

impl Steps<'_> {
    pub fn mean(&self, value: impl Fn(&Row) -> Option<f64>) -> Option<Figure> {
        match samples::estimate(&self.rows, value) {
            Some(estimate) => Some(Figure::mean(estimate, self.failed_trials)),
            None => Figure::failed(self.failed_trials),
        }
    }

    /// The paired ratio to the same steps of other trials.
    pub fn over(&self, baseline: &Steps, value: impl Fn(&Row) -> Option<f64>) -> Option<Figure> {
        let failed_trials = self.failed_trials + baseline.failed_trials;
        match samples::ratio(&self.rows, &baseline.rows, value) {
            Some(ratio) => Some(Figure::ratio(ratio, failed_trials)),
            None => Figure::failed(failed_trials),
        }
    }

    /// For one step in each repetition, where failing to converge is one of the outcomes studied.
    pub fn mean_of_all(&self, value: impl Fn(&Row) -> Option<f64>) -> Option<Figure> {
        Some(Figure::mean(Estimate::of(self.rows.iter().filter_map(|row| value(row)))?, 0))
    }

    /// The repetitions in which something happened. `happened` gives `None` if it had no chance to.
    pub fn cases(&self, happened: impl Fn(&Row) -> Option<bool>) -> Option<Figure> {
        let failed_trials = self.failed_trials;
        match self.cases_of_all(happened) {
            Some(cases) => Some(Figure { failed_trials, ..cases }),
            None => Figure::failed(failed_trials),
        }
    }

    /// The same, where failing to converge is one of the outcomes studied.
    pub fn cases_of_all(&self, happened: impl Fn(&Row) -> Option<bool>) -> Option<Figure> {
        let mut repetitions: BTreeMap<usize, bool> = BTreeMap::new();
        for row in &self.rows {
            if let Some(happened) = happened(row) {
                *repetitions.entry(row.at.repetition).or_default() |= happened;
            }
        }
        let cases = repetitions.values().filter(|&&happened| happened).count();
        (!repetitions.is_empty()).then(|| Figure::cases(cases, repetitions.len()))
    }
}

#[cfg(test)]
mod tests {
    use icn_experiment::results::Coordinates;

    use super::*;

    fn row(repetition: usize, label: &str, entries: u64, converged: bool) -> Row {
        let protocol = "ils".parse().unwrap();
        let at = Coordinates { trial: repetition, repetition, protocol, ..Coordinates::default() };
        Row {
            at,
            label: label.to_owned(),
            entries: Some(entries),
            converged: Some(converged),
            ..Row::default()
        }
    }

    fn runs(rows: Vec<Row>) -> Runs {
        Runs(BTreeMap::from([("mine", rows)]))
    }

    #[test]
    fn a_failure_in_another_step_of_the_trial_marks_the_figure() {
        let runs = runs(vec![row(1, "a", 9, false), row(1, "b", 2, true), row(2, "b", 4, true)]);
        let steps = runs.trials("mine", "ils").step("b");
        let figure = steps.mean(|row| Some(row.entries? as f64)).unwrap();
        assert_eq!((figure.value, figure.failed_trials), (3.0, 1));
        assert_eq!(steps.cases(|_| Some(false)).unwrap().to_string(), "0 of 2, with 1 failed");
        assert_eq!(steps.cases(|_| None), Figure::failed(1));
        assert_eq!(steps.cases_of_all(|_| Some(false)), Some(Figure::cases(0, 2)));
    }

    #[test]
    fn a_repetition_is_one_case_and_one_with_no_chance_is_none() {
        let entries = [(1, 2), (1, 2), (2, 1), (3, 0)];
        let runs = runs(entries.map(|(number, entries)| row(number, "a", entries, true)).into());
        let steps = runs.trials("mine", "ils").step("a");
        let cases = steps.cases(|row| (row.entries? > 0).then_some(row.entries? > 1));
        assert_eq!(cases, Some(Figure::cases(1, 2)));
        assert_eq!(steps.cases(|_| None), None);
    }
}
