//! What each link or router of a `for-each` cost each protocol, on the map.

use std::path::Path;

use icn_experiment::metrics::{BYTES, CONVERGENCE, Metric, OPERATIONS};
use icn_experiment::results::{Items, Row};
use icn_experiment::samples::estimate;
use icn_experiment::store::read_topologies;
use icn_experiment::study::{Study, by_step, group};
use icn_topology::Topology;
use indexmap::IndexMap;

use super::{Section, Style, axis_label, listed};
use crate::heat_map::{self, Cost, RANKED};
use crate::layout::Layout;
use crate::text::{number, shortened};

const METRICS: [&Metric; 3] = [&BYTES, &CONVERGENCE, &OPERATIONS];

pub fn section(run: &Path, study: &Study, omissions: &mut Vec<String>) -> Section {
    let mut section = Section::new(
        "Costliest links and routers",
        "The size of a link or router shows what its round cost, on one scale for all protocols. It \
        is a mean over the repetitions that drew it. Grey ones have no figure: no repetition drew \
        them, or their rounds did not converge.",
    );
    if !study.results.rows.iter().any(is_on_the_map) {
        return section;
    }
    let topologies = match read_topologies(run) {
        Ok(topologies) => topologies,
        Err(error) => {
            omissions
                .push(format!("There is no map of the costliest links and routers: {error:#}."));
            return section;
        }
    };
    for topology in &topologies {
        let layout = Layout::new(topology);
        for (point, mut rows) in study.by_point(None) {
            rows.retain(|row| is_on_the_map(row) && row.at.topology == topology.name);
            for (step, rows) in by_step(&rows) {
                let maps = Maps { study, topology, layout: &layout, point: &point, step };
                METRICS.iter().for_each(|metric| maps.add(&mut section, &rows, metric));
            }
        }
    }
    section
}

fn is_on_the_map(row: &Row) -> bool {
    matches!(row.for_each, Some(Items::Links | Items::Routers)) && row.events > 0
}

/// Those of one step at one point.
struct Maps<'a> {
    study: &'a Study<'a>,
    topology: &'a Topology,
    layout: &'a Layout,
    point: &'a str,
    step: &'a str,
}

impl<'a> Maps<'a> {
    /// Adds a panel with a map for each protocol, unless the metric is zero throughout.
    fn add(&self, section: &mut Section, rows: &[&'a Row], metric: &Metric) {
        let Maps { study, topology, layout, point, step } = *self;
        let variants = study.by_variant(rows, None);
        let costs: IndexMap<_, Vec<Cost>> =
            variants.iter().map(|(variant, rows)| (variant, costs(rows, metric))).collect();
        let most = costs.values().flatten().map(|cost| cost.value).fold(0.0, f64::max);
        if most == 0.0 {
            return;
        }
        let styles = Style::each(variants.keys().map(|variant| variant.protocol));
        for ((variant, costs), style) in costs.iter().zip(styles) {
            let label = axis_label(study, metric, [&variants[*variant]]);
            let subject = listed(&[&variant.name, &label, step, point]);
            let ranked = costs.iter().take(RANKED).zip(1..).map(|(cost, rank)| {
                let names: Vec<String> =
                    cost.routers.iter().map(|name| shortened(name, 30)).collect();
                format!(". ({rank}) {}: {}", names.join(" – "), number(cost.value))
            });
            let caption = subject + &ranked.collect::<String>();
            let file = format!("costliest {} {step} {} {point}", metric.key, variant.name);
            section.add_drawing(&[point, step, metric.title], &file, caption, false, |title| {
                heat_map::svg(topology, layout, costs, most, style.colour, title)
            });
        }
    }
}

/// The costliest first.
fn costs<'a>(rows: &[&'a Row], metric: &Metric) -> Vec<Cost<'a>> {
    let items = group(rows.iter().copied(), |row| row.item.as_slice());
    let cost = |(routers, rows): (&'a [String], Vec<&Row>)| {
        Some(Cost { routers, value: estimate(&rows, metric.value)?.mean })
    };
    let mut costs: Vec<Cost> = items.into_iter().filter_map(cost).collect();
    costs.sort_by(|a, b| b.value.total_cmp(&a.value));
    costs
}
