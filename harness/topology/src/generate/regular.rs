//! Shapes with nothing random in them.

use icn_input::Result;

use super::{Graph, require};
use crate::limits;

pub fn line(graph: &mut Graph, routers: usize) -> Result<()> {
    require(routers >= 1, "a line needs at least 1 router")?;
    let routers = graph.routers("r", routers)?;
    graph.path(&routers)
}

pub fn ring(graph: &mut Graph, routers: usize) -> Result<()> {
    require(routers >= 3, "a ring needs at least 3 routers")?;
    let ring = graph.routers("r", routers)?;
    graph.path(&ring)?;
    graph.link(ring[routers - 1], ring[0])
}

pub fn grid(graph: &mut Graph, rows: usize, columns: usize) -> Result<()> {
    require(rows >= 1 && columns >= 1, "a grid needs at least 1 row and 1 column")?;
    let mut row_above = Vec::new();
    for row in 0..rows {
        let routers = graph.routers(&format!("r{}-", row + 1), columns)?;
        graph.path(&routers)?;
        for (column, &router) in routers.iter().enumerate() {
            graph.topology.positions.insert(router, (column as f64, row as f64));
            if let Some(&above) = row_above.get(column) {
                graph.link(above, router)?;
            }
        }
        row_above = routers;
    }
    Ok(())
}

pub fn fat_tree(graph: &mut Graph, k: usize, hosts: bool) -> Result<()> {
    require(k >= 2 && k.is_multiple_of(2), format_args!("k is even and at least 2, not {k}"))?;
    limits::DEGREE.check(k)?;
    let half = k / 2;
    let core = graph.routers("core", half * half)?;
    for pod in 1..=k {
        let aggregation = graph.routers(&format!("agg{pod}-"), half)?;
        let edge = graph.routers(&format!("edge{pod}-"), half)?;
        for (&switch, above) in aggregation.iter().zip(core.chunks(half)) {
            above.iter().chain(&edge).try_for_each(|&other| graph.link(switch, other))?;
        }
        for (index, &switch) in edge.iter().enumerate().filter(|_| hosts) {
            for host in graph.routers(&format!("host{pod}-{}-", index + 1), half)? {
                graph.link(switch, host)?;
            }
        }
    }
    Ok(())
}
