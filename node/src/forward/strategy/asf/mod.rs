//! Adaptive smoothed-RTT forwarding: an Interest takes the next hop that has answered quickest, and
//! now and then a copy probes another.

mod measurement;

use std::time::Duration;

use icn_protocol::Map;
use icn_wire::{Time, packet};

use super::suppression::Suppression;
use super::{Built, Decision, Parameters, Situation, Strategy, Try};
use crate::forward::Face;
use crate::forward::rib::Hop;
use measurement::{Measurement, Standing};

/// The first probe of a prefix is due at a random time within this.
const FIRST_PROBE: Duration = Duration::from_secs(5);
const SHORTEST_PROBE_INTERVAL: Duration = Duration::from_secs(1);
/// What has not been used for this long is forgotten.
const MEMORY: Duration = Duration::from_secs(300);
/// An answered entry stays this long, so that a probe's answer is measured too.
const LINGER: Duration = Duration::from_millis(50);

/// What is known for one entry of the FIB.
struct Namespace {
    faces: Map<Face, Measurement>,
    next_probe: Time,
}

impl Namespace {
    fn catch_up(&mut self, most_timeouts: u32, now: Time) {
        self.faces.retain(|_, measurement| {
            measurement.catch_up(most_timeouts, now);
            now.since(measurement.last_used) < MEMORY
        });
    }

    fn standing(&self, face: Face) -> Standing {
        self.faces.get(&face).map(|measurement| measurement.standing).unwrap_or_default()
    }

    /// Among equals the first wins, which is the cheapest.
    fn best<'a>(&self, hops: impl Iterator<Item = &'a Hop>) -> Option<Face> {
        hops.map(|hop| hop.face).min_by_key(|&face| self.standing(face))
    }

    /// A face that has never been measured, or else one at random, the better ones more often.
    fn to_probe(&self, hops: &[Hop], used: Face, random: &mut fastrand::Rng) -> Option<Face> {
        let mut others: Vec<Face> =
            hops.iter().map(|hop| hop.face).filter(|&face| face != used).collect();
        if let Some(&new) = others.iter().find(|&&face| self.standing(face) == Standing::Unmeasured)
        {
            return Some(new);
        }
        others.sort_by_key(|&face| self.standing(face));
        let count = others.len();
        let lots = others
            .iter()
            .enumerate()
            .flat_map(|(rank, face)| std::iter::repeat_n(*face, count - rank));
        random.choice(lots.collect::<Vec<Face>>())
    }

    fn sent(&mut self, face: Face, name: &[u8], now: Time) {
        self.faces.entry(face).or_default().sent(name, now);
    }
}

struct Asf {
    suppression: Suppression,
    probe_interval: Duration,
    /// A face has failed after this many timeouts in a row.
    most_timeouts: u32,
    namespaces: Map<Vec<u8>, Namespace>,
    next_purge: Time,
}

pub(super) fn build(parameters: &Parameters) -> Built {
    let probe_interval = parameters.time("probing-interval")?.unwrap_or(parameters.probe_interval);
    if probe_interval < SHORTEST_PROBE_INTERVAL {
        return Err("probing-interval is at least 1000".to_owned());
    }
    Ok(Box::new(Asf {
        suppression: Suppression::new(parameters)?,
        probe_interval,
        most_timeouts: parameters.get("max-timeouts")?.unwrap_or(3),
        namespaces: Map::default(),
        next_purge: Time::ZERO,
    }))
}

impl Asf {
    fn namespace(&mut self, situation: &mut Situation<'_>) -> &mut Namespace {
        let (now, most_timeouts) = (situation.now, self.most_timeouts);
        if now >= self.next_purge {
            self.next_purge = now + MEMORY;
            self.namespaces.retain(|_, namespace| {
                namespace.catch_up(most_timeouts, now);
                !namespace.faces.is_empty()
            });
        }
        let namespace =
            self.namespaces.entry(situation.prefix.to_vec()).or_insert_with(|| Namespace {
                faces: Map::default(),
                next_probe: now + FIRST_PROBE.mul_f64(situation.random.f64()),
            });
        namespace.catch_up(most_timeouts, now);
        namespace
    }

    fn measurement(&mut self, name: &[u8], face: Face, now: Time) -> Option<&mut Measurement> {
        let prefix = packet::prefixes(name).find(|prefix| self.namespaces.contains_key(*prefix))?;
        let namespace = self.namespaces.get_mut(prefix)?;
        namespace.catch_up(self.most_timeouts, now);
        namespace.faces.get_mut(&face)
    }

    fn first_try(&mut self, mut situation: Situation<'_>) -> Decision {
        let Situation { name, hops, now, .. } = situation;
        let probe_interval = self.probe_interval;
        let namespace = self.namespace(&mut situation);
        let Some(best) = namespace.best(hops.iter()) else { return Decision::NoRoute };
        namespace.sent(best, name, now);
        let mut tries = vec![Try { face: best, with_new_nonce: false }];
        if now >= namespace.next_probe
            && let Some(face) = namespace.to_probe(hops, best, situation.random)
        {
            namespace.sent(face, name, now);
            namespace.next_probe = now + probe_interval;
            tries.push(Try { face, with_new_nonce: true });
        }
        Decision::Send(tries.into())
    }
}

impl Strategy for Asf {
    fn on_interest(&mut self, mut situation: Situation<'_>) -> Decision {
        if !situation.pending.awaits_answer(situation.now) {
            return self.first_try(situation);
        }
        let unused = self.namespace(&mut situation).best(situation.unused());
        let face = unused.or_else(|| situation.longest_unasked());
        let face =
            face.filter(|&face| self.suppression.allows_to(face, situation.pending, situation.now));
        if let Some(face) = face.and(unused) {
            self.namespace(&mut situation).sent(face, situation.name, situation.now);
        }
        Decision::send(face)
    }

    fn fail_over(&mut self, mut situation: Situation<'_>) -> Face {
        let namespace = self.namespace(&mut situation);
        let face = namespace.best(situation.hops.iter()).unwrap_or(situation.hops[0].face);
        namespace.sent(face, situation.name, situation.now);
        face
    }

    fn on_data(
        &mut self,
        name: &[u8],
        from: Face,
        round_trip: Option<Duration>,
        now: Time,
    ) -> Duration {
        let Some(measurement) = self.measurement(name, from, now) else { return Duration::ZERO };
        measurement.answered(name, round_trip, now);
        LINGER
    }

    fn on_nack(&mut self, name: &[u8], from: Face, now: Time) {
        if let Some(measurement) = self.measurement(name, from, now) {
            measurement.nacked(name);
        }
    }
}
