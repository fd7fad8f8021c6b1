//! DCR: distances to the nearest anchor, kept free of loops by sequence numbers.
//!
//! The rules, and where they depart from the paper, are in `docs/protocols/dcr.md`.

mod beat;
mod destination;
mod scoped;
mod settings;
mod table;

use icn_catalogue::{BuiltIn, TreeRule};
use icn_protocol::options::{OptionKind, OptionSpec};
use icn_protocol::{Descriptor, Options, Promise, Protocol};

use crate::distance::Nearest;
use crate::election::{Root, WithElection};
use crate::timers::{HOLD, PERIOD};
use scoped::Scoped;
use settings::{INTERVAL, REQUESTS, Settings, UPDATES};
use table::Dcr;

pub(crate) const BUILT_IN: BuiltIn = BuiltIn {
    aliases: &["midr"],
    tree_rule: |options| if is_scoped(options) { TreeRule::Answered } else { TreeRule::Shortest },
    ..BuiltIn::new("dcr", DESCRIPTOR)
};

const DESCRIPTOR: Descriptor = Descriptor {
    entries: &["update"],
    promises: &[Promise::CloserNextHops, Promise::NoLoopEver, Promise::Trees],
    options: &[PERIOD, REQUESTS, HOLD, TREE, UPDATES, INTERVAL],
    reports_distances: true,
    counts_operations: true,
    uses_random: true,
    ..Descriptor::new(build)
};

const TREE: OptionSpec = OptionSpec::new(
    "tree",
    OptionKind::Word(&["complete", "scoped"]),
    "Who elects a tree's root: all routers, or as in the papers only those between anchors",
);

fn is_scoped(options: &Options) -> bool {
    options.word(&TREE) == "scoped"
}

fn build(options: &Options) -> Box<dyn Protocol> {
    let settings = Settings::new(options);
    if is_scoped(options) {
        Box::new(Scoped::new(settings))
    } else {
        let (nearest, root) = (Dcr::<Nearest>::new(settings), Dcr::<Root>::new(settings));
        Box::new(WithElection { nearest, root })
    }
}
