//! Holds routing tables against the oracle, one router at a time.

use icn_protocol::{NextHopRule, Port, Route};
use icn_topology::{PerRouter, RouterId};
use icn_wire::{Prefix, RouterName};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::oracle::{Hop, Oracle, UNREACHABLE};
use super::{Fault, Problem, Verdict};
use crate::Model;
use crate::replay::{cycle_from, loop_free_hops};

type Ports = SmallVec<[Port; 8]>;

/// A way to the nearest anchor through one neighbour. Offers are ranked by these fields, in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Offer<'a> {
    distance: u64,
    neighbour: &'a RouterName,
    port: Port,
}

/// What is wrong with one route.
enum Flaw {
    /// It is right but for next hops that it leaves out.
    Omission(String),
    Fault(Fault, String),
}

struct Truth<'a> {
    prefix: &'a Prefix,
    /// Those that run.
    anchors: Vec<RouterId>,
    /// The next hops that the protocol holds to be free of loops, as each router reported them.
    /// There are prefixes times routers of these lists, so an id is held in half its size.
    hops: PerRouter<SmallVec<[u32; 2]>>,
}

pub struct Checker<'a> {
    model: &'a Model,
    oracle: Oracle,
    /// Distances from each router that anchors anything. Costs are the same in both directions.
    from_anchor: PerRouter<PerRouter<u64>>,
    truths: Vec<Truth<'a>>,
    index: FxHashMap<&'a Prefix, usize>,
    most_next_hops: usize,
    verdict: Verdict,
    /// Next hops that the rule allows and a router lacks.
    omissions: Verdict,
}

impl<'a> Checker<'a> {
    pub fn new(model: &'a Model, verdict: Verdict) -> Checker<'a> {
        let oracle = Oracle::new(model);
        let mut from_anchor = model.topology.per_router(PerRouter::new());
        let mut truths = Vec::new();
        for (prefix, anchors) in &model.placement {
            let anchors: Vec<_> =
                anchors.iter().copied().filter(|&a| model.is_running(a)).collect();
            for &anchor in &anchors {
                if from_anchor[anchor].is_empty() {
                    from_anchor[anchor] = oracle.distances(anchor, None);
                }
            }
            truths.push(Truth {
                prefix,
                anchors,
                hops: model.topology.per_router(SmallVec::new()),
            });
        }
        let most_next_hops = model.protocol.most_next_hops(&model.options);
        let index = model.placement.keys().zip(0..).collect();
        let omissions = Verdict::default();
        Checker { model, oracle, from_anchor, truths, index, most_next_hops, verdict, omissions }
    }

    fn distance(&self, truth: &Truth<'_>, router: RouterId) -> u64 {
        let distances = truth.anchors.iter().map(|&anchor| self.from_anchor[anchor][router]);
        distances.min().unwrap_or(UNREACHABLE)
    }

    pub fn check_table(&mut self, router: RouterId, table: &[(Prefix, Route)]) {
        let model = self.model;
        let mut avoiding = Vec::new();
        if model.protocol.rule() == NextHopRule::Ranked {
            let onward = |port: &Option<Hop>| {
                port.map(|hop| self.oracle.distances(hop.neighbour, Some(router)))
            };
            avoiding = self.oracle.ports[router].iter().map(onward).collect();
        }
        let problem = |prefix: &Prefix, detail: String| {
            let (router, prefix) = (model.name(router).clone(), Some(prefix.clone()));
            |fault| Problem { fault, router, prefix, detail }
        };
        let mut listed = vec![false; self.truths.len()];
        self.verdict.routes += table.len();
        for (prefix, route) in table {
            let index = self.index.get(prefix).copied();
            if let Some(index) = index {
                listed[index] = true;
                let hops = loop_free_hops(model, &route.next_hops).iter();
                let peers = hops.filter_map(|&port| model.wiring().peer(router, port));
                self.truths[index].hops[router] =
                    peers.map(|end| end.router.index() as u32).collect();
            }
            let truth = index.map(|index| &self.truths[index]);
            match self.judge(router, truth, route, &avoiding) {
                Ok(()) => {}
                Err(Flaw::Omission(detail)) => {
                    self.omissions.add(Fault::WrongNextHops, problem(prefix, detail))
                }
                Err(Flaw::Fault(fault, detail)) => self.verdict.add(fault, problem(prefix, detail)),
            }
        }
        for (truth, _) in self.truths.iter().zip(listed).filter(|(_, listed)| !listed) {
            let distance = self.distance(truth, router);
            if distance != UNREACHABLE {
                let detail = format!("no route, but an anchor is at distance {distance}");
                self.verdict.add(Fault::MissingRoute, problem(truth.prefix, detail));
            }
        }
    }

    fn judge(
        &self,
        router: RouterId,
        truth: Option<&Truth<'_>>,
        route: &Route,
        avoiding: &[Option<PerRouter<u64>>],
    ) -> Result<(), Flaw> {
        let Route { distance, anchor, next_hops, .. } = route;
        let shortest = truth.map_or(UNREACHABLE, |truth| self.distance(truth, router));
        let Some(truth) = truth.filter(|_| shortest != UNREACHABLE) else {
            let detail = format!("a route at distance {distance}, but no anchor can be reached");
            return Err(Flaw::Fault(Fault::StaleRoute, detail));
        };
        if distance.finite() != Some(shortest) {
            let detail = format!("distance {distance}, but the shortest is {shortest}");
            return Err(Flaw::Fault(Fault::WrongDistance, detail));
        }
        let is_named = |&a: &RouterId| self.model.name(a) == anchor;
        if !truth.anchors.iter().any(|a| is_named(a) && self.from_anchor[*a][router] == shortest) {
            return Err(Flaw::Fault(
                Fault::WrongAnchor,
                format!("{anchor} is not a nearest anchor"),
            ));
        }
        let wrong = |detail: String| Err(Flaw::Fault(Fault::WrongNextHops, detail));
        let found = || self.names(router, next_hops);
        if shortest == 0 {
            return match next_hops.is_empty() {
                true => Ok(()),
                false => wrong(format!("an anchor has next hops {}", found())),
            };
        }
        let ports = &self.oracle.ports[router];
        let first = next_hops.first().and_then(|&port| *ports.get(usize::from(port))?);
        if first.is_none_or(|hop| self.distance(truth, hop.neighbour) + hop.cost != shortest) {
            return wrong(format!("the first of next hops {} is on no shortest path", found()));
        }
        let rule = self.model.protocol.rule();
        let allowed = match rule {
            NextHopRule::Ranked => self.ranked(router, truth, avoiding),
            NextHopRule::Closer => self.within(router, truth, shortest),
            NextHopRule::Feasible => match route.feasible_distance.and_then(|d| d.finite()) {
                Some(bound) if bound <= shortest => self.within(router, truth, bound),
                _ => {
                    return wrong(format!(
                        "the feasible distance exceeds the distance, {shortest}"
                    ));
                }
            },
        };
        let mut chosen = next_hops.clone();
        if rule != NextHopRule::Ranked {
            chosen.sort_unstable();
        }
        if chosen == allowed {
            return Ok(());
        }
        let detail =
            format!("next hops {}, but should be {}", found(), self.names(router, &allowed));
        match rule == NextHopRule::Closer && chosen.iter().all(|port| allowed.contains(port)) {
            true => Err(Flaw::Omission(detail)),
            false => wrong(detail),
        }
    }

    /// The ports of neighbours whose (distance, name) is less than (`bound`, the router's name).
    fn within(&self, router: RouterId, truth: &Truth<'_>, bound: u64) -> Ports {
        let own = (bound, self.model.name(router));
        let passes = |next: RouterId| (self.distance(truth, next), self.model.name(next)) < own;
        let ports = (0..).zip(&self.oracle.ports[router]);
        let passing = ports.filter(|(_, hop)| hop.is_some_and(|hop| passes(hop.neighbour)));
        passing.map(|(port, _)| port).collect()
    }

    /// The best ports, best first. `avoiding` has, for each port, the distances from its neighbour
    /// by paths that do not come back through the router.
    fn ranked(
        &self,
        router: RouterId,
        truth: &Truth<'_>,
        avoiding: &[Option<PerRouter<u64>>],
    ) -> Ports {
        let mut offers: SmallVec<[_; 8]> = SmallVec::new();
        for ((port, hop), onward) in (0..).zip(&self.oracle.ports[router]).zip(avoiding) {
            if let (Some(hop), Some(onward)) = (hop, onward)
                && let Some(nearest) = truth.anchors.iter().map(|&anchor| onward[anchor]).min()
                && nearest != UNREACHABLE
            {
                let neighbour = self.model.name(hop.neighbour);
                offers.push(Offer { distance: nearest + hop.cost, neighbour, port });
            }
        }
        offers.sort_unstable();
        offers.iter().take(self.most_next_hops).map(|offer| offer.port).collect()
    }

    fn names(&self, router: RouterId, ports: &[Port]) -> String {
        let name = |&port: &Port| match self.model.wiring().peer(router, port) {
            Some(end) => self.model.name(end.router).to_string(),
            None => format!("port {port}"),
        };
        format!("[{}]", ports.iter().map(name).collect::<Vec<_>>().join(", "))
    }

    /// Looks for loops. During a periodic refresh a next hop may drop out for a moment, so
    /// omissions then pass.
    pub fn finish(mut self, refreshing: bool) -> Verdict {
        let model = self.model;
        for Truth { prefix, hops, .. } in &self.truths {
            let next =
                |router: RouterId| hops[router].iter().map(|&next| RouterId::new(next as usize));
            if let Some(cycle) = cycle_from(hops.len(), hops.ids(), next) {
                let names = cycle.iter().chain(&cycle[..1]).map(|&r| model.name(r).as_str());
                self.verdict.add(Fault::Loop, |fault| Problem {
                    fault,
                    router: model.name(cycle[0]).clone(),
                    prefix: Some((*prefix).clone()),
                    detail: format!("a loop: {}", names.collect::<Vec<_>>().join(" > ")),
                });
            }
        }
        if !refreshing {
            self.verdict.append(self.omissions);
        }
        self.verdict
    }
}
