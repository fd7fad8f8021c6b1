//! What the lab sets up for an agent, and where the two find it.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use icn_catalogue::Program;
use icn_program::CONTAINER_DIRECTORY;
use serde::{Deserialize, Serialize};

/// In a router's directory: where the foreign programs work.
pub const OWN_DIRECTORY: &str = "own";
/// In a router's directory: the id, in the container, of the daemon that was started last.
pub const PID_FILE: &str = "pid";
/// In the lab's folder of programs.
const DESCRIPTION: &str = "adapter.json";
/// Above the index of every wire.
const INDEX_STEP: u32 = 1 << 24;

#[derive(Serialize, Deserialize)]
pub struct Installation {
    pub program: Program,
    /// The folders of the host's programs. With an image there are none, and its own PATH holds.
    pub path: Vec<PathBuf>,
    pub library_path: Option<String>,
}

impl Installation {
    pub fn write(&self, programs: &Path) -> Result<()> {
        Ok(fs::write(programs.join(DESCRIPTION), serde_json::to_vec(self)?)?)
    }

    pub(crate) fn read() -> Result<Installation> {
        let bytes = fs::read(Path::new(CONTAINER_DIRECTORY).join(DESCRIPTION));
        Ok(serde_json::from_slice(&bytes.context("cannot read the adapter")?)?)
    }
}

/// The indexes of the three interfaces that a foreign router's container has for each link.
///
/// The router uses `own`. Its far end `port` is joined to the link's `wire` by the kernel, or by the
/// relay. So a capture of the wire sees frames before they are impaired, as it does for our router.
#[derive(Clone, Copy)]
pub struct Interfaces {
    pub wire: u32,
    pub port: u32,
    pub own: u32,
}

impl Interfaces {
    pub fn of_wire(wire: u32) -> Interfaces {
        Interfaces { wire, port: wire + INDEX_STEP, own: wire + 2 * INDEX_STEP }
    }
}
