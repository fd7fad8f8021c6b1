#![no_main]

use icn_routing as _;

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    icn_node::fuzz::router(script);
});
