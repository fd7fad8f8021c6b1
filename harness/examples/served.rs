//! Runs a built-in protocol as a program, so that a test can compare the two.
//!
//! A copy called `xnrp` runs `dnrp`, and so on: a name of the same length costs the same bytes.

use std::path::PathBuf;
use std::process::ExitCode;

use icn_catalogue::ProtocolName;
use icn_routing as _;

fn main() -> ExitCode {
    let path = PathBuf::from(std::env::args().next().unwrap_or_default());
    let file = path.file_name().unwrap_or_default().to_string_lossy();
    let is_meant = |protocol: &ProtocolName| file.get(1..) == protocol.as_str().get(1..);
    match ProtocolName::built_ins().find(is_meant).and_then(ProtocolName::descriptor) {
        Some(descriptor) => icn_protocol::serve(descriptor),
        None => ExitCode::FAILURE,
    }
}
