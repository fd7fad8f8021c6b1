//! Generated topologies. The same arguments give the same topology on every machine.

mod isp;
mod random_graphs;
mod regular;

use icn_input::{Error, Result, units};

use super::random::Random;
use super::{Link, RouterId, Topology, limits};

#[derive(Clone, Copy, Debug, clap::Subcommand)]
pub enum Generator {
    /// A provider's network with exact counts: a meshed backbone, access rings and stubs
    #[command(
        after_help = "Example:\n  harness topo gen isp --routers 154 --links 184 --leaves 14"
    )]
    Isp {
        /// How many routers
        #[arg(long, value_name = "N", default_value_t = 154)]
        routers: usize,
        /// How many links [default: 184 for every 154 routers]
        #[arg(long, value_name = "N")]
        links: Option<usize>,
        /// How many routers have one neighbour [default: 14 in every 154]
        #[arg(long, value_name = "N")]
        leaves: Option<usize>,
    },
    /// Routers in a row
    #[command(after_help = "Example:\n  harness topo gen line --routers 5")]
    Line {
        /// How many routers
        #[arg(long, value_name = "N", default_value_t = 10)]
        routers: usize,
    },
    /// Routers in a circle
    #[command(after_help = "Example:\n  harness topo gen ring --routers 8")]
    Ring {
        /// How many routers
        #[arg(long, value_name = "N", default_value_t = 10)]
        routers: usize,
    },
    /// Rows and columns, each router linked to those beside, above and below it
    #[command(after_help = "Example:\n  harness topo gen grid --rows 3 --columns 5")]
    Grid {
        /// How many rows
        #[arg(long, value_name = "N", default_value_t = 4)]
        rows: usize,
        /// How many columns [default: as many as rows]
        #[arg(long, value_name = "N", alias = "cols")]
        columns: Option<usize>,
    },
    /// The switches of a k-ary fat tree: core, aggregation and edge
    #[command(alias = "fattree", after_help = "Example:\n  harness topo gen fat-tree --k 4")]
    FatTree {
        /// The number of pods, and of ports on each switch; even
        #[arg(long, short, default_value_t = 4)]
        k: usize,
        /// Add k/2 hosts, as routers, to each edge switch
        #[arg(long)]
        hosts: bool,
    },
    /// Random points in a square, linked with chance beta * exp(-distance / (alpha * diagonal))
    #[command(after_help = "Example:\n  harness topo gen waxman --routers 100 --seed 7")]
    Waxman {
        /// How many routers
        #[arg(long, value_name = "N", default_value_t = 100)]
        routers: usize,
        /// Higher gives more long links
        #[arg(long, default_value_t = 0.1, value_parser = units::number)]
        alpha: f64,
        /// Higher gives more links; at most 1
        #[arg(long, default_value_t = 0.4, value_parser = units::number)]
        beta: f64,
    },
    /// Preferential attachment, which gives a few hubs and many small routers
    #[command(
        visible_alias = "ba",
        after_help = "Example:\n  harness topo gen barabasi-albert --routers 100 --attach 2"
    )]
    BarabasiAlbert {
        /// How many routers
        #[arg(long, value_name = "N", default_value_t = 100)]
        routers: usize,
        /// How many links each new router brings
        #[arg(long, short = 'm', value_name = "N", default_value_t = 2)]
        attach: usize,
    },
    /// Routers with hyperbolic coordinates, each linked to the earlier ones that are nearest
    #[command(after_help = "Example:\n  harness topo gen hyperbolic --routers 100 --attach 2")]
    Hyperbolic {
        /// How many routers
        #[arg(long, value_name = "N", default_value_t = 100)]
        routers: usize,
        /// How many links each new router brings
        #[arg(long, short = 'm', value_name = "N", default_value_t = 2)]
        attach: usize,
    },
}

pub struct Generated {
    pub topology: Topology,
    /// The arguments of `harness topo gen` that give it, with the defaults filled in.
    pub arguments: String,
    pub notice: Option<String>,
}

impl Generator {
    pub fn generate(self, seed: u64) -> Result<Generated> {
        let (graph, random) = (&mut Graph::default(), &mut Random::new(seed));
        let mut notice = None;
        let arguments = match self {
            Generator::Isp { routers, links, leaves } => {
                limits::ROUTERS.check(routers)?;
                let in_proportion = |count: usize| (routers * count + 77) / 154;
                let links = links
                    .unwrap_or(in_proportion(184).min(routers * routers.saturating_sub(1) / 2));
                let leaves = leaves.unwrap_or(in_proportion(14));
                isp::build(graph, random, routers, links, leaves)?;
                format!("isp --routers {routers} --links {links} --leaves {leaves}")
            }
            Generator::Line { routers } => {
                regular::line(graph, routers)?;
                format!("line --routers {routers}")
            }
            Generator::Ring { routers } => {
                regular::ring(graph, routers)?;
                format!("ring --routers {routers}")
            }
            Generator::Grid { rows, columns } => {
                let columns = columns.unwrap_or(rows);
                regular::grid(graph, rows, columns)?;
                format!("grid --rows {rows} --columns {columns}")
            }
            Generator::FatTree { k, hosts } => {
                regular::fat_tree(graph, k, hosts)?;
                format!("fat-tree --k {k}{}", if hosts { " --hosts" } else { "" })
            }
            Generator::Waxman { routers, alpha, beta } => {
                let added = random_graphs::waxman(graph, random, routers, alpha, beta)?;
                notice = (added > 0).then(|| {
                    format!(
                        "the graph came out in {} parts, which were joined by short links",
                        added + 1
                    )
                });
                format!("waxman --routers {routers} --alpha {alpha} --beta {beta}")
            }
            Generator::BarabasiAlbert { routers, attach } => {
                random_graphs::barabasi_albert(graph, random, routers, attach)?;
                format!("barabasi-albert --routers {routers} --attach {attach}")
            }
            Generator::Hyperbolic { routers, attach } => {
                random_graphs::hyperbolic(graph, random, routers, attach)?;
                format!("hyperbolic --routers {routers} --attach {attach}")
            }
        };
        let mut topology = std::mem::take(&mut graph.topology);
        topology.name = arguments.split(' ').next().unwrap_or_default().to_owned();
        topology.check_limits()?;
        Ok(Generated { topology, arguments, notice })
    }
}

/// A topology that refuses to grow past the limits.
#[derive(Default)]
struct Graph {
    topology: Topology,
}

impl Graph {
    fn router(&mut self, name: String) -> Result<RouterId> {
        limits::ROUTERS.check(self.topology.routers.len() + 1)?;
        Ok(self.topology.routers.push(name.parse().map_err(Error::new)?))
    }

    /// Adds `stem1`, `stem2` and so on.
    fn routers(&mut self, stem: &str, count: usize) -> Result<Vec<RouterId>> {
        limits::ROUTERS.check(count)?;
        (1..=count).map(|number| self.router(format!("{stem}{number}"))).collect()
    }

    fn link(&mut self, a: RouterId, b: RouterId) -> Result<()> {
        self.topology.links.push(Link::new(a, b));
        limits::LINKS.check(self.topology.links.len())
    }

    fn path(&mut self, routers: &[RouterId]) -> Result<()> {
        routers.windows(2).try_for_each(|pair| self.link(pair[0], pair[1]))
    }
}

fn require(holds: bool, message: impl std::fmt::Display) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::new(message)) }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    /// Routers, links and leaves, of a graph that must be simple and connected.
    fn counts(generator: Generator, seed: u64) -> Result<[usize; 3]> {
        let topology = generator.generate(seed)?.topology;
        let neighbours = topology.neighbours();
        for (router, list) in neighbours.iter_with_ids() {
            assert!(!list.contains(&router), "{generator:?}");
            assert_eq!(list.iter().collect::<HashSet<_>>().len(), list.len(), "{generator:?}");
        }
        assert_eq!(topology.routers.iter().collect::<HashSet<_>>().len(), neighbours.len());
        assert_eq!(topology.components().len(), 1, "{generator:?}");
        let leaves = neighbours.iter().filter(|list| list.len() == 1).count();
        Ok([neighbours.len(), topology.links.len(), leaves])
    }

    #[test]
    fn isp_meets_exactly_all_counts_that_a_network_with_a_ring_can_have() {
        for routers in 0..14_usize {
            for (links, leaves) in
                (0..80).flat_map(|links| (0..14).map(move |leaves| (links, leaves)))
            {
                let inner = routers.saturating_sub(leaves);
                let exists =
                    inner >= 3 && links >= routers && links <= inner * (inner - 1) / 2 + leaves;
                let generator =
                    Generator::Isp { routers, links: Some(links), leaves: Some(leaves) };
                assert_eq!(
                    counts(generator, links as u64).ok(),
                    exists.then_some([routers, links, leaves])
                );
            }
        }
        let large = Generator::Isp { routers: 1540, links: None, leaves: None };
        assert_eq!(counts(large, 1), Ok([1540, 1840, 140]));
    }

    #[test]
    fn each_model_has_the_counts_of_its_definition() {
        assert_eq!(counts(Generator::Line { routers: 5 }, 1), Ok([5, 4, 2]));
        assert_eq!(counts(Generator::Ring { routers: 5 }, 1), Ok([5, 5, 0]));
        assert_eq!(counts(Generator::Grid { rows: 3, columns: Some(4) }, 1), Ok([12, 17, 0]));
        assert_eq!(counts(Generator::FatTree { k: 4, hosts: false }, 1), Ok([20, 32, 0]));
        assert_eq!(counts(Generator::FatTree { k: 6, hosts: true }, 1), Ok([99, 162, 54]));
        assert_eq!(
            counts(Generator::BarabasiAlbert { routers: 50, attach: 3 }, 1),
            Ok([50, 144, 0])
        );
        assert_eq!(counts(Generator::Hyperbolic { routers: 50, attach: 3 }, 1), Ok([50, 144, 0]));
        // With no decay over distance, Waxman links each of the 4,950 pairs with chance beta.
        let [_, links, _] =
            counts(Generator::Waxman { routers: 100, alpha: 1e9, beta: 0.2 }, 1).unwrap();
        assert!((890..1090).contains(&links), "{links}");
        let [_, links, _] =
            counts(Generator::Waxman { routers: 30, alpha: 1e-9, beta: 1.0 }, 1).unwrap();
        assert_eq!(links, 29);
    }

    #[test]
    fn the_seed_alone_decides_a_random_graph() {
        for generator in [
            Generator::Isp { routers: 60, links: None, leaves: None },
            Generator::Waxman { routers: 60, alpha: 0.1, beta: 0.4 },
            Generator::BarabasiAlbert { routers: 60, attach: 2 },
            Generator::Hyperbolic { routers: 60, attach: 2 },
        ] {
            let [a, b, c] = [1, 1, 2].map(|seed| generator.generate(seed).unwrap().topology.links);
            assert!(a == b && a != c, "{generator:?}");
        }
    }
}
