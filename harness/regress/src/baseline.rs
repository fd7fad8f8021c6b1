//! The file that says what an experiment gave when it was last accepted.

use anyhow::{Result, ensure};
use icn_input::versioned::check_version;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::figures::Place;
use super::noise::{Method, Tolerance};
use super::subject::Subject;

/// Of baselines and of the history.
pub const VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Baseline {
    pub version: u32,
    #[serde(flatten)]
    pub subject: Subject,
    /// Tells a changed experiment file from changed code.
    pub experiment_sha256: String,
    pub harness_version: String,
    pub harness_commit: Option<String>,
    /// The hash of each protocol that is a program, by its name.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub programs: IndexMap<String, String>,
    /// The number of each figure's definition, where it was not the first.
    #[serde(default)]
    pub definitions: IndexMap<String, usize>,
    /// How the tolerances were found.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method: Option<Method>,
    pub rows: Vec<Accepted>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Accepted {
    #[serde(flatten)]
    pub place: Place,
    /// By name, so that a baseline holds whatever figures its release compared.
    pub figures: IndexMap<String, Expected>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Expected {
    Exactly(serde_json::Number),
    Within(Tolerance),
}

impl Baseline {
    pub fn parse(json: &str) -> Result<Baseline> {
        check_version(json.as_bytes(), VERSION)?;
        let baseline: Baseline = serde_json::from_str(json)?;
        ensure!(baseline.rows.iter().any(|row| !row.figures.is_empty()), "it has no figures");
        Ok(baseline)
    }

    /// One line for each row, so that a diff shows which steps changed.
    pub fn to_json(&self) -> Result<String> {
        let head = serde_json::to_string_pretty(&Baseline { rows: Vec::new(), ..self.clone() })?;
        let rows = self.rows.iter().map(serde_json::to_string).collect::<Result<Vec<_>, _>>()?;
        let head = head.trim_end_matches([']', '\n', '}']);
        Ok(format!("{head}\n    {}\n  ]\n}}\n", rows.join(",\n    ")))
    }
}
