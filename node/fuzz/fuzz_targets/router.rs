#![no_main]

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    icn_node::fuzz::router(script);
});
