//! The labels by which a lab's containers, and its service in a Swarm, are found again.

use std::path::Path;

use icn_docker::Labels;
use nix::unistd::{geteuid, gethostname};

use crate::runtime::Site;

const OWNER: &str = "icn-harness.owner";
const STATE: &str = "icn-harness.state";
pub const LAB: &str = "icn-harness.lab";
/// Tells a lab that has agents from any other that has had its name.
pub const ID: &str = "icn-harness.id";
/// Tells the containers that an agent makes from its own.
pub const ROUTER: &str = "icn-harness.router";

/// Who makes a lab's containers.
#[derive(Clone, Copy)]
pub enum Maker {
    Harness,
    /// Their engine may serve users of other machines, so the owner's machine is named too.
    Agents,
}

impl Maker {
    /// Those of all this user's labs in a state directory.
    pub fn owner_labels(self, state: &Path) -> Labels {
        let owner = match self {
            Maker::Harness => geteuid().to_string(),
            Maker::Agents => {
                format!("{}@{}", geteuid(), gethostname().unwrap_or_default().display())
            }
        };
        Labels::from([
            (OWNER.to_owned(), owner),
            (STATE.to_owned(), state.to_string_lossy().into_owned()),
        ])
    }

    pub fn lab_labels(self, site: &Site<'_>) -> Labels {
        let mut labels = self.owner_labels(site.directory.parent().unwrap_or(site.directory));
        labels.insert(LAB.to_owned(), site.name.to_owned());
        labels
    }
}
