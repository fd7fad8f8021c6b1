//! The Waxman, Barabási-Albert and hyperbolic models.

use std::collections::BTreeSet;
use std::f64::consts::{SQRT_2, TAU};

use icn_input::Result;

use super::{Graph, Random, require};
use crate::{HyperbolicPoint, LinkId, PerRouter, RouterId, limits};

/// The side of the square. Points have whole coordinates, so that a file holds them exactly.
const SIDE: usize = 1000;
/// For the models that look at every pair of routers.
const MOST_IN_PAIRS: usize = 20_000;

/// Gives the number of links that were added to connect the graph.
pub fn waxman(
    graph: &mut Graph,
    random: &mut Random,
    routers: usize,
    alpha: f64,
    beta: f64,
) -> Result<usize> {
    require(
        (1..=MOST_IN_PAIRS).contains(&routers),
        format_args!("waxman takes from 1 to {MOST_IN_PAIRS} routers"),
    )?;
    require(alpha > 0.0, "alpha is above 0")?;
    require(beta > 0.0 && beta <= 1.0, "beta is above 0 and at most 1")?;
    let ids = graph.routers("r", routers)?;
    let points: PerRouter<_> =
        ids.iter().map(|_| (random.below(SIDE), random.below(SIDE))).collect();
    graph.topology.positions =
        points.iter_with_ids().map(|(id, &(x, y))| (id, (x as f64, y as f64))).collect();
    let squared_distance = |a: RouterId, b: RouterId| {
        let ((a_x, a_y), (b_x, b_y)) = (points[a], points[b]);
        a_x.abs_diff(b_x).pow(2) + a_y.abs_diff(b_y).pow(2)
    };
    let reach = alpha * SQRT_2 * SIDE as f64;
    for (place, &a) in ids.iter().enumerate() {
        for &b in &ids[place + 1..] {
            let distance = (squared_distance(a, b) as f64).sqrt();
            let chance = beta * (-distance / reach).exp();
            if random.fraction() < chance {
                graph.link(a, b)?;
            }
        }
    }

    let components = graph.topology.components();
    let mut joined: Vec<RouterId> = Vec::new();
    for component in &components {
        let pairs = joined.iter().flat_map(|&a| component.iter().map(move |&b| (a, b)));
        if let Some((a, b)) = pairs.min_by_key(|&(a, b)| squared_distance(a, b)) {
            graph.link(a, b)?;
        }
        joined.extend(component);
    }
    Ok(components.len() - 1)
}

fn check_attach(routers: usize, attach: usize) -> Result<()> {
    require((1..routers).contains(&attach), "--attach is at least 1, and less than --routers")?;
    limits::DEGREE.check(attach)?;
    Ok(())
}

/// Starts from `attach + 1` routers that are all linked to each other.
pub fn barabasi_albert(
    graph: &mut Graph,
    random: &mut Random,
    routers: usize,
    attach: usize,
) -> Result<()> {
    check_attach(routers, attach)?;
    let ids = graph.routers("r", routers)?;
    for (place, &router) in ids.iter().enumerate() {
        let earlier = &ids[..place];
        let mut chosen = if earlier.len() <= attach {
            earlier.iter().copied().collect()
        } else {
            BTreeSet::new()
        };
        // An end of a random link is a router drawn in proportion to its degree.
        while chosen.len() < attach.min(earlier.len()) {
            let links = &graph.topology.links;
            let link = LinkId::new(random.below(links.len()));
            chosen.insert(links[link].ends[random.below(2)]);
        }
        chosen.into_iter().try_for_each(|other| graph.link(other, router))?;
    }
    Ok(())
}

/// Router n has the radius 2 ln(n + 1) and a random angle. So early routers become hubs, and links
/// follow the geometry, which is what greedy routing needs.
pub fn hyperbolic(
    graph: &mut Graph,
    random: &mut Random,
    routers: usize,
    attach: usize,
) -> Result<()> {
    check_attach(routers, attach)?;
    require(
        routers <= MOST_IN_PAIRS,
        format_args!("hyperbolic takes up to {MOST_IN_PAIRS} routers"),
    )?;
    let millionths = |number: f64| (number * 1e6).floor() / 1e6;
    let mut placed: Vec<(RouterId, f64, f64)> = Vec::new();
    for (router, number) in graph.routers("r", routers)?.into_iter().zip(2u32..) {
        let radius = millionths(2.0 * f64::from(number).ln());
        let angle = millionths(TAU * random.fraction());
        // The hyperbolic cosine of the distance, which orders routers as the distance does.
        let remoteness = |&(other, r, a): &(RouterId, f64, f64)| {
            let turn = ((angle - a) / 2.0).sin().powi(2);
            ((radius - r).cosh() + 2.0 * radius.sinh() * r.sinh() * turn, other)
        };
        let mut earlier: Vec<(f64, RouterId)> = placed.iter().map(remoteness).collect();
        earlier.sort_by(|one, other| one.0.total_cmp(&other.0));
        earlier.iter().take(attach).try_for_each(|&(_, other)| graph.link(other, router))?;
        graph.topology.hyperbolic.insert(router, HyperbolicPoint::new(radius, vec![angle])?);
        placed.push((router, radius, angle));
    }
    Ok(())
}
