//! Runs a built-in protocol as a program, so that a test can compare the two.
//!
//! A copy called `served-dnrp` runs `dnrp`, and so on.

use std::path::PathBuf;
use std::process::ExitCode;

use icn_catalogue::ProtocolName;
use icn_routing as _;

fn main() -> ExitCode {
    let path = PathBuf::from(std::env::args().next().unwrap_or_default());
    let file = path.file_name().unwrap_or_default().to_string_lossy();
    match file.trim_start_matches("served-").parse().ok().and_then(ProtocolName::descriptor) {
        Some(descriptor) => icn_protocol::serve(descriptor),
        None => ExitCode::FAILURE,
    }
}
