//! The built-in routing protocols. A program has them by linking this crate, as with
//! `use icn_routing as _`, and then finds them by name through `icn_protocol::ProtocolName`.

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

use icn_protocol::{Catalogue, Descriptor};

const PROTOCOLS: &[&Descriptor] = &[
    &lscr::DESCRIPTOR,
    &dnrp::DESCRIPTOR,
    &dcr::DESCRIPTOR,
    &ils::DESCRIPTOR,
    &nlsr::DESCRIPTOR,
    &dcr_published::DESCRIPTOR,
];

/// It is free of loops and has no timers.
const DEFAULT: &Descriptor = &dnrp::DESCRIPTOR;

inventory::submit!(Catalogue::new(PROTOCOLS, DEFAULT));
