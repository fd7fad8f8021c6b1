//! The file that says what an experiment gave when it was last accepted.

use anyhow::{Result, ensure};
use icn_report::text::slug;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::figures::Place;
use super::noise::{Method, Tolerance};

/// Of baselines and of the history.
pub const VERSION: u32 = 1;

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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Baseline {
    pub version: u32,
    #[serde(flatten)]
    pub subject: Subject,
    /// Tells a changed experiment file from changed code.
    pub experiment_sha256: String,
    pub harness_version: String,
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

impl Subject {
    /// The stem of its baseline's file, as in `regress-att.sim`.
    pub fn name(&self) -> String {
        let stem = std::path::Path::new(&self.experiment).file_stem().unwrap_or_default();
        let stem = Some(slug(&stem.to_string_lossy())).filter(|stem| !stem.is_empty());
        let testbed = match self.testbed {
            Testbed::Sim => "sim",
            Testbed::Containers => "containers",
        };
        format!("{}.{testbed}", stem.as_deref().unwrap_or("experiment"))
    }
}

impl Baseline {
    pub fn parse(json: &str) -> Result<Baseline> {
        check_version(json)?;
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

/// A newer document may fail to parse in any way, so this comes first.
pub fn check_version(json: &str) -> Result<()> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u32,
    }
    let Versioned { version } = serde_json::from_str(json)?;
    ensure!(
        version <= VERSION,
        "it has version {version}, and this harness reads up to version {VERSION}; upgrade harness"
    );
    Ok(())
}
