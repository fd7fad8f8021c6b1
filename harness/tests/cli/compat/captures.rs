//! The released captures.

use super::released;
use crate::support::Sandbox;

#[test]
fn each_capture_gives_its_stored_analysis() {
    let sandbox = Sandbox::new();
    for trial in ["0001-lscr", "0002-dnrp", "0003-dcr", "0004-ils", "0005-nlsr"] {
        let capture = released::path(&format!("run-native/captures/{trial}.pcapng"));
        let analysis = sandbox.json(&["analyze", capture.to_str().unwrap()]);
        let stored = released::json(&format!("analyses/{trial}.json"));
        released::assert_includes(&analysis, &stored, trial);
    }
}
