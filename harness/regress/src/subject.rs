//! What a baseline is of.

use std::path::Path;

use icn_report::text::slug;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Testbed {
    Sim,
    /// Either runtime, since both run the same routers over the same links.
    Containers,
}

/// An experiment, and where it runs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Subject {
    /// As `harness run` takes it.
    pub experiment: String,
    pub testbed: Testbed,
}

impl Subject {
    /// The stem of its baseline's file, as in `regress-att.sim`.
    pub fn name(&self) -> String {
        let stem = Path::new(&self.experiment).file_stem().unwrap_or_default();
        let stem = Some(slug(&stem.to_string_lossy())).filter(|stem| !stem.is_empty());
        let testbed = match self.testbed {
            Testbed::Sim => "sim",
            Testbed::Containers => "containers",
        };
        format!("{}.{testbed}", stem.as_deref().unwrap_or("experiment"))
    }
}
