//! What has become of one container.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use bollard::query_parameters::LogsOptions;
use futures_util::TryStreamExt;
use serde::Deserialize;

use crate::Client;
use crate::client::if_present;

/// How many lines of a container's output are shown with its end.
const LAST_LINES: usize = 10;

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(crate) struct Inspection {
    pub state: State,
    mounts: Option<Vec<Mounted>>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
pub(crate) struct State {
    pub running: bool,
    pub exit_code: i64,
    status: String,
    #[serde(rename = "OOMKilled")]
    oom_killed: bool,
    error: String,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Mounted {
    source: PathBuf,
    destination: PathBuf,
}

impl Client {
    pub(crate) async fn inspect(&self, name: &str) -> Result<Inspection> {
        let inspection = self.get(&format!("/containers/{name}/json"), &[]).await;
        inspection.with_context(|| format!("Docker cannot inspect the container {name}"))
    }

    /// `None` while the container runs. After that, how it ended and the last lines of its output.
    pub fn exit_of(&self, name: &str) -> Result<Option<String>> {
        let Some(Inspection { state, .. }) = if_present(self.tasks.block_on(self.inspect(name)))?
        else {
            return Ok(Some("it is gone".to_owned()));
        };
        if state.running {
            return Ok(None);
        }
        let ending = state.ending();
        Ok(Some(match self.last_output(name) {
            Ok(output) if output.is_empty() => ending,
            Ok(output) => format!("{ending}: {output}"),
            Err(error) => format!("{ending}, and its output cannot be read: {error:#}"),
        }))
    }

    fn last_output(&self, name: &str) -> Result<String> {
        let tail = LAST_LINES.to_string();
        let options = LogsOptions { stdout: true, stderr: true, tail, ..LogsOptions::default() };
        let lines = self.docker.logs(name, Some(options)).map_ok(|line| line.to_string());
        let text = self.in_time(async { Ok(lines.try_collect::<String>().await?) });
        Ok(self.tasks.block_on(text)?.trim().to_owned())
    }

    /// Where the volume that a container has at `target` is on the engine's host.
    pub fn volume_source(&self, name: &str, target: &Path) -> Result<PathBuf> {
        let mounts = self.tasks.block_on(self.inspect(name))?.mounts.unwrap_or_default();
        let volume = mounts.into_iter().find(|mount| mount.destination == target);
        let absent = || format!("the container {name} has no volume at {}", target.display());
        Ok(volume.with_context(absent)?.source)
    }
}

impl State {
    fn ending(&self) -> String {
        if !self.error.is_empty() {
            format!("it failed ({})", self.error)
        } else if self.oom_killed {
            "it ran out of memory".to_owned()
        } else if self.status == "created" {
            "it has not been started".to_owned()
        } else {
            format!("it ended with status {}", self.exit_code)
        }
    }
}
