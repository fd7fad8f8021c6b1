//! `harness topo`: checking, converting and generating topologies.

mod draw;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use icn_input::{Source, ready};
use icn_topology::generate::{Generated, Model};
use icn_topology::{Format, Import, Loaded, Topology, WorkloadParts};
use serde::Serialize;
use serde_json::json;

use super::output::{is_same_file, table};
use super::{Outcome, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Check, convert, generate and draw topologies
    #[command(subcommand, after_help = "Example:\n  harness topo check att.yaml")]
    Topo(Topo),
}

#[derive(clap::Subcommand)]
pub enum Topo {
    /// Read a topology, and print its counts, diameter and degrees
    #[command(
        after_help = "Examples:\n  harness topo check att.yaml\n  harness topo check Ntt.graphml --largest-component"
    )]
    Check(Input),
    /// Write a topology of any format as YAML
    #[command(
        after_help = "Example:\n  harness topo convert Abilene.graphml --delay-from-distance -o abilene.yaml"
    )]
    Convert {
        #[command(flatten)]
        destination: Destination,
        #[command(flatten)]
        input: Input,
    },
    /// Generate a topology
    #[command(
        subcommand_value_name = "MODEL",
        subcommand_help_heading = "Models",
        mut_args = |arg| arg.global(true),
        after_help = "Example:\n  harness topo gen isp --routers 500 --seed 2 --anchors 30 -o isp.yaml"
    )]
    Gen(Gen),
    /// Draw a topology as SVG, or write it for Graphviz
    #[command(
        after_help = "Examples:\n  harness topo draw att.yaml -o att.svg\n  harness topo draw geant.yaml --layout links --to dot"
    )]
    Draw {
        #[command(flatten)]
        draw: draw::Drawing,
        #[command(flatten)]
        input: Input,
    },
    /// List the ready topologies
    #[command(after_help = "Example:\n  harness topo list")]
    List,
    /// Print the JSON schema of topology files, for completion in editors
    #[command(after_help = "Example:\n  harness topo schema > topology.json")]
    Schema,
}

#[derive(clap::Args)]
pub struct Input {
    /// A ready topology, or a file: YAML, GraphML, GML, Rocketfuel, Mini-NDN, ndnSIM, BRITE,
    /// containerlab, an edge list or CSV
    topology: PathBuf,
    #[command(flatten)]
    import: Import,
}

#[derive(clap::Args)]
pub struct Destination {
    /// Write to this file instead of standard output
    #[arg(long, short, value_name = "FILE", alias = "output")]
    out: Option<PathBuf>,
    /// The topology's name, which is the default name of its lab
    #[arg(long)]
    name: Option<String>,
}

#[derive(clap::Args)]
pub struct Gen {
    #[command(subcommand)]
    model: Model,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    workload: WorkloadParts,
}

impl Command {
    pub fn run(self, output: Output) -> Result<Outcome> {
        let Command::Topo(command) = self;
        match command {
            Topo::Check(input) => check(&input.load(output)?, output),
            Topo::Convert { destination, input } => convert(&input, destination, output),
            Topo::Gen(arguments) => generate(arguments, output),
            Topo::Draw { draw, input } => {
                draw.run(&input.load(output)?.topology, &input.topology, output)
            }
            Topo::List => list(output),
            Topo::Schema => {
                let schema = icn_topology::schema::document();
                output.result(&schema, || format!("{:#}", schema.as_value()))
            }
        }
        .map(|()| Outcome::Passed)
    }
}

impl Input {
    fn load(&self, output: Output) -> Result<Loaded> {
        let loaded = icn_topology::load(&self.topology, None, &self.import)?;
        loaded.notices.iter().for_each(|notice| output.notice(notice));
        Ok(loaded)
    }
}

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

fn check(loaded: &Loaded, output: Output) -> Result<()> {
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

fn convert(input: &Input, destination: Destination, output: Output) -> Result<()> {
    ensure!(
        !destination.out.as_deref().is_some_and(|out| is_same_file(out, &input.topology)),
        "that would overwrite {}, the file being converted; give --out another name",
        input.topology.display()
    );
    let Loaded { topology, format, notices } = input.load(output)?;
    let file = input.topology.file_name().unwrap_or_default().to_string_lossy();
    let mut comments = vec![format!("Converted from {file} ({format}).")];
    comments.extend(notices);
    destination.write(topology, &comments, output)
}

fn generate(Gen { model, destination, workload }: Gen, output: Output) -> Result<()> {
    let seed = workload.seed.unwrap_or(1);
    let Generated { mut topology, arguments, notice } = model.generate(seed)?;
    topology.override_workload(workload)?;
    notice.iter().for_each(|notice| output.notice(notice));
    let mut comments = vec![format!("Generated by: harness topo gen {arguments} --seed {seed}")];
    comments.extend(notice);
    destination.write(topology, &comments, output)
}

impl Destination {
    fn write(self, mut topology: Topology, comments: &[String], output: Output) -> Result<()> {
        topology.name = self.name.unwrap_or(topology.name);
        let comment = |text: &String| format!("# {}\n", text.replace(char::is_control, " "));
        let yaml = comments.iter().map(comment).collect::<String>() + &topology.to_yaml();
        let (routers, links) = (topology.routers.len(), topology.links.len());
        let Some(path) = self.out.filter(|path| path != Path::new("-")) else {
            let result = json!({"routers": routers, "links": links, "yaml": yaml});
            return output.result(&result, || yaml);
        };
        let file = path.display().to_string();
        fs::write(&path, yaml).with_context(|| format!("cannot write {file}"))?;
        let result = json!({"routers": routers, "links": links, "file": file});
        output.result(&result, || format!("wrote {file}: {routers} routers, {links} links"))
    }
}

fn list(output: Output) -> Result<()> {
    let (mut rows, mut items) = (Vec::new(), Vec::new());
    for (file, text) in ready::Kind::Topology.files() {
        let Loaded { topology, .. } =
            icn_topology::read(&Source::from_bytes(file, text)?, &Import::default())?;
        let (routers, links) = (topology.routers.len(), topology.links.len());
        let about =
            text.lines().next().and_then(|line| line.strip_prefix("# ")).unwrap_or_default();
        items.push(json!({"file": file, "routers": routers, "links": links, "about": about}));
        rows.push(vec![file.to_string(), routers.to_string(), links.to_string(), about.to_owned()]);
    }
    output.result(&json!({"topologies": items}), || {
        table(&["file", "routers", "links", "about"], |column| (1..=2).contains(&column), &rows)
    })
}
