//! The built-in routing protocols. A program has them by linking this crate, as with
//! `use icn_routing as _`, and then finds them by name through `icn_catalogue::ProtocolName`.

mod dcr;
mod dcr_published;
mod distance;
mod dnrp;
mod election;
mod ils;
mod linkstate;
mod lscr;
mod nlsr;
mod timers;

use icn_catalogue::{BuiltIn, Catalogue};

const PROTOCOLS: &[BuiltIn] = &[
    lscr::BUILT_IN,
    dnrp::BUILT_IN,
    dcr::BUILT_IN,
    ils::BUILT_IN,
    nlsr::BUILT_IN,
    dcr_published::BUILT_IN,
    nlsr::hyperbolic::BUILT_IN,
];

// The default is free of loops and has no timers.
inventory::submit!(Catalogue { protocols: PROTOCOLS, default: dnrp::BUILT_IN.name });
