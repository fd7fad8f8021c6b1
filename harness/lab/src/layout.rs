//! Where a lab keeps each router's files.

use std::path::PathBuf;

use icn_topology::RouterId;

/// A router's directory, within its lab's. No name of the user's is ever part of a path.
pub fn router_directory(router: RouterId) -> PathBuf {
    format!("r{router}").into()
}
