//! Strategies, which choose among the next hops of an Interest. `docs/strategies.md` says how to add one.

mod asf;
mod best_route;
mod choices;
mod multicast;
mod parameters;
mod random;
mod suppression;

use std::time::Duration;

use icn_wire::Time;
use smallvec::SmallVec;

use super::Face;
use super::pit::Pending;
use super::rib::Hop;
pub(super) use choices::{Choices, Refusal};
use parameters::Parameters;

/// Every strategy. Its word must also be among those of the option `strategy`.
const KINDS: &[Kind] = &[
    Kind { word: "best-route", version: 5, build: best_route::build },
    Kind { word: "random", version: 1, build: random::build },
    Kind { word: MULTICAST, version: 5, build: multicast::build },
    Kind { word: "asf", version: 5, build: asf::build },
];
const MULTICAST: &str = "multicast";

/// A strategy, or what is wrong with its parameters.
type Built = Result<Box<dyn Strategy>, String>;

struct Kind {
    /// What files call it. Commands call it `/localhost/nfd/strategy/WORD/v=VERSION`.
    word: &'static str,
    version: u64,
    build: fn(&Parameters) -> Built,
}

/// There is one for each prefix that it is chosen for, so it may keep what it learns.
pub(super) trait Strategy {
    /// An Interest has come that is no loop, and that the content store could not answer.
    fn on_interest(&mut self, situation: Situation<'_>) -> Decision;

    /// Every try has failed. The hops are the links that are left, and there is at least one.
    fn fail_over(&mut self, situation: Situation<'_>) -> Face {
        situation.hops[0].face
    }

    /// Data has come, with a round trip if its face was asked. Gives the time for which the PIT entry
    /// is to stay, so that other faces' answers are seen too.
    fn on_data(
        &mut self,
        _name: &[u8],
        _from: Face,
        _round_trip: Option<Duration>,
        _now: Time,
    ) -> Duration {
        Duration::ZERO
    }

    fn on_nack(&mut self, _name: &[u8], _from: Face, _now: Time) {}
}

/// What a strategy decides from.
pub(super) struct Situation<'a> {
    pub name: &'a [u8],
    /// That of the FIB's entry.
    pub prefix: &'a [u8],
    /// Those that the Interest may take, the best first. The face that it came from is not among them.
    pub hops: &'a [Hop],
    pub pending: &'a mut Pending,
    pub now: Time,
    pub random: &'a mut fastrand::Rng,
}

impl Situation<'_> {
    /// The next hops that have no Interest of this entry outstanding.
    fn unused(&self) -> impl Iterator<Item = &Hop> {
        let is_unused = |hop: &&Hop| {
            self.pending.upstream(hop.face).is_none_or(|upstream| upstream.expires <= self.now)
        };
        self.hops.iter().filter(is_unused)
    }

    fn longest_unasked(&self) -> Option<Face> {
        let asked = self.hops.iter().filter_map(|hop| self.pending.upstream(hop.face));
        asked.min_by_key(|upstream| upstream.sent).map(|upstream| upstream.face)
    }
}

pub(super) enum Decision {
    Send(SmallVec<[Try; 2]>),
    /// The Interest waits for an answer to an earlier one.
    Wait,
    /// It gets a Nack, and its entry ends.
    NoRoute,
}

pub(super) struct Try {
    pub face: Face,
    /// A second copy needs one, or it would be taken for a loop where it meets the first.
    pub with_new_nonce: bool,
}

impl Decision {
    fn send(faces: impl IntoIterator<Item = Face>) -> Decision {
        Decision::Send(faces.into_iter().map(|face| Try { face, with_new_nonce: false }).collect())
    }
}
