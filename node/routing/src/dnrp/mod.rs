//! DNRP: distances to the nearest anchor, kept free of loops by diffusing computations.
//!
//! The rules, and where they depart from the paper, are in `docs/protocols/dnrp.md`.

mod destination;
mod table;

use icn_protocol::{Descriptor, NextHopRule, Options, Protocol};

use crate::distance::Nearest;
use crate::election::{Root, WithElection};
use table::Dnrp;

pub(crate) const DESCRIPTOR: Descriptor = Descriptor {
    messages: &["update", "query", "reply"],
    reports_distances: true,
    loop_free: true,
    ..Descriptor::new("dnrp", NextHopRule::Feasible, build)
};

fn build(_options: &Options) -> Box<dyn Protocol> {
    Box::new(WithElection { nearest: Dnrp::<Nearest>::new(), root: Dnrp::<Root>::new() })
}
