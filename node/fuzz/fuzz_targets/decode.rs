#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| icn_node::fuzz::decode(bytes));
