//! Which routers anchor which prefixes.

use std::collections::BTreeSet;

use icn_input::keys::Keys;
use icn_input::yaml::Node;
use icn_input::{Error, Result, units};
use icn_wire::Prefix;

use super::keys::WorkloadKeys;
use super::random::Random;
use super::{Placement, RouterId, Topology, Workload, limits};

const HEADING: &str = "Workload";

/// The parts of a workload that a user gave.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::Args)]
pub struct WorkloadParts {
    /// How many routers anchor prefixes [if set nowhere: all]
    #[arg(long, value_name = "N", help_heading = HEADING)]
    pub anchors: Option<usize>,
    /// How many prefixes to place at random [if set nowhere: one for each anchor]
    #[arg(long, value_name = "N", help_heading = HEADING)]
    pub prefixes: Option<usize>,
    /// How many anchors each prefix has [if set nowhere: 1]
    #[arg(long, value_name = "N", help_heading = HEADING)]
    pub replicas: Option<usize>,
    /// The seed of every random choice [if set nowhere: 1]
    #[arg(long, value_name = "N", help_heading = HEADING)]
    pub seed: Option<u64>,
}

impl WorkloadParts {
    pub fn from_yaml(node: &Node) -> Result<WorkloadParts> {
        let keys = WorkloadKeys::read(node)?;
        Ok(WorkloadParts {
            anchors: keys.anchors.parse(units::count)?,
            prefixes: keys.prefixes.parse(units::count)?,
            replicas: keys.replicas.parse(units::count)?,
            seed: keys.seed.parse(units::count)?,
        })
    }

    /// Takes what is missing from `base`, or else from the defaults, and checks the whole.
    pub fn complete(self, base: Option<Workload>, routers: usize) -> Result<Workload> {
        let anchors = self.anchors.or(base.map(|base| base.anchors)).unwrap_or(routers);
        let base = base.unwrap_or(Workload { anchors, prefixes: anchors, replicas: 1, seed: 1 });
        let workload = Workload {
            anchors,
            prefixes: self.prefixes.unwrap_or(base.prefixes),
            replicas: self.replicas.unwrap_or(base.replicas),
            seed: self.seed.unwrap_or(base.seed),
        };
        workload.check(routers).map(|()| workload)
    }
}

impl Workload {
    /// Whether it fits a topology of so many routers.
    pub fn check(&self, routers: usize) -> Result<()> {
        let Workload { anchors, prefixes, replicas, .. } = *self;
        let counts = [("anchors", anchors), ("prefixes", prefixes), ("replicas", replicas)];
        if let Some((name, _)) = counts.iter().find(|(_, count)| *count == 0) {
            return Err(Error::new(format_args!("a workload's `{name}` is at least 1")));
        }
        if anchors > routers {
            return Err(Error::new(format_args!(
                "{anchors} anchors need at least {anchors} routers, and the topology has {routers}"
            )));
        }
        if replicas > anchors {
            return Err(Error::new(format_args!(
                "{replicas} replicas need at least {replicas} anchors, and the workload has {anchors}"
            )));
        }
        limits::PREFIXES.check(prefixes)?;
        limits::REPLICAS.check(prefixes.saturating_mul(replicas))?;
        limits::ROUTES.check(prefixes.saturating_mul(routers))
    }

    /// Places `/p/1`, `/p/2` and so on. Every anchor gets one replica before any gets a second, and
    /// one more replica adds to the placement without moving anything.
    pub fn place(&self, topology: &Topology) -> Result<Placement> {
        let routers = topology.routers.len();
        self.check(routers)?;
        let mut random = Random::new(self.seed);
        let mut anchors: Vec<RouterId> = topology.router_ids().collect();
        for index in 0..self.anchors {
            anchors.swap(index, index + random.below(routers - index));
        }
        anchors.truncate(self.anchors);

        let mut placement = Placement::new();
        for index in 0..self.prefixes {
            // Its own stream, so that the draws for one prefix do not shift those for the next.
            let mut random = Random::new(random.next());
            let dealt = anchors.iter().skip(index).step_by(self.prefixes).take(self.replicas);
            let mut chosen: BTreeSet<RouterId> = dealt.copied().collect();
            while chosen.len() < self.replicas {
                chosen.insert(anchors[random.below(anchors.len())]);
            }
            placement.insert(format!("/p/{}", index + 1).parse().map_err(Error::new)?, chosen);
        }
        Ok(placement)
    }
}

impl Topology {
    /// Sets the workload, or changes parts of it. A seed alone does not make one.
    pub fn override_workload(&mut self, parts: WorkloadParts) -> Result<()> {
        if self.workload.is_some() || parts.anchors.or(parts.prefixes).or(parts.replicas).is_some()
        {
            self.workload = Some(parts.complete(self.workload, self.routers.len())?);
        }
        Ok(())
    }

    /// The prefixes and the workload together. With neither, each router anchors its own name.
    pub fn placement(&self) -> Result<Placement> {
        let routers = self.routers.len();
        limits::ROUTES.check(self.prefix_count().saturating_mul(routers))?;
        let mut placement = match (&self.prefixes, self.workload) {
            (_, Some(workload)) => workload.place(self)?,
            (Some(_), None) => Placement::new(),
            (None, None) => {
                let own = |id| (Prefix::of_router(&self.routers[id]), BTreeSet::from([id]));
                self.router_ids().map(own).collect()
            }
        };
        for (prefix, anchors) in self.prefixes.iter().flatten() {
            if placement.insert(prefix.clone(), anchors.clone()).is_some() {
                return Err(Error::new(format_args!(
                    "{prefix} is under `prefixes`, and the workload also uses that name; rename it"
                )));
            }
        }
        Ok(placement)
    }

    /// The size of [`Topology::placement`].
    pub fn prefix_count(&self) -> usize {
        match (self.prefixes.as_ref().map(Placement::len), self.workload.map(|w| w.prefixes)) {
            (None, None) => self.routers.len(),
            (by_hand, at_random) => by_hand.unwrap_or(0).saturating_add(at_random.unwrap_or(0)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn place(anchors: usize, prefixes: usize, replicas: usize, seed: u64) -> Placement {
        let routers = (0..40).map(|n| n.to_string().parse().unwrap()).collect();
        let topology = Topology { routers, ..Topology::default() };
        Workload { anchors, prefixes, replicas, seed }.place(&topology).unwrap()
    }

    #[test]
    fn the_counts_are_exact_and_more_replicas_move_nothing() {
        for (anchors, prefixes) in [(1, 1), (30, 4), (30, 30), (7, 100), (40, 11)] {
            let mut fewer = Placement::new();
            for replicas in 1..=anchors {
                let placement = place(anchors, prefixes, replicas, 5);
                let used: BTreeSet<_> = placement.values().flatten().collect();
                assert_eq!(placement.len(), prefixes);
                assert_eq!(used.len(), anchors.min(prefixes * replicas));
                assert!(placement.values().all(|set| set.len() == replicas));
                assert!(fewer.iter().all(|(prefix, set)| set.is_subset(&placement[prefix])));
                fewer = placement;
            }
        }
    }

    #[test]
    fn a_seed_gives_the_same_placement_in_every_release() {
        let placed = format!("{:?}", place(4, 3, 2, 1));
        assert_eq!(placed, "{/p/1: {19, 22}, /p/2: {19, 30}, /p/3: {19, 38}}");
        assert_ne!(place(4, 3, 2, 1), place(4, 3, 2, 2));
    }
}
