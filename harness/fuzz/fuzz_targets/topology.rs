//! Feeds any bytes to the topology readers, which recognise the format by content.
#![no_main]

use icn_routing as _;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    icn_topology::exercise::exercise(bytes);
});
