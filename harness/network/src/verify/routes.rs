//! Holds routing tables to their protocol's promises, one router at a time.

use icn_catalogue::NextHopRule;
use icn_protocol::host::Group;
use icn_protocol::{Port, Route};
use icn_topology::{PerRouter, RouterId};
use icn_wire::{Prefix, RouterName};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::oracle::{Hop, Oracle, UNREACHABLE};
use super::paths::{self, Fate, PathSums, Step};
use super::{Fault, Problem, Verdict};
use crate::Model;
use crate::replay::{cycle_from, loop_free_hops};

type Ports = SmallVec<[Port; 8]>;

/// A way to the nearest anchor through one neighbour. Offers are ranked by these fields, in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Offer<'a> {
    distance: u64,
    preference: usize,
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
    steps: PerRouter<Step>,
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
                steps: model.topology.per_router(Step::NoRoute),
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
        let promises = model.protocol.promises();
        let mut avoiding = Vec::new();
        if promises.next_hops == Some(NextHopRule::Ranked) {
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
                self.note_hops(index, router, route);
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
            if distance == 0 || promises.reachability && distance != UNREACHABLE {
                let detail = format!("no route, but an anchor is at distance {distance}");
                self.verdict.add(Fault::MissingRoute, problem(truth.prefix, detail));
            }
        }
    }

    fn note_hops(&mut self, index: usize, router: RouterId, route: &Route) {
        let (truth, ports) = (&mut self.truths[index], &self.oracle.ports[router]);
        let working = |&port: &Port| Some((port, (*ports.get(usize::from(port))?)?.neighbour));
        // What an anchor knows of the others leads no Interest astray.
        let is_onward =
            self.model.protocol.promises().onward_next_hops && truth.anchors.contains(&router);
        let next_hops = if is_onward { &[][..] } else { &route.next_hops };
        let counted = loop_free_hops(self.model, next_hops).iter().filter_map(working);
        truth.hops[router] = counted.map(|(_, next)| next.index() as u32).collect();
        truth.steps[router] = match next_hops.iter().find_map(working) {
            Some((port, _)) => Step::Forwards(port),
            None if truth.anchors.contains(&router) => Step::Delivers,
            None => Step::Drops,
        };
    }

    fn judge(
        &self,
        router: RouterId,
        truth: Option<&Truth<'_>>,
        route: &Route,
        avoiding: &[Option<PerRouter<u64>>],
    ) -> Result<(), Flaw> {
        let promises = self.model.protocol.promises();
        let shortest = truth.map_or(UNREACHABLE, |truth| self.distance(truth, router));
        let truth = truth.filter(|_| shortest != UNREACHABLE);
        if truth.is_none() && promises.reachability {
            let at = route.distance.finite().map(|distance| format!(" at distance {distance}"));
            let detail = format!("a route{}, but no anchor can be reached", at.unwrap_or_default());
            return Err(Flaw::Fault(Fault::StaleRoute, detail));
        }
        if let Some(truth) = truth.filter(|_| promises.shortest_path) {
            self.judge_claims(router, truth, route, shortest)?;
        }
        let wrong = |detail: String| Err(Flaw::Fault(Fault::WrongNextHops, detail));
        let found = || self.names(router, &route.next_hops);
        if let Some(truth) = truth.filter(|_| shortest == 0 && promises.onward_next_hops) {
            return self.judge_set(router, truth, route, NextHopRule::Ranked, avoiding);
        }
        match (shortest == 0, route.next_hops.is_empty()) {
            (true, true) => return Ok(()),
            (true, false) => return wrong(format!("an anchor has next hops {}", found())),
            (false, true) => return wrong("no next hop, but it is not an anchor".to_owned()),
            (false, false) => {}
        }
        let Some(truth) = truth.filter(|_| promises.shortest_path) else { return Ok(()) };
        if !self.on_shortest_paths(router, truth, shortest).any(|port| port == route.next_hops[0]) {
            return wrong(format!("the first of next hops {} is on no shortest path", found()));
        }
        match promises.next_hops {
            Some(rule) => self.judge_set(router, truth, route, rule, avoiding),
            None => Ok(()),
        }
    }

    /// A route need not say how far it leads, or to which anchor. What it does say must be true.
    fn judge_claims(
        &self,
        router: RouterId,
        truth: &Truth<'_>,
        Route { distance, anchor, .. }: &Route,
        shortest: u64,
    ) -> Result<(), Flaw> {
        if distance.finite().is_some_and(|distance| distance != shortest) {
            let detail = format!("distance {distance}, but the shortest is {shortest}");
            return Err(Flaw::Fault(Fault::WrongDistance, detail));
        }
        let Some(anchor) = anchor else { return Ok(()) };
        let is_named = |&a: &RouterId| self.model.name(a) == anchor;
        if !truth.anchors.iter().any(|a| is_named(a) && self.from_anchor[*a][router] == shortest) {
            let detail = format!("{anchor} is not a nearest anchor");
            return Err(Flaw::Fault(Fault::WrongAnchor, detail));
        }
        Ok(())
    }

    fn judge_set(
        &self,
        router: RouterId,
        truth: &Truth<'_>,
        route: &Route,
        rule: NextHopRule,
        avoiding: &[Option<PerRouter<u64>>],
    ) -> Result<(), Flaw> {
        let (next_hops, shortest) = (&route.next_hops, self.distance(truth, router));
        let wrong = |detail: String| Err(Flaw::Fault(Fault::WrongNextHops, detail));
        let found = || self.names(router, next_hops);
        let allowed = match rule {
            NextHopRule::EqualCost => self.on_shortest_paths(router, truth, shortest).collect(),
            NextHopRule::Ranked => self.ranked(router, truth, avoiding, next_hops),
            NextHopRule::Closer => self.within(router, truth, shortest),
            NextHopRule::Feasible => match route.feasible_distance.and_then(|d| d.finite()) {
                Some(bound) if bound <= shortest => self.within(router, truth, bound),
                Some(_) => {
                    return wrong(format!(
                        "the feasible distance exceeds the distance, {shortest}"
                    ));
                }
                None => return wrong("it gives no feasible distance".to_owned()),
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

    fn on_shortest_paths(
        &self,
        router: RouterId,
        truth: &Truth<'_>,
        shortest: u64,
    ) -> impl Iterator<Item = Port> {
        let is_on_one = move |hop: Hop| self.distance(truth, hop.neighbour) + hop.cost == shortest;
        let ports = (0..).zip(&self.oracle.ports[router]);
        ports.filter(move |(_, hop)| hop.is_some_and(is_on_one)).map(|(port, _)| port)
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
    /// by paths that do not come back through the router. A foreign router may break ties as it
    /// likes, so its `chosen` ports come first among equals.
    fn ranked(
        &self,
        router: RouterId,
        truth: &Truth<'_>,
        avoiding: &[Option<PerRouter<u64>>],
        chosen: &[Port],
    ) -> Ports {
        let preferred = if self.model.protocol.is_foreign() { chosen } else { &[] };
        let mut offers: SmallVec<[_; 8]> = SmallVec::new();
        for ((port, hop), onward) in (0..).zip(&self.oracle.ports[router]).zip(avoiding) {
            if let (Some(hop), Some(onward)) = (hop, onward)
                && let Some(nearest) = truth.anchors.iter().map(|&anchor| onward[anchor]).min()
                && nearest != UNREACHABLE
            {
                let neighbour = self.model.name(hop.neighbour);
                let preference =
                    preferred.iter().position(|&other| other == port).unwrap_or(usize::MAX);
                offers.push(Offer { distance: nearest + hop.cost, preference, neighbour, port });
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

    /// Follows the paths, and looks for loops. During a periodic refresh a next hop may drop out
    /// for a moment, so omissions then pass.
    pub fn finish(mut self, refreshing: bool) -> Verdict {
        let promises = self.model.protocol.promises();
        self.follow_paths();
        if promises.reachability || promises.no_loop_at_rest {
            self.look_for_loops();
        }
        if !refreshing {
            self.verdict.append(self.omissions);
        }
        self.verdict
    }

    fn follow_paths(&mut self) {
        let (model, mut sums) = (self.model, PathSums::default());
        let promises = model.protocol.promises();
        // Where every first hop is on a shortest path, all arrive. So those have been judged.
        let must_arrive = promises.reachability && !promises.shortest_path;
        for truth in &self.truths {
            let fates = paths::follow(&truth.steps, &self.oracle);
            for router in model.running() {
                let shortest = self.distance(truth, router);
                if shortest == 0 || shortest == UNREACHABLE {
                    continue;
                }
                if !Group::is_strategy_tree(truth.prefix) {
                    sums.add(fates[router], shortest);
                }
                let detail = match fates[router] {
                    _ if !must_arrive || truth.steps[router] == Step::NoRoute => continue,
                    Fate::Arrives { .. } => continue,
                    Fate::EndsAt(end) => format!("its path ends at {}", model.name(end)),
                    Fate::GoesRound => "its path goes round in a loop".to_owned(),
                };
                let (router, prefix) = (model.name(router).clone(), Some(truth.prefix.clone()));
                self.verdict.add(Fault::Unreachable, |fault| Problem {
                    fault,
                    router,
                    prefix,
                    detail,
                });
            }
        }
        self.verdict.paths = sums.finish();
    }

    fn look_for_loops(&mut self) {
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
    }
}
