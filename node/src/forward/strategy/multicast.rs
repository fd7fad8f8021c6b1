//! An Interest takes every next hop. With none it waits, in case a producer comes.

use super::suppression::Suppression;
use super::{Built, Decision, Parameters, Situation, Strategy};

struct Multicast(Suppression);

pub(super) fn build(parameters: &Parameters) -> Built {
    Ok(Box::new(Multicast(Suppression::new(parameters)?)))
}

impl Strategy for Multicast {
    fn on_interest(&mut self, Situation { hops, pending, now, .. }: Situation<'_>) -> Decision {
        Decision::send(
            hops.iter().map(|hop| hop.face).filter(|&face| self.0.allows_to(face, pending, now)),
        )
    }
}
