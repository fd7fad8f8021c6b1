//! Finding a Docker engine, and judging whether its containers can be wired from here.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use icn_docker::{Client, EngineInfo};
use nix::sys::utsname::uname;
use nix::unistd::geteuid;

use crate::runtime::socket;

const DEFAULT_SOCKET: &str = "/var/run/docker.sock";

pub struct Engine {
    pub(super) socket: PathBuf,
    pub(super) client: Client,
}

impl Engine {
    /// The engine that `DOCKER_HOST` names, or else the usual one, if a lab can be made on it.
    pub fn for_new_lab() -> Result<Engine> {
        let socket = socket_of(&std::env::var("DOCKER_HOST").unwrap_or_default())?;
        ensure!(
            geteuid().is_root(),
            "only root may wire an engine's containers; use sudo, or --runtime native"
        );
        let engine = Engine::connect(&socket)?;
        ensure!(
            socket::peer_pid(&socket::connect(&socket)?).is_some(),
            "the engine runs outside this container, so it cannot share the lab's directory"
        );
        let info = engine.client.info().context("the engine failed")?;
        check_local(&info, &uname()?.release().to_string_lossy())?;
        Ok(engine)
    }

    pub fn connect(path: &Path) -> Result<Engine> {
        let absent = || format!("no engine answers at {}", path.display());
        socket::connect(path).with_context(absent)?;
        let client = Client::connect(path, socket::PATIENCE).with_context(absent)?;
        Ok(Engine { socket: std::path::absolute(path)?, client })
    }
}

fn socket_of(host: &str) -> Result<PathBuf> {
    match host.strip_prefix("unix://") {
        Some(path) => Ok(path.into()),
        None if host.is_empty() => Ok(DEFAULT_SOCKET.into()),
        None => bail!(
            "DOCKER_HOST is {host}, but only the containers of an engine on this machine can be \
             wired; name its unix:// socket, or use --runtime native"
        ),
    }
}

fn check_local(info: &EngineInfo, kernel: &str) -> Result<()> {
    let is_desktop = info.operating_system.as_ref().is_some_and(|os| os.contains("Docker Desktop"));
    let is_rootless = info.security_options.iter().flatten().any(|o| o.contains("name=rootless"));
    let obstacle = if is_desktop {
        "Docker Desktop keeps its containers in a virtual machine"
    } else if is_rootless {
        "a rootless engine cannot open the lab's directory, which is root's"
    } else if info.kernel_version.as_ref().is_some_and(|theirs| theirs != kernel) {
        "the engine runs on another kernel"
    } else {
        return Ok(());
    };
    bail!("{obstacle}, so its containers cannot be wired from here; use --runtime native")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_unix_socket_is_taken_from_docker_host() {
        assert_eq!(socket_of("").unwrap(), Path::new(DEFAULT_SOCKET));
        assert_eq!(socket_of("unix:///a/b").unwrap(), Path::new("/a/b"));
        for host in ["tcp://engine.invalid:2375", "ssh://engine.invalid"] {
            assert!(socket_of(host).unwrap_err().to_string().contains("on this machine"));
        }
    }

    #[test]
    fn an_engine_that_cannot_be_wired_is_refused_with_the_reason() {
        let local = || EngineInfo { kernel_version: Some("6.1".into()), ..EngineInfo::default() };
        let refusal = |info, kernel| check_local(&info, kernel).unwrap_err().to_string();
        assert!(check_local(&local(), "6.1").is_ok());
        assert!(refusal(local(), "6.2").contains("another kernel"));
        let desktop = EngineInfo { operating_system: Some("Docker Desktop".into()), ..local() };
        assert!(refusal(desktop, "6.1").contains("virtual machine"));
        let rootless =
            EngineInfo { security_options: Some(vec!["name=rootless".into()]), ..local() };
        assert!(refusal(rootless, "6.1").contains("rootless"));
    }
}
