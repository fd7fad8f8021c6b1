//! Questions about a topology's shape.

use std::cmp::Reverse;

use crate::search::{Components, UNSEEN, breadth_first};
use crate::{PerRouter, RouterId, Topology};

/// What is known of the hops from one router to the router farthest from it.
#[derive(Clone, Copy)]
struct Eccentricity {
    at_least: usize,
    at_most: usize,
}

impl Topology {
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
        let around = |router: RouterId| neighbours[router].iter().copied();
        let mut components = Components::find(self.routers.len(), around).into_members();
        components.sort_by_key(|component| Reverse(component.len()));
        components
    }

    /// The most hops between two routers that are connected. `None` for the few very large and
    /// regular graphs on which that would take minutes to find.
    pub fn diameter(&self) -> Option<usize> {
        const MAX_STEPS: usize = 500_000_000;
        let neighbours = self.neighbours();
        let around = |router: RouterId| neighbours[router].iter().copied();
        let mut hops = self.per_router(UNSEEN);
        // Each search bounds every router's greatest distance, which rules most of them out.
        let mut bounds = self.per_router(Eccentricity { at_least: 0, at_most: usize::MAX });
        let (mut diameter, mut steps) = (0, 0);
        for mut candidates in self.components() {
            let mut from_outermost = true;
            while let Some(&start) = match from_outermost {
                true => candidates.iter().max_by_key(|&&router| bounds[router].at_most),
                false => candidates.iter().min_by_key(|&&router| bounds[router].at_least),
            } {
                let reached = breadth_first(start, around, &mut hops);
                let farthest = reached.last().map_or(0, |&router| hops[router]);
                diameter = diameter.max(farthest);
                for router in reached {
                    let (away, bound) = (hops[router], &mut bounds[router]);
                    bound.at_least = bound.at_least.max(away).max(farthest - away);
                    bound.at_most = bound.at_most.min(farthest + away);
                    hops[router] = UNSEEN;
                    steps += 1 + neighbours[router].len();
                }
                if steps > MAX_STEPS {
                    return None;
                }
                candidates.retain(|&router| bounds[router].at_most > diameter);
                from_outermost = !from_outermost;
            }
        }
        Some(diameter)
    }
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
            let neighbours = topology.neighbours();
            let farthest = |start| {
                let mut hops = topology.per_router(UNSEEN);
                breadth_first(start, |router| neighbours[router].iter().copied(), &mut hops);
                hops.into_iter().filter(|&hops| hops != UNSEEN).max()
            };
            assert_eq!(topology.diameter(), topology.router_ids().filter_map(farthest).max());
        }
    }
}
