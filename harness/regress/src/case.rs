//! Runs one experiment of the suite, to check its baseline or to make a new one.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use icn_experiment::results::Results;
use icn_experiment::{Plan, Runtime, hand_over, summary};
use icn_network::interrupt;
use icn_report::text::{counted, slug};
use indexmap::IndexMap;
use serde::Serialize;
use sha2::{Digest, Sha256};

use super::Settings;
use super::baseline::{Accepted, Baseline, Expected, Subject, Testbed, VERSION};
use super::compare::{self, Regression};
use super::figures::{self, Figures, Place};
use super::history::Trend;
use super::noise::{Method, Tolerance};
use super::suite::Item;

/// A figure from containers is a regression only if it is out of bounds in this many runs in a row.
const ATTEMPTS: usize = 3;

/// How one baseline fared.
#[derive(Debug, Serialize)]
pub struct Case {
    pub name: String,
    #[serde(flatten)]
    pub subject: Subject,
    pub runtime: Option<String>,
    pub runs: usize,
    pub seconds: f64,
    /// How many figures the baseline holds.
    pub figures: usize,
    pub regressions: Vec<Regression>,
    /// Under `--update`, how the run differs from the old baseline.
    pub changes: Vec<Regression>,
    /// Why it could not be run.
    pub error: Option<String>,
    pub notes: Vec<String>,
    /// The directory of a run that failed. The others are removed.
    pub kept: Option<PathBuf>,
    #[serde(skip)]
    pub places: Vec<Place>,
    #[serde(skip)]
    pub trend: Option<Trend>,
    #[serde(skip)]
    pub renewed: Option<Baseline>,
}

struct Runner<'a> {
    case: &'a mut Case,
    settings: &'a Settings,
    plan: Plan,
    /// Holds the latest run.
    scratch: Option<tempfile::TempDir>,
}

impl Case {
    pub fn run(item: &Item, settings: &Settings) -> Case {
        let began = Instant::now();
        let mut case = Case {
            name: item.name.clone(),
            subject: item.subject.clone(),
            runtime: None,
            runs: 0,
            seconds: 0.0,
            figures: 0,
            regressions: Vec::new(),
            changes: Vec::new(),
            error: None,
            notes: Vec::new(),
            kept: None,
            places: Vec::new(),
            trend: None,
            renewed: None,
        };
        case.error = case.carry_out(item.baseline, settings).err().map(|e| format!("{e:#}"));
        if let Some(baseline) = case.renewed.as_ref().or(item.baseline) {
            case.figures = baseline.rows.iter().map(|row| row.figures.len()).sum();
            case.places = baseline.rows.iter().map(|row| row.place.clone()).collect();
        }
        case.seconds = began.elapsed().as_millis() as f64 / 1e3;
        case
    }

    pub fn passed(&self) -> bool {
        self.error.is_none() && self.regressions.is_empty()
    }

    pub fn verdict(&self) -> String {
        match (&self.error, self.regressions.len(), &self.renewed) {
            (_, count @ 1.., _) => counted(count, "regression", "regressions"),
            (Some(_), ..) => "could not run".to_owned(),
            (.., Some(_)) if self.changes.is_empty() => "updated".to_owned(),
            (.., Some(_)) => {
                format!("updated, {}", counted(self.changes.len(), "change", "changes"))
            }
            _ => "passed".to_owned(),
        }
    }

    fn carry_out(&mut self, baseline: Option<&Baseline>, settings: &Settings) -> Result<()> {
        let file = Path::new(&self.subject.experiment);
        let plan = Plan::new(&icn_experiment::load(file, &[], &mut self.notes)?)?;
        if baseline.is_some_and(|baseline| baseline.experiment_sha256 != digest(&plan)) {
            self.notes.push(format!("{} has changed since its baseline", self.subject.experiment));
        }
        let mut runner = Runner { case: self, settings, plan, scratch: None };
        let outcome = match baseline {
            Some(baseline) if !settings.update => runner.check(baseline),
            old => runner.renew(old),
        };
        // A run that was cut short may be resumed, and the error says from where.
        let has_files =
            |directory: &Path| directory.read_dir().is_ok_and(|mut d| d.next().is_some());
        let failed = outcome.is_err() || !runner.case.regressions.is_empty();
        let scratch = runner.scratch.filter(|scratch| failed && has_files(scratch.path()));
        self.kept = scratch.map(tempfile::TempDir::keep);
        if let Some(kept) = self.kept.as_ref().filter(|_| interrupt::check().is_ok()) {
            // The results stand without it, and `harness report` says what was wrong.
            let _ = icn_report::write(kept);
        }
        outcome
    }
}

impl Runner<'_> {
    fn run(&mut self, testbed: Testbed) -> Result<Results> {
        let prefix = format!("{}-", slug(&self.case.name));
        let scratch = tempfile::Builder::new().prefix(&prefix).tempdir_in(&self.settings.out)?;
        hand_over(scratch.path());
        let runtime = if testbed == Testbed::Sim { Runtime::Sim } else { self.settings.runtime };
        let directory = self.scratch.insert(scratch).path();
        let results = icn_experiment::run(&self.plan, runtime, Some(directory))?.results;
        if testbed == self.case.subject.testbed {
            self.case.runs += 1;
            self.case.runtime = Some(results.runtime.clone());
            self.case.trend = Some(Trend::of(&results));
        }
        Ok(results)
    }

    fn check(&mut self, baseline: &Baseline) -> Result<()> {
        let mut suspects: Option<Vec<Regression>> = None;
        loop {
            let results = self.run(baseline.subject.testbed)?;
            let mut found = compare::regressions(baseline, &results);
            if let Some(suspects) = &suspects {
                found.retain(|new| !new.may_be_noise() || suspects.iter().any(|s| s.is_like(new)));
            }
            let is_certain = found.iter().any(|regression| !regression.may_be_noise());
            if found.is_empty() || is_certain || self.case.runs == ATTEMPTS {
                self.case.notes.extend(summary::warnings(&results.rows));
                self.case.regressions = found;
                return Ok(());
            }
            let (first, run) = (&found[0], self.case.runs);
            self.case.notes.push(format!(
                "run {run} had {} out of bounds, and was repeated ({}: {})",
                counted(found.len(), "figure", "figures"),
                first.place,
                first.message
            ));
            suspects = Some(found);
        }
    }

    fn renew(&mut self, old: Option<&Baseline>) -> Result<()> {
        let testbed = self.case.subject.testbed;
        let runs = if testbed == Testbed::Sim { 0 } else { self.settings.noise_runs };
        let mut all = Vec::new();
        for testbed in [Testbed::Sim].into_iter().chain([Testbed::Containers].repeat(runs)) {
            let results = self.run(testbed)?;
            self.case.regressions = compare::failures(&results);
            if !self.case.regressions.is_empty() {
                return Ok(());
            }
            all.push(results);
        }
        let (simulated, latest) = (figures::measured(&all[0]), &all[runs]);
        let samples: Vec<Figures> = all[1..].iter().map(figures::measured).collect();
        let expected = |place: &Place, figure: &str| {
            let value = |figures: &Figures| figures.get(place)?.get(figure).copied();
            if testbed == Testbed::Sim {
                // By way of text, a whole number loses its point.
                return value(&simulated)?.to_string().parse().ok().map(Expected::Exactly);
            }
            let values: Vec<f64> = samples.iter().map(value).collect::<Option<_>>()?;
            Some(Expected::Within(Tolerance::of(figure, &values, value(&simulated))))
        };
        let accepted = |place: Place| {
            let names = figures::compared(testbed, &place).iter();
            let figures: IndexMap<String, Expected> = names
                .filter_map(|&name| Some((name.to_owned(), expected(&place, name)?)))
                .collect();
            (!figures.is_empty()).then_some(Accepted { place, figures })
        };
        self.case.changes = old.map(|old| compare::regressions(old, latest)).unwrap_or_default();
        self.case.renewed = Some(Baseline {
            version: VERSION,
            subject: self.case.subject.clone(),
            experiment_sha256: digest(&self.plan),
            harness_version: latest.harness_version.clone(),
            method: (runs > 0).then(|| Method::new(runs, latest)),
            rows: figures::measured(latest).into_keys().filter_map(accepted).collect(),
        });
        Ok(())
    }
}

fn digest(plan: &Plan) -> String {
    Sha256::digest(&plan.source).iter().map(|byte| format!("{byte:02x}")).collect()
}
