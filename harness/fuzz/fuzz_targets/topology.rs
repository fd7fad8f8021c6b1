//! Feeds any bytes to the topology readers, which recognise the format by content.
//!
//! The crate exports only its command line, so the modules are compiled in directly.
#![no_main]
// Only the readers are called from here.
#![allow(dead_code, unused_imports)]

#[path = "../../src/topology/exercise.rs"]
mod exercise;
#[path = "../../src/input/mod.rs"]
mod input;
#[path = "../../src/topology/mod.rs"]
mod topology;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    exercise::exercise(bytes);
});
