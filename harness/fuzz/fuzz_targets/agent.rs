//! Feeds any bytes to a host's agent: as a stranger's greeting, and as the manager's questions.
#![no_main]

use icn_routing as _;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let lab = tempfile::tempdir().expect("a temporary directory");
    icn_lab::runtime::exercise(bytes, lab.path());
});
