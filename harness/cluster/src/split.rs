//! Shares a map's routers among hosts, so that their loads are even and few links are cut.
//!
//! Each host in turn grows a region, by the router that cuts the fewest links. Single routers then
//! move where that mends links. The best of several such tries is kept.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fastrand::Rng;
use icn_topology::{PerRouter, RouterId};

/// A router weighs as much as this many of its links.
const ROUTER_WEIGHT: usize = 4;
/// How far a host's load may be from its share, to save links.
const TOLERANCE: f64 = 0.1;
/// Routers visited, over all tries.
const EFFORT: usize = 200_000;
const MOST_TRIES: usize = 200;

/// The host of each router. A host's share of the load is its share of `cores`, which must not be
/// empty. The same input always gives the same split.
pub fn split(
    neighbours: &PerRouter<Vec<RouterId>>,
    cores: &[usize],
    pins: &PerRouter<Option<usize>>,
) -> PerRouter<usize> {
    let total = neighbours.ids().map(|router| weight(neighbours, router)).sum::<usize>() as f64;
    let all_cores = cores.iter().map(|&count| count.max(1)).sum::<usize>() as f64;
    let shares: Vec<f64> =
        cores.iter().map(|&count| total * count.max(1) as f64 / all_cores).collect();
    let tries = (EFFORT / (neighbours.len() * cores.len()).max(1)).clamp(1, MOST_TRIES);
    let mut random = Rng::with_seed(0);
    let attempt = |_| {
        let mut draft = Draft {
            neighbours,
            shares: &shares,
            homes: pins.map(|_| None),
            loads: vec![0.0; cores.len()],
        };
        pins.iter_with_ids().for_each(|(router, &pin)| draft.put(router, pin));
        let mut order: Vec<usize> = (0..cores.len()).collect();
        random.shuffle(&mut order);
        (0..order.len()).for_each(|done| draft.grow(&order[done..], &mut random));
        while neighbours
            .ids()
            .filter(|&router| pins[router].is_none() && draft.improve(router))
            .count()
            > 0
        {}
        draft
    };
    let best = (0..tries).map(attempt).min_by_key(|draft| (draft.excess(), draft.cut_links()));
    best.map_or_else(PerRouter::new, |draft| draft.homes.map(|home| home.unwrap_or(0)))
}

fn weight(neighbours: &PerRouter<Vec<RouterId>>, router: RouterId) -> usize {
    ROUTER_WEIGHT + neighbours[router].len()
}

struct Draft<'a> {
    neighbours: &'a PerRouter<Vec<RouterId>>,
    shares: &'a [f64],
    homes: PerRouter<Option<usize>>,
    loads: Vec<f64>,
}

impl Draft<'_> {
    fn put(&mut self, router: RouterId, home: Option<usize>) {
        let weight = weight(self.neighbours, router) as f64;
        if let Some(old) = std::mem::replace(&mut self.homes[router], home) {
            self.loads[old] -= weight;
        }
        home.into_iter().for_each(|new| self.loads[new] += weight);
    }

    fn links_to(&self, router: RouterId, home: Option<usize>) -> i64 {
        self.neighbours[router].iter().filter(|&&other| self.homes[other] == home).count() as i64
    }

    /// The links that are no longer cut, less those that are, once the host takes this free router.
    fn gain(&self, router: RouterId, host: usize) -> i64 {
        self.links_to(router, Some(host)) - self.links_to(router, None)
    }

    /// Gives free routers to the first of `hosts`, and leaves the others their part.
    fn grow(&mut self, hosts: &[usize], random: &mut Rng) {
        let host = hosts[0];
        let mut free: Vec<RouterId> =
            self.homes.ids().filter(|&router| self.homes[router].is_none()).collect();
        if hosts.len() == 1 {
            return free.into_iter().for_each(|router| self.put(router, Some(host)));
        }
        random.shuffle(&mut free);
        let wanted = self
            .due_to_first(hosts, free.iter().map(|&router| weight(self.neighbours, router)).sum());
        let mut gains =
            self.homes.ids().map(|router| self.gain(router, host)).collect::<PerRouter<_>>();
        let touching = free.iter().filter(|&&router| self.links_to(router, Some(host)) > 0);
        let mut frontier: BinaryHeap<_> =
            touching.map(|&router| (gains[router], random.u32(..), router)).collect();

        // It grows past its share, and then goes back to the best place to stop.
        let badness = |load: f64, cut: i64| {
            (((load - wanted).abs() - wanted * TOLERANCE).max(0.0) as u64, cut)
        };
        let (mut taken, mut cut, mut best) = (Vec::new(), 0, (badness(self.loads[host], 0), 0));
        while self.loads[host] < wanted * (1.0 + TOLERANCE) {
            let Some(router) = frontier.pop().map(|(.., router)| router).or_else(|| free.pop())
            else {
                break;
            };
            if self.homes[router].is_some() {
                continue;
            }
            self.put(router, Some(host));
            taken.push(router);
            cut -= gains[router];
            best = best.min((badness(self.loads[host], cut), taken.len()));
            for &other in
                self.neighbours[router].iter().filter(|&&other| self.homes[other].is_none())
            {
                gains[other] += 2;
                frontier.push((gains[other], random.u32(..), other));
            }
        }
        taken.drain(best.1..).for_each(|router| self.put(router, None));
    }

    /// The load that the first of these hosts should end with, if they share `free` more. One whose pins
    /// already exceed its part takes none.
    fn due_to_first(&self, hosts: &[usize], free: usize) -> f64 {
        let mut takers = hosts.to_vec();
        loop {
            let load = free as f64 + takers.iter().map(|&host| self.loads[host]).sum::<f64>();
            let scale = load / takers.iter().map(|&host| self.shares[host]).sum::<f64>();
            match takers.iter().position(|&host| self.loads[host] > self.shares[host] * scale + 0.5)
            {
                Some(full) => takers.remove(full),
                None => return self.shares[hosts[0]] * scale,
            };
        }
    }

    /// Moves the router if that cuts fewer links, and keeps both hosts near their shares.
    fn improve(&mut self, router: RouterId) -> bool {
        let Some(home) = self.homes[router] else { return false };
        let weight = weight(self.neighbours, router) as f64;
        if self.loads[home] - weight < self.shares[home] * (1.0 - TOLERANCE) {
            return false;
        }
        let has_room =
            |&host: &usize| self.loads[host] + weight <= self.shares[host] * (1.0 + TOLERANCE);
        let roomy = (0..self.loads.len()).filter(has_room);
        let best = roomy.max_by_key(|&host| (self.links_to(router, Some(host)), Reverse(host)));
        let better = best
            .filter(|&host| self.links_to(router, Some(host)) > self.links_to(router, Some(home)));
        better.inspect(|&host| self.put(router, Some(host))).is_some()
    }

    /// The load beyond what is tolerated, over all hosts.
    fn excess(&self) -> u64 {
        let beyond = |(load, share): (&f64, &f64)| (load - share * (1.0 + TOLERANCE)).max(0.0);
        self.loads.iter().zip(self.shares).map(beyond).sum::<f64>().ceil() as u64
    }

    /// Each is counted at both ends.
    fn cut_links(&self) -> i64 {
        let cut = |router| {
            self.neighbours[router].len() as i64 - self.links_to(router, self.homes[router])
        };
        self.homes.ids().map(cut).sum()
    }
}
