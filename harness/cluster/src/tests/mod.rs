mod channel;
mod merge;
mod offset;
mod split;

use icn_input::Source;
use icn_topology::{Import, Topology};

fn topology(yaml: &str) -> Topology {
    icn_topology::read(&Source::from_bytes("map.yaml", yaml).unwrap(), &Import::default())
        .unwrap()
        .topology
}
