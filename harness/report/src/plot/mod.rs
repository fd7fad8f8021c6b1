//! The figures of a report. Each is in the page, and is also a file of its own.

mod axes;
pub mod chart;
mod convergence;
mod costliest;
mod marks;
mod means;
mod rounds;
pub mod scale;
mod style;
mod svg;
mod traffic;

use std::collections::HashSet;
use std::path::Path;

use icn_experiment::comparison::host;
use icn_experiment::metrics::Metric;
use icn_experiment::results::Row;
use icn_experiment::study::Study;

use chart::Chart;
pub use style::Style;

use super::text::{counted, slug};
use super::trace::Trace;

/// The room in the page for the figures of one section, in bytes.
const SECTION_BUDGET: usize = 1_200_000;

pub struct Figure {
    /// Its name in the directory of plots.
    pub file: String,
    pub caption: String,
    pub svg: String,
    pub wide: bool,
}

/// Figures of one kind. The reader sees one of its panels at a time.
pub struct Section {
    pub title: &'static str,
    pub explanation: String,
    pub panels: Vec<Panel>,
    bytes: usize,
    left_out: usize,
}

pub struct Panel {
    /// The choices that lead to it, the broadest first. All panels of a section have as many.
    pub path: Vec<String>,
    pub figures: Vec<Figure>,
}

/// Every figure of a run, and a sentence for each section that had no room for all of its own.
pub fn sections(
    run: &Path,
    study: &Study,
    traces: &[Trace],
    omissions: &mut Vec<String>,
) -> Vec<Section> {
    let mut sections = vec![
        means::section(study),
        convergence::section(study),
        rounds::section(study),
        costliest::section(run, study, omissions),
        traffic::section(study, traces),
    ];
    sections.retain(|section| !section.panels.is_empty());
    let mut taken = HashSet::new();
    for section in &mut sections {
        for figure in section.panels.iter_mut().flat_map(|panel| &mut panel.figures) {
            let mut names = (1..).map(|copy| match copy {
                1 => format!("{}.svg", figure.file),
                _ => format!("{}-{copy}.svg", figure.file),
            });
            figure.file = names.find(|name| taken.insert(name.clone())).unwrap_or_default();
        }
        if section.left_out > 0 {
            let plots = counted(section.left_out, "plot", "plots");
            omissions.push(format!(
                "\"{}\" leaves out its last {plots}, to keep the page small.",
                section.title
            ));
        }
    }
    sections
}

impl Section {
    fn new(title: &'static str, explanation: impl Into<String>) -> Section {
        Section {
            title,
            explanation: explanation.into(),
            panels: Vec::new(),
            bytes: 0,
            left_out: 0,
        }
    }

    /// Figures with the same path, added one after another, share a panel.
    fn add(&mut self, path: &[&str], name: &str, caption: String, chart: &Chart) {
        self.add_drawing(path, name, caption, chart.wide, |title| chart.svg(title));
    }

    /// `draw` gives the SVG that has this title. It is not called if the section is full.
    fn add_drawing(
        &mut self,
        path: &[&str],
        name: &str,
        caption: String,
        wide: bool,
        draw: impl FnOnce(&str) -> String,
    ) {
        if self.bytes > SECTION_BUDGET {
            self.left_out += 1;
            return;
        }
        let figure = Figure { file: slug(name), svg: draw(&caption), caption, wide };
        self.bytes += figure.svg.len() + figure.caption.len();
        match self.panels.last_mut() {
            Some(panel) if panel.path == path => panel.figures.push(figure),
            _ => {
                let path = path.iter().map(|&choice| choice.to_owned()).collect();
                self.panels.push(Panel { path, figures: vec![figure] });
            }
        }
    }
}

/// The parts that are not empty, with commas between.
fn listed(parts: &[&str]) -> String {
    parts.iter().copied().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
}

/// A plot travels without the page, so its axis says if the host shaped any of these sets of rows.
fn axis_label<'a>(
    study: &Study,
    metric: &Metric,
    sets: impl IntoIterator<Item = &'a Vec<&'a Row>>,
) -> String {
    let is_shaped = |rows: &Vec<&Row>| host::shaped(study.results, rows, metric);
    match sets.into_iter().any(is_shaped) {
        true => format!("{}, host-shaped", metric.label()),
        false => metric.label(),
    }
}
