//! A protocol that is a program, or a foreign router behind an adapter.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use icn_protocol::host::Declaration;
use serde::{Deserialize, Serialize};

use crate::Adapter;

/// What results keep of a program or an adapter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Program {
    pub name: String,
    /// Where it was found. A ready adapter has its name here.
    pub path: PathBuf,
    /// Of the file at `path`. It is empty for a program that has only been named, and not run.
    pub sha256: String,
    /// The hash of each other file that it is made of, by its path from the program's folder.
    pub files: BTreeMap<String, String>,
    /// The hash of each file that it uses where that lies, such as an installed package.
    #[serde(default)]
    pub libraries: BTreeMap<String, String>,
    /// As in "Python 3.11.2".
    pub interpreter: Option<String>,
    pub declaration: Declaration,
    /// For a foreign router, whose `libraries` are the host's programs that it runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub adapter: Option<Box<Adapter>>,
}

impl Program {
    pub fn has_been_run(&self) -> bool {
        !self.sha256.is_empty()
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        if self.has_been_run() {
            write!(f, ", SHA-256 {}", self.sha256)?;
        }
        self.interpreter.iter().try_for_each(|interpreter| write!(f, ", under {interpreter}"))
    }
}
