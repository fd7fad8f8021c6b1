//! Applications: programs that an experiment runs at routers, and what it asks of them.

use std::path::PathBuf;

use icn_catalogue::ProtocolName;
use icn_topology::RouterId;
use icn_wire::RouterName;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct App {
    /// Of letters, digits, `-` and `_`, so it can be part of a file's name.
    pub name: String,
    /// The program, and its arguments.
    pub command: Vec<String>,
    /// Where it runs.
    pub directory: PathBuf,
}

/// Starts or stops an application at some routers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AppOrder {
    pub app: String,
    pub routers: Vec<RouterId>,
    pub starts: bool,
}

/// A step lasts until each running copy of the application has done this.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Until {
    pub app: String,
    /// Printed since the step began. With `None`, the copy must end.
    pub output: Option<String>,
}

/// What every copy of an application must have done by the end of a step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AppExpectation {
    /// `None` for all.
    pub app: Option<String>,
    pub outcome: AppOutcome,
    /// Empty for all.
    pub protocols: Vec<ProtocolName>,
}

impl AppExpectation {
    pub fn holds_for(&self, protocol: ProtocolName) -> bool {
        self.protocols.is_empty() || self.protocols.contains(&protocol)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AppOutcome {
    /// Printed at any time since the copy started.
    Output(String),
    Exit(u8),
}

/// One copy of an application, as it was at the end of a step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AppState {
    pub app: String,
    pub router: RouterName,
    pub running: bool,
    /// A step stopped it.
    pub stopped: bool,
    /// As a shell gives it: 128 and the number of the signal, for one that a signal ended.
    pub exit_status: Option<i32>,
    /// The end of what it printed during the step, on either stream.
    pub output: String,
    /// Has all that it printed. The path counts from the run's directory.
    pub file: PathBuf,
}
