//! `harness topo check`.

use std::collections::BTreeMap;

use anyhow::Result;
use icn_topology::{Format, Loaded};
use serde::Serialize;

use crate::output::{Output, table};

#[derive(Serialize)]
struct Summary<'a> {
    name: &'a str,
    format: Format,
    routers: usize,
    links: usize,
    components: usize,
    largest_component: usize,
    leaves: usize,
    /// In hops, within a component.
    diameter: Option<usize>,
    /// How many routers have each number of neighbours.
    degrees: BTreeMap<usize, usize>,
    prefixes: usize,
    notices: &'a [String],
}

pub fn run(loaded: &Loaded, output: Output) -> Result<()> {
    let Loaded { topology, format, notices } = loaded;
    if topology.prefixes.is_some() {
        topology.placement()?;
    }
    let mut degrees = BTreeMap::new();
    for neighbours in topology.neighbours() {
        *degrees.entry(neighbours.len()).or_default() += 1;
    }
    let components = topology.components();
    let summary = Summary {
        name: &topology.name,
        format: *format,
        routers: topology.routers.len(),
        links: topology.links.len(),
        components: components.len(),
        largest_component: components.first().map_or(0, Vec::len),
        leaves: degrees.get(&1).copied().unwrap_or(0),
        diameter: topology.diameter(),
        degrees,
        prefixes: topology.prefix_count(),
        notices,
    };
    output.result(&summary, || summary.text())
}

impl Summary<'_> {
    fn text(&self) -> String {
        let components = match self.components {
            1 => "1".to_owned(),
            count => format!("{count}, the largest with {} routers", self.largest_component),
        };
        let diameter = match self.diameter {
            Some(1) => "1 hop".to_owned(),
            Some(hops) => format!("{hops} hops"),
            None => "not computed for a graph of this size and shape".to_owned(),
        };
        let (least, most) = (self.degrees.keys().min(), self.degrees.keys().max());
        let mean = 2.0 * self.links as f64 / self.routers as f64;
        let facts = [
            ("name", self.name.replace(char::is_control, " ")),
            ("format", self.format.to_string()),
            ("routers", self.routers.to_string()),
            ("links", self.links.to_string()),
            ("components", components),
            ("leaves", self.leaves.to_string()),
            ("diameter", diameter),
            (
                "degree",
                format!("{} to {}, mean {mean:.2}", least.unwrap_or(&0), most.unwrap_or(&0)),
            ),
            ("prefixes", self.prefixes.to_string()),
        ];
        let facts: String =
            facts.iter().map(|(fact, value)| format!("{fact:12}{value}\n")).collect();
        let row = |(degree, count): (&usize, &usize)| vec![degree.to_string(), count.to_string()];
        let rows: Vec<_> = self.degrees.iter().map(row).collect();
        format!("{facts}\n{}", table(&["degree", "routers"], |_| true, &rows))
    }
}
