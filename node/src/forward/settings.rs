//! The options that the pipelines go by.

use icn_catalogue::shared::{ADVERTISE, CACHE_PLACEMENT, CACHE_PROBABILITY, DATA_SIZE, FAILOVER};
use icn_protocol::Options;

/// Which cached Data the router becomes an anchor for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Advertise {
    None,
    Requested,
    All,
}

/// Which of the Data that passes is kept.
#[derive(Clone, Copy)]
pub(super) enum Placement {
    Everywhere,
    Probability(f64),
    /// What a neighbour has served, as its producer or from its own store.
    OneHopDown,
}

pub(super) struct Settings {
    pub advertise: Advertise,
    pub placement: Placement,
    pub failover: bool,
    pub data_size: usize,
}

impl Settings {
    pub fn new(options: &Options) -> Settings {
        Settings {
            advertise: match options.word(&ADVERTISE).as_str() {
                "requested" => Advertise::Requested,
                "all" => Advertise::All,
                _ => Advertise::None,
            },
            placement: match options.word(&CACHE_PLACEMENT).as_str() {
                "probability" => Placement::Probability(options.real(&CACHE_PROBABILITY)),
                "one-hop-down" => Placement::OneHopDown,
                _ => Placement::Everywhere,
            },
            failover: options.switch(&FAILOVER),
            data_size: options.count(&DATA_SIZE) as usize,
        }
    }
}
