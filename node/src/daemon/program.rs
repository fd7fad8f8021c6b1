//! Starts the program of a protocol in a container, and leaves word of how it failed.

use std::fs;
use std::io;
use std::path::Path;

use icn_catalogue::programs;
use icn_control::FAULT_FILE;
use icn_program::{CONTAINER_DIRECTORY, Fault, Installation, Session};

use crate::Router;

/// It also makes the protocol's name known to this process, whose configuration will have it.
pub(super) fn start(name: &str) -> Result<Session, String> {
    let installation = Installation::read(&Path::new(CONTAINER_DIRECTORY).join(name));
    let installation = installation.map_err(|error| format!("{error:#}"))?;
    programs::adopt(installation.program.clone())?;
    Session::start(&installation).map_err(|fault| format!("in its container, the program {fault}"))
}

pub(super) fn ensure_sound(router: &Router) -> io::Result<()> {
    router.fault().map_or(Ok(()), |_| Err(io::Error::other("the program has failed")))
}

pub fn record_fault(fault: &Fault) {
    tracing::error!("the program {}", fault.what);
    // The harness may look at any moment, and must find all of it or nothing.
    let draft = format!("{FAULT_FILE}.new");
    let _ = fs::write(&draft, fault.to_string()).and_then(|()| fs::rename(draft, FAULT_FILE));
}

/// That of the last router in this container.
pub fn forget_fault() {
    let _ = fs::remove_file(FAULT_FILE);
}
