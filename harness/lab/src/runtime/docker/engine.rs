//! Finding a Docker engine, and judging how its containers can be wired.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use icn_docker::{Address, Client, EngineInfo};
use nix::sys::utsname::uname;
use nix::unistd::geteuid;

use super::view::View;
use crate::runtime::socket;

/// An engine on the host of this process.
pub struct Engine {
    pub(super) socket: PathBuf,
    pub(super) client: Client,
    pub(super) view: View,
}

/// An engine that has answered, wherever it is.
pub struct Found {
    pub address: Address,
    pub client: Client,
    pub info: EngineInfo,
}

/// The one that `DOCKER_HOST` names, or else the usual one.
pub fn address() -> Result<Address> {
    match std::env::var("DOCKER_HOST").unwrap_or_default().parse().context("DOCKER_HOST")? {
        Address::Unix(path) => Ok(Address::Unix(std::path::absolute(path)?)),
        remote => Ok(remote),
    }
}

pub fn connect(address: &Address) -> Result<Client> {
    let absent = || match address {
        Address::Unix(path) => format!("no engine answers at {}", path.display()),
        remote => format!("no engine answers at {remote}"),
    };
    if let Address::Unix(path) = address {
        match socket::connect(path) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => bail!(
                "you may not use the engine at {}; join the group that owns it, or use sudo",
                path.display()
            ),
            connected => connected.with_context(absent)?,
        };
    }
    Client::connect(address, socket::PATIENCE).with_context(absent)
}

impl Found {
    /// The user's engine, if a lab can be made on it.
    pub fn for_new_lab() -> Result<Found> {
        let address = address()?;
        let client = connect(&address)?;
        let info = client.info().context("the engine failed")?;
        check_usable(&info, &uname()?.machine().to_string_lossy())?;
        Ok(Found { address, client, info })
    }

    /// Gives the engine back if this process cannot wire its containers, and an agent must.
    pub fn into_direct(self) -> Result<Engine, Box<Found>> {
        let is_on_our_kernel = uname()
            .is_ok_and(|ours| self.info.kernel_version.as_deref() == ours.release().to_str());
        // An engine outside the container that we run in does not see our files.
        let is_beside_us =
            |path| socket::connect(path).is_ok_and(|stream| socket::peer_pid(&stream).is_some());
        match &self.address {
            Address::Unix(path)
                if geteuid().is_root() && is_on_our_kernel && is_beside_us(path) =>
            {
                Ok(Engine { socket: path.clone(), client: self.client, view: View::Direct })
            }
            _ => Err(Box::new(self)),
        }
    }
}

impl Engine {
    pub fn connect(path: &Path, view: View) -> Result<Engine> {
        Ok(Engine {
            socket: path.to_owned(),
            client: connect(&Address::Unix(path.to_owned()))?,
            view,
        })
    }
}

fn check_usable(info: &EngineInfo, architecture: &str) -> Result<()> {
    let is_desktop = info.operating_system.as_ref().is_some_and(|os| os.contains("Docker Desktop"));
    let is_rootless = info.security_options.iter().flatten().any(|o| o.contains("name=rootless"));
    let obstacle = if is_desktop {
        "Docker Desktop keeps its containers in a virtual machine, out of the lab's reach"
            .to_owned()
    } else if is_rootless {
        "a rootless engine cannot give the rights that wiring needs".to_owned()
    } else if info.architecture != architecture {
        format!("the engine runs on {}, and this binary is for {architecture}", info.architecture)
    } else {
        return Ok(());
    };
    bail!("{obstacle}; use --runtime native")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_engine_that_cannot_be_wired_is_refused_with_the_reason() {
        let usual = || EngineInfo { architecture: "x86_64".into(), ..EngineInfo::default() };
        let refusal =
            |info, architecture| check_usable(&info, architecture).unwrap_err().to_string();
        assert!(check_usable(&usual(), "x86_64").is_ok());
        assert!(refusal(usual(), "aarch64").contains("runs on x86_64"));
        let desktop = EngineInfo { operating_system: Some("Docker Desktop".into()), ..usual() };
        assert!(refusal(desktop, "x86_64").contains("virtual machine"));
        let rootless =
            EngineInfo { security_options: Some(vec!["name=rootless".into()]), ..usual() };
        assert!(refusal(rootless, "x86_64").contains("rootless"));
    }
}
