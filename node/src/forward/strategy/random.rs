//! Every Interest takes a next hop at random, also while another of its name is pending.

use super::{Built, Decision, Parameters, Situation, Strategy};
use crate::forward::Face;

struct Random;

pub(super) fn build(parameters: &Parameters) -> Built {
    if parameters.is_empty() {
        Ok(Box::new(Random))
    } else {
        Err("it takes no parameters".to_owned())
    }
}

impl Strategy for Random {
    fn on_interest(&mut self, situation: Situation<'_>) -> Decision {
        if situation.hops.is_empty() {
            Decision::NoRoute
        } else {
            Decision::send([self.fail_over(situation)])
        }
    }

    fn fail_over(&mut self, Situation { hops, random, .. }: Situation<'_>) -> Face {
        hops[random.u32(..hops.len() as u32) as usize].face
    }
}
