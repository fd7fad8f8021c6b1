#![no_main]

libfuzzer_sys::fuzz_target!(|script: &[u8]| _ = icn_node::fuzz::router(script));
