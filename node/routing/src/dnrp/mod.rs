//! DNRP: distances to the nearest anchor, kept free of loops by diffusing computations.
//!
//! The rules, and where they depart from the paper, are in `docs/protocols/dnrp.md`.

mod destination;
mod table;

use icn_catalogue::BuiltIn;
use icn_protocol::{Descriptor, Options, Promise, Protocol};

use crate::distance::Nearest;
use crate::election::{Root, WithElection};
use table::Dnrp;

pub(crate) const BUILT_IN: BuiltIn = BuiltIn::new("dnrp", DESCRIPTOR);

const DESCRIPTOR: Descriptor = Descriptor {
    entries: &["update", "query", "reply"],
    promises: &[Promise::FeasibleNextHops, Promise::NoLoopEver, Promise::Trees],
    reports_distances: true,
    counts_operations: true,
    ..Descriptor::new(build)
};

fn build(_options: &Options) -> Box<dyn Protocol> {
    Box::new(WithElection { nearest: Dnrp::<Nearest>::new(), root: Dnrp::<Root>::new() })
}
