//! One line for each run of the suite.

use std::fs::{self, OpenOptions};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};
use icn_experiment::{hand_over, provenance};
use icn_input::versioned::check_version;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::baseline::VERSION;
use super::case::Case;
use super::trend::Trend;

const FILE: &str = "history.jsonl";

#[derive(Serialize, Deserialize)]
pub struct Run {
    version: u32,
    /// Seconds since 1970.
    time: u64,
    harness_version: String,
    harness_commit: Option<String>,
    pub cases: IndexMap<String, Outcome>,
}

#[derive(Serialize, Deserialize)]
pub struct Outcome {
    pub regressions: usize,
    pub updated: bool,
    error: Option<String>,
    #[serde(flatten)]
    pub trend: Trend,
}

pub struct History {
    path: PathBuf,
    runs: Vec<Run>,
    /// The last line has no end.
    is_torn: bool,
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
            match check_version(line.as_bytes(), VERSION)
                .and_then(|()| Ok(serde_json::from_str(line)?))
            {
                Ok(run) => runs.push(run),
                Err(error) => {
                    notices(format!("line {number} of {} is not plotted: {error}", path.display()));
                }
            }
        }
        Ok(History { path, runs, is_torn: bytes.last().is_some_and(|&last| last != b'\n') })
    }

    /// Oldest first.
    pub fn runs(&self) -> &[Run] {
        &self.runs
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
            harness_version: provenance::VERSION.to_owned(),
            harness_commit: provenance::commit(),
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
}
