#![no_main]

use icn_routing as _;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| icn_node::fuzz_reports::reports(bytes));
