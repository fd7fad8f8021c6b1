//! A connection to an engine.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use bollard::{API_DEFAULT_VERSION, Docker};

/// An engine that takes longer than this to say its version is taken to be stuck.
const GREETING: Duration = Duration::from_secs(20);

pub struct Client {
    pub(crate) docker: Docker,
    pub(crate) tasks: tokio::runtime::Runtime,
    /// How long the engine may take over a call, or a container over starting or going.
    pub(crate) patience: Duration,
}

/// What an engine says of itself.
#[derive(Default)]
pub struct EngineInfo {
    pub operating_system: Option<String>,
    pub kernel_version: Option<String>,
    pub security_options: Option<Vec<String>>,
}

impl Client {
    pub fn connect(socket: &Path, patience: Duration) -> Result<Client> {
        let tasks = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let docker = tasks.block_on(async {
            let address = socket.to_string_lossy();
            let docker =
                Docker::connect_with_unix(&address, GREETING.as_secs(), API_DEFAULT_VERSION);
            docker?.negotiate_version().await
        })?;
        Ok(Client { docker: docker.with_timeout(patience), tasks, patience })
    }

    pub fn info(&self) -> Result<EngineInfo> {
        let info = self.tasks.block_on(self.docker.info())?;
        Ok(EngineInfo {
            operating_system: info.operating_system,
            kernel_version: info.kernel_version,
            security_options: info.security_options,
        })
    }
}
