//! Turns a run's directory into `report.html`, which needs no other file, and into SVG plots.

mod heat_map;
mod layout;
mod map;
mod page;
pub mod plot;
mod replay_data;
pub mod text;
mod trace;

#[cfg(test)]
use icn_routing as _;

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::{Context, Result, ensure};
use icn_experiment::comparison::{Comparison, check_baseline};
use icn_experiment::results::Results;
use icn_experiment::study::Study;
use icn_experiment::{hand_over, read_results};
use icn_topology::{Topology, parse_protocol};
use icn_wire::Prefix;
pub use layout::Arrangement;
use layout::Layout;
use serde::Serialize;

const PAGE: &str = "report.html";
const PLOTS: &str = "plots";

/// What was made.
#[derive(Debug, Serialize)]
pub struct Written {
    pub page: PathBuf,
    pub plots: Vec<PathBuf>,
    /// Sentences on what could not be shown. The page has them too.
    pub omissions: Vec<String>,
    pub comparison: Comparison,
    /// With the baseline that the page has.
    #[serde(skip)]
    pub results: Results,
}

/// What a reader may choose. The run decides what is absent.
#[derive(Clone, Copy, Default)]
pub struct Choices<'a> {
    /// The replay has this trial, and those that met the same events.
    pub trial: Option<usize>,
    /// The replay has these before any others, and opens on the first.
    pub prefixes: &'a [Prefix],
    pub baseline: Option<&'a str>,
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plots = text::counted(self.plots.len(), "plot", "plots");
        write!(
            f,
            "wrote {}, and {plots} in {}",
            self.page.display(),
            self.page.with_file_name(PLOTS).display()
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum MapFormat {
    Svg,
    Dot,
}

/// Writes the report into a run's directory. A record that is missing or damaged is no error.
pub fn write(run: &Path) -> Result<Written> {
    write_with(run, Choices::default())
}

pub fn write_with(run: &Path, Choices { trial, prefixes, baseline }: Choices) -> Result<Written> {
    ensure!(
        run.is_dir(),
        "{} is not a directory; give the one that `harness run` made",
        run.display()
    );
    let mut results = read_results(run)?;
    // It may be a program, whose name only the results make known.
    if let Some(baseline) = baseline.map(parse_protocol).transpose()? {
        check_baseline(baseline, results.rows.iter().map(|row| row.at.protocol))?;
        results.baseline = Some(baseline);
    }
    let comparison = Comparison::of(&results);
    let study = Study::new(&results);
    let mut omissions = Vec::new();
    let traces = trace::read(run, &study, trial, prefixes, &mut omissions)?;
    let sections = plot::sections(run, &study, &traces, &mut omissions);
    let directory = run.join(PLOTS);
    fs::create_dir_all(&directory)
        .with_context(|| format!("cannot make {}", directory.display()))?;
    hand_over(&directory);
    let figures =
        sections.iter().flat_map(|section| &section.panels).flat_map(|panel| &panel.figures);
    let plots = figures
        .map(|figure| save(directory.join(&figure.file), &figure.svg))
        .collect::<Result<_>>()?;
    let html = page::html(&study, &comparison, &sections, &traces, &mut omissions);
    Ok(Written { page: save(run.join(PAGE), &html)?, plots, omissions, comparison, results })
}

/// The map of a topology alone.
pub fn draw(
    topology: &Topology,
    arrangement: Option<Arrangement>,
    format: MapFormat,
) -> Result<String> {
    let layout = match arrangement {
        Some(arrangement) => Layout::by(topology, arrangement)?,
        None => Layout::new(topology),
    };
    Ok(match format {
        MapFormat::Svg => map::svg(topology, &layout),
        MapFormat::Dot => map::dot(topology, &layout),
    })
}

fn save(path: PathBuf, contents: &str) -> Result<PathBuf> {
    fs::write(&path, contents).with_context(|| format!("cannot write {}", path.display()))?;
    hand_over(&path);
    Ok(path)
}
