//! One line for each run of the suite, and the plots of how its figures have moved.

use std::fs::{self, OpenOptions};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};
use icn_experiment::hand_over;
use icn_experiment::results::Results;
use icn_protocol::ProtocolName;
use icn_report::plot::Style;
use icn_report::plot::chart::{Axis, Chart, Line, Point, Series};
use icn_report::plot::scale::Scale;
use icn_report::text::slug;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::baseline::{Testbed, VERSION, check_version};
use super::figures::{self, TIME_RATIO};
use super::{Case, files};

const FILE: &str = "history.jsonl";

type ByProtocol = IndexMap<String, f64>;

/// A run of one experiment, boiled down.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Trend {
    /// Summed over the steps after the cold start, or of the cold start if there is no other.
    entries: ByProtocol,
    /// The greatest among the protocol's trials.
    time_ratio: ByProtocol,
}

#[derive(Serialize, Deserialize)]
struct Run {
    version: u32,
    /// Seconds since 1970.
    time: u64,
    harness_version: String,
    cases: IndexMap<String, Outcome>,
}

#[derive(Serialize, Deserialize)]
struct Outcome {
    regressions: usize,
    updated: bool,
    error: Option<String>,
    #[serde(flatten)]
    trend: Trend,
}

pub struct History {
    path: PathBuf,
    runs: Vec<Run>,
    /// The last line has no end.
    is_torn: bool,
}

impl Trend {
    pub fn of(results: &Results) -> Trend {
        let mut trend = Trend::default();
        let first = usize::from(results.rows.iter().any(|row| row.step_index > 0));
        for row in results.rows.iter().filter(|row| row.step_index >= first) {
            *trend.entries.entry(row.at.protocol.to_string()).or_default() += row.entries as f64;
        }
        for (place, figures) in figures::measured(results) {
            if let Some(ratio) = figures.get(TIME_RATIO) {
                let most = trend.time_ratio.entry(place.protocol).or_default();
                *most = most.max((ratio * 1e3).round() / 1e3);
            }
        }
        trend
    }
}

impl History {
    /// A damaged line stays in the file, and is told of in `notices`.
    pub fn open(out: &Path, notices: &mut dyn FnMut(String)) -> Result<History> {
        let path = out.join(FILE);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            read => read.with_context(|| format!("cannot read {}", path.display()))?,
        };
        let mut runs = Vec::new();
        for (number, line) in (1..).zip(String::from_utf8_lossy(&bytes).lines()) {
            match check_version(line).and_then(|()| Ok(serde_json::from_str(line)?)) {
                Ok(run) => runs.push(run),
                Err(error) => {
                    notices(format!("line {number} of {} is not plotted: {error}", path.display()));
                }
            }
        }
        Ok(History { path, runs, is_torn: bytes.last().is_some_and(|&last| last != b'\n') })
    }

    pub fn add(&mut self, cases: &[Case]) -> Result<()> {
        let outcome = |case: &Case| Outcome {
            regressions: case.regressions.len(),
            updated: case.renewed.is_some(),
            error: case.error.clone(),
            trend: case.trend.clone().unwrap_or_default(),
        };
        let run = Run {
            version: VERSION,
            time: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs(),
            harness_version: env!("CARGO_PKG_VERSION").to_owned(),
            cases: cases.iter().map(|case| (case.name.clone(), outcome(case))).collect(),
        };
        let line =
            format!("{}{}\n", if self.is_torn { "\n" } else { "" }, serde_json::to_string(&run)?);
        let file = OpenOptions::new().create(true).append(true).open(&self.path);
        file.and_then(|mut file| file.write_all(line.as_bytes()))
            .with_context(|| format!("cannot write {}", self.path.display()))?;
        hand_over(&self.path);
        self.runs.push(run);
        self.is_torn = false;
        Ok(())
    }

    /// Draws the trends of a case, and gives their files.
    pub fn plot(&self, case: &Case) -> Result<Vec<PathBuf>> {
        let entries = ("", self.chart(&case.name, "Entries sent", |trend| &trend.entries));
        let times = (case.subject.testbed == Testbed::Containers)
            .then(|| ("-time", self.chart(&case.name, "Time ratio", |trend| &trend.time_ratio)));
        let mut paths = Vec::new();
        for (suffix, chart) in [entries].into_iter().chain(times).filter(|c| !c.1.series.is_empty())
        {
            let path = self.path.with_file_name(format!("trend-{}{suffix}.svg", slug(&case.name)));
            files::replace(&path, &chart.svg(&format!("{}: {}", case.name, chart.y.label)))?;
            paths.push(path);
        }
        Ok(paths)
    }

    fn chart(&self, name: &str, label: &str, figure: fn(&Trend) -> &ByProtocol) -> Chart {
        let numbered = (1u32..).map(f64::from).zip(&self.runs);
        let runs: Vec<(f64, &Outcome)> =
            numbered.filter_map(|(x, run)| Some((x, run.cases.get(name)?))).collect();
        let series = ProtocolName::all().map(|protocol| {
            let name = protocol.to_string();
            let point = |&(x, outcome): &(f64, &Outcome)| Point {
                x,
                y: figure(&outcome.trend).get(&name).copied(),
                ..Point::default()
            };
            let points = runs.iter().map(point).collect();
            Series { name, style: Style::of(protocol, 0), points }
        });
        let series: Vec<Series> =
            series.filter(|s| s.points.iter().any(|p| p.y.is_some())).collect();
        let values: Vec<f64> = series.iter().flat_map(|s| &s.points).filter_map(|p| p.y).collect();
        let mark = |&(x, outcome): &(f64, &Outcome)| match outcome {
            Outcome { regressions: 1.., .. } => Some((x, "regression".to_owned())),
            Outcome { updated: true, .. } => Some((x, "updated".to_owned())),
            _ => None,
        };
        // A shorter axis would have ticks between runs.
        let scale = Scale::linear(self.runs.len().max(5) as f64);
        let x = Axis { label: format!("Run of the suite ({name})"), scale };
        let y = Axis { label: label.to_owned(), scale: Scale::fitting(&values, 0.0) };
        let marks = runs.iter().filter_map(mark).collect();
        Chart { marks, wide: true, ..Chart::new(x, y, Line::Points, series) }
    }
}
