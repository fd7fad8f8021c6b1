//! Questions about the shape of the working network.

use std::collections::{BTreeSet, VecDeque};

use icn_network::Model;
use icn_topology::{LinkId, PerRouter, RouterId};

/// Random cuts tried, of which the most even is taken.
const CUTS: usize = 8;

pub fn neighbours(model: &Model, router: RouterId) -> impl Iterator<Item = (LinkId, RouterId)> {
    let ends = model.wiring().ports(router).iter().filter(|end| model.is_usable(end.link));
    ends.map(|&end| (end.link, model.wiring().opposite(end).router))
}

/// The connected parts: each running router has the least router of its part.
pub struct Parts(PerRouter<Option<RouterId>>);

impl Parts {
    pub fn of(model: &Model) -> Parts {
        Parts::without(model, |_| false)
    }

    /// As they would be if these links were lost.
    pub fn without(model: &Model, is_lost: impl Fn(LinkId) -> bool) -> Parts {
        let mut parts = model.topology.per_router(None);
        for least in model.running() {
            let mut frontier = vec![least];
            while let Some(router) = frontier.pop() {
                if parts[router].is_none() {
                    parts[router] = Some(least);
                    let onward = neighbours(model, router).filter(|&(link, _)| !is_lost(link));
                    frontier.extend(onward.map(|(_, neighbour)| neighbour));
                }
            }
        }
        Parts(parts)
    }

    /// The same parts, with this router left out of the question.
    pub fn ignoring(mut self, router: RouterId) -> Parts {
        self.0[router] = None;
        self
    }

    /// Whether two routers that are together here are apart in `later`.
    pub fn is_split_in(&self, later: &Parts) -> bool {
        let mut became = self.0.map(|_| None);
        let both = self.0.iter().zip(&later.0).filter_map(|(&now, &later)| now.zip(later));
        both.into_iter().any(|(now, later)| *became[now].get_or_insert(later) != later)
    }

    fn largest(&self) -> Vec<RouterId> {
        let mut members = self.0.map(|_| Vec::new());
        for (router, part) in self.0.iter_with_ids() {
            part.iter().for_each(|&part| members[part].push(router));
        }
        members.into_iter().max_by_key(Vec::len).unwrap_or_default()
    }
}

/// The smaller side of a cut of the largest part into two connected sides, as even as was found.
pub fn random_side(model: &Model, dice: &mut fastrand::Rng) -> Option<BTreeSet<RouterId>> {
    let mut routers = Parts::of(model).largest();
    if routers.len() < 2 {
        return None;
    }
    let cut = |_| {
        dice.shuffle(&mut routers);
        grow(model, [routers[0], routers[1]])
    };
    (0..CUTS).map(cut).max_by_key(BTreeSet::len)
}

/// Two sides take neighbours by turns until none is left. Gives the smaller.
fn grow(model: &Model, seeds: [RouterId; 2]) -> BTreeSet<RouterId> {
    let mut sides = seeds.map(|seed| BTreeSet::from([seed]));
    let around = |router| neighbours(model, router).map(|(_, neighbour)| neighbour);
    let mut frontiers: [VecDeque<RouterId>; 2] = seeds.map(|seed| around(seed).collect());
    while let Some(turn) =
        (0..2).filter(|&side| !frontiers[side].is_empty()).min_by_key(|&side| sides[side].len())
    {
        if let Some(router) = frontiers[turn].pop_front()
            && !sides[1 - turn].contains(&router)
            && sides[turn].insert(router)
        {
            frontiers[turn].extend(around(router));
        }
    }
    sides.into_iter().min_by_key(BTreeSet::len).unwrap_or_default()
}
