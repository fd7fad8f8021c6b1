//! Cuts the working network in two at random.

use std::collections::{BTreeSet, VecDeque};

use icn_network::Model;
use icn_topology::RouterId;

/// Random cuts tried, of which the most even is taken.
const CUTS: usize = 8;

/// The smaller side of a cut of the largest part into two connected sides, as even as was found.
pub fn random_side(model: &Model, random: &mut fastrand::Rng) -> Option<BTreeSet<RouterId>> {
    let mut routers = model.components().into_members().into_iter().max_by_key(Vec::len)?;
    if routers.len() < 2 {
        return None;
    }
    routers.sort_unstable();
    let cut = |_| {
        random.shuffle(&mut routers);
        grow(model, [routers[0], routers[1]])
    };
    (0..CUTS).map(cut).max_by_key(BTreeSet::len)
}

/// Two sides take neighbours by turns until none is left. Gives the smaller.
fn grow(model: &Model, starts: [RouterId; 2]) -> BTreeSet<RouterId> {
    let mut sides = starts.map(|start| BTreeSet::from([start]));
    let around = |router| model.neighbours(router).map(|(_, neighbour)| neighbour);
    let mut frontiers: [VecDeque<RouterId>; 2] = starts.map(|start| around(start).collect());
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
