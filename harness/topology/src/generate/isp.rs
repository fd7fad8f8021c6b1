//! A provider's network with exact counts of routers, links and leaves.
//!
//! The backbone is a ring with chords. An access ring is a path between two neighbours on that
//! ring. A stub hangs on an access router. Each chord and each access ring adds one link more than
//! it adds routers, which is how the count of links is met.

use std::collections::HashSet;

use icn_input::Result;

use super::{Graph, Random, require};
use crate::limits;

/// One in this many of the routers that are not stubs is in the backbone, if the counts allow.
const BACKBONE_SHARE: usize = 6;

pub fn build(
    graph: &mut Graph,
    random: &mut Random,
    routers: usize,
    links: usize,
    leaves: usize,
) -> Result<()> {
    limits::LINKS.check(links)?;
    let inner = routers.saturating_sub(leaves);
    require(inner >= 3, "the backbone needs 3 routers that are not leaves")?;
    let most = inner * (inner - 1) / 2 + leaves;
    require(
        (routers..=most).contains(&links),
        format_args!(
            "{routers} routers with {leaves} leaves take from {routers} to {most} links, not {links}"
        ),
    )?;

    let extra = links - routers;
    let rings_for = |backbone: usize| (extra * 3).div_ceil(5).min(inner - backbone);
    let fits = |&backbone: &usize| {
        extra > 0 && extra - rings_for(backbone) <= backbone * (backbone - 3) / 2
    };
    let size = ((inner / BACKBONE_SHARE).max(3)..inner).find(fits).unwrap_or(inner);
    let rings = rings_for(size);

    let backbone = graph.routers("core", size)?;
    graph.path(&backbone)?;
    graph.link(backbone[size - 1], backbone[0])?;
    let mut chords = HashSet::new();
    while chords.len() < extra - rings {
        let a = random.below(size);
        let b = (a + 2 + random.below(size - 3)) % size;
        if chords.insert([a.min(b), a.max(b)]) {
            graph.link(backbone[a.min(b)], backbone[a.max(b)])?;
        }
    }

    // Half of the access routers are dealt evenly, so that no ring is empty, and half at random.
    let mut lengths = vec![0; rings];
    for router in 0..inner - size {
        let is_dealt = router < rings.max((inner - size) / 2);
        lengths[if is_dealt { router % rings } else { random.below(rings) }] += 1;
    }
    let mut access = Vec::new();
    for (ring, length) in lengths.into_iter().enumerate() {
        let members = graph.routers(&format!("ring{}-", ring + 1), length)?;
        let home = ring * size / rings;
        graph.path(&[&[backbone[home]], &members[..], &[backbone[(home + 1) % size]]].concat())?;
        access.extend(members);
    }

    let parents = if access.is_empty() { backbone } else { access };
    for stub in graph.routers("stub", leaves)? {
        graph.link(parents[random.below(parents.len())], stub)?;
    }
    Ok(())
}
