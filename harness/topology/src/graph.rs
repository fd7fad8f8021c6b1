//! Questions about a topology's shape.

use std::cmp::Reverse;

use icn_input::{Error, Result, unknown};
use icn_wire::RouterName;

use super::{LinkId, PerRouter, RouterId, Topology};

const UNSEEN: usize = usize::MAX;

impl Topology {
    /// The router of this name, or an error that suggests the near one.
    pub fn find_router(&self, name: &str) -> Result<RouterId> {
        let names = self.routers.iter().map(RouterName::as_str);
        self.router(name).ok_or_else(|| unknown("router", name, names))
    }

    /// The link between two routers, or an error that lists the first one's neighbours.
    pub fn find_link(&self, a: &str, b: &str) -> Result<LinkId> {
        const LISTED: usize = 12;
        let from = self.find_router(a)?;
        self.link(from, self.find_router(b)?).ok_or_else(|| {
            let neighbours = &self.neighbours()[from];
            let names = neighbours.iter().take(LISTED).map(|&id| self.routers[id].as_str());
            let names = names.collect::<Vec<_>>().join(", ");
            let hint = match neighbours.len() {
                0 => "has no links".to_owned(),
                1..=LISTED => format!("is linked to {names}"),
                all => format!("is linked to {names} and {} more", all - LISTED),
            };
            Error::new(format_args!("there is no link between `{a}` and `{b}`; `{a}` {hint}"))
        })
    }

    pub fn neighbours(&self) -> PerRouter<Vec<RouterId>> {
        let mut neighbours = self.per_router(Vec::new());
        for [a, b] in self.links.iter().map(|link| link.ends) {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        neighbours
    }

    /// The connected parts, largest first, and in the file's order among equals.
    pub fn components(&self) -> Vec<Vec<RouterId>> {
        let neighbours = self.neighbours();
        let mut hops = self.per_router(UNSEEN);
        let mut components = Vec::new();
        for router in self.router_ids() {
            if hops[router] == UNSEEN {
                components.push(spread(&neighbours, router, &mut hops));
            }
        }
        components.sort_by_key(|component| Reverse(component.len()));
        components
    }

    /// The most hops between two routers that are connected. `None` for the few very large and
    /// regular graphs on which that would take minutes to find.
    pub fn diameter(&self) -> Option<usize> {
        const MAX_STEPS: usize = 500_000_000;
        let neighbours = self.neighbours();
        let mut hops = self.per_router(UNSEEN);
        // Each search bounds every router's greatest distance, which rules most of them out.
        let mut bounds = self.per_router((0, usize::MAX));
        let (mut diameter, mut steps) = (0, 0);
        for mut open in self.components() {
            let mut from_the_rim = true;
            while let Some(&start) = match from_the_rim {
                true => open.iter().max_by_key(|&&router| bounds[router].1),
                false => open.iter().min_by_key(|&&router| bounds[router].0),
            } {
                let reached = spread(&neighbours, start, &mut hops);
                let farthest = reached.last().map_or(0, |&router| hops[router]);
                diameter = diameter.max(farthest);
                for router in reached {
                    let (away, (least, most)) = (hops[router], bounds[router]);
                    bounds[router] =
                        (least.max(away).max(farthest - away), most.min(farthest + away));
                    hops[router] = UNSEEN;
                    steps += 1 + neighbours[router].len();
                }
                if steps > MAX_STEPS {
                    return None;
                }
                open.retain(|&router| bounds[router].1 > diameter);
                from_the_rim = !from_the_rim;
            }
        }
        Some(diameter)
    }
}

/// Breadth-first search. Fills in `hops`, and gives the routers reached, nearest first.
fn spread(
    neighbours: &PerRouter<Vec<RouterId>>,
    start: RouterId,
    hops: &mut PerRouter<usize>,
) -> Vec<RouterId> {
    let mut reached = vec![start];
    hops[start] = 0;
    let mut next = 0;
    while let Some(&router) = reached.get(next) {
        next += 1;
        for &neighbour in &neighbours[router] {
            if hops[neighbour] == UNSEEN {
                hops[neighbour] = hops[router] + 1;
                reached.push(neighbour);
            }
        }
    }
    reached
}

#[cfg(test)]
mod tests {
    use super::super::Link;
    use super::*;

    #[test]
    fn the_diameter_is_what_a_search_from_every_router_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let size = random.usize(1..30);
            let routers = (0..size).map(|n| n.to_string().parse().unwrap()).collect();
            let pairs = RouterId::all(size)
                .flat_map(|a| RouterId::all(a.index()).map(move |b| Link::new(a, b)));
            let links = pairs.filter(|_| random.usize(..size) < 2).collect();
            let topology = Topology { routers, links, ..Topology::default() };
            let farthest = |start| {
                let mut hops = topology.per_router(UNSEEN);
                spread(&topology.neighbours(), start, &mut hops);
                hops.into_iter().filter(|&hops| hops != UNSEEN).max()
            };
            assert_eq!(topology.diameter(), topology.router_ids().filter_map(farthest).max());
        }
    }
}
