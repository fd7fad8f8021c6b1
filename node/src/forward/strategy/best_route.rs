//! An Interest takes the best next hop. One that is asked again takes the best that has not been tried.

use super::suppression::Suppression;
use super::{Built, Decision, Parameters, Situation, Strategy};

struct BestRoute(Suppression);

pub(super) fn build(parameters: &Parameters) -> Built {
    Ok(Box::new(BestRoute(Suppression::new(parameters)?)))
}

impl Strategy for BestRoute {
    fn on_interest(&mut self, situation: Situation<'_>) -> Decision {
        if !situation.pending.awaits_answer(situation.now) {
            return situation
                .hops
                .first()
                .map_or(Decision::NoRoute, |best| Decision::send([best.face]));
        }
        if !self.0.allows_any(situation.pending, situation.now) {
            return Decision::Wait;
        }
        let unused = situation.unused().next().map(|hop| hop.face);
        Decision::send(unused.or_else(|| situation.longest_unasked()))
    }
}
