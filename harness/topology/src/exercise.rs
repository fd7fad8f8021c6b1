//! What must hold for any input. The fuzz target and the mutation test both run this.

use std::collections::HashSet;

use icn_input::Source;

use crate::{Import, read};

/// Reading never panics, and what it accepts is a simple graph that survives being written out.
/// Gives whether the bytes were accepted.
pub fn exercise(bytes: &[u8]) -> bool {
    let Ok(source) = Source::from_bytes("input", bytes) else { return false };
    let everything = Import {
        largest_component: true,
        delay_from_distance: true,
        cost_from_delay: true,
        ..Import::default()
    };
    let mut accepted = false;
    for loaded in [Import::default(), everything].iter().flat_map(|import| read(&source, import)) {
        let topology = loaded.topology;
        assert_eq!(topology.routers.iter().collect::<HashSet<_>>().len(), topology.routers.len());
        let mut pairs = HashSet::new();
        for [a, b] in topology.links.iter().map(|link| link.ends) {
            assert!(a != b && topology.routers.has_id(a.max(b)));
            assert!(pairs.insert([a.min(b), a.max(b)]));
        }
        let written = Source::from_bytes("written", topology.to_yaml()).expect("it is text");
        assert_eq!(read(&written, &Import::default()).expect("it reads back").topology, topology);
        accepted = true;
    }
    accepted
}
