//! The native runtime: a supervisor of the lab's own makes the containers from bare namespaces.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{ChildStdin, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use icn_linux::sys::PidFd;
use icn_topology::RouterId;

use super::{Contents, Kind, Progress, Runtime, SMALL_MALLOC_CACHE, Site, reenter, socket};
use crate::container::{JOIN_ENTRY, PROBE_ENTRY, READY, SUPERVISOR_ENTRY, SUPERVISOR_SOCKET};

#[derive(Default)]
pub struct Native {
    /// The supervisor ends when this closes, unless a byte came first.
    lifeline: Option<ChildStdin>,
}

impl Runtime for Native {
    fn kind(&self) -> Kind {
        Kind::Native
    }

    fn create(
        &mut self,
        site: &Site<'_>,
        _: &Contents<'_>,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<()> {
        let mut command = reenter(SUPERVISOR_ENTRY);
        command.arg(site.routers.to_string()).current_dir(site.directory);
        command.envs([SMALL_MALLOC_CACHE]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut starter = command.spawn().context("cannot start the lab's supervisor")?;
        self.lifeline = starter.stdin.take();
        let reports = starter.stdout.take().context("the supervisor has no output")?;
        // It leaves the supervisor behind as its child, and ends at once.
        starter.wait()?;
        // Read to the end even after a failure, so that nothing is still being made on return.
        let (mut ready, mut failure) = (0, None);
        for line in BufReader::new(reports).lines() {
            match line? {
                line if line == READY => ready += 1,
                line => failure = failure.or(Some(line)),
            }
            let total = site.routers;
            progress(Progress { stage: "containers", done: ready.min(total), total });
        }
        if let Some(failure) = failure {
            bail!("{failure}");
        }
        ensure!(ready > site.routers, "the lab's supervisor, or a container, died as it started");
        Ok(())
    }

    fn detach(&mut self) -> Result<()> {
        let written = self.lifeline.take().map_or(Ok(()), |mut pipe| pipe.write_all(&[1]));
        written.context("the lab's supervisor has died")
    }
}

/// Whether this user may make the namespaces of a container.
pub fn is_permitted() -> bool {
    let probe = reenter(PROBE_ENTRY).stdin(Stdio::null()).output();
    probe.is_ok_and(|output| output.stdout.starts_with(READY.as_bytes()))
}

/// The supervisor has given up the right to make a container, so another process joins it to do so.
pub fn add_container(lab: &Path, router: RouterId) -> Result<()> {
    let supervisor = supervisor(lab)?.context("the lab's supervisor has died")?;
    let mut command = reenter(JOIN_ENTRY);
    command
        .args([supervisor.to_string(), router.index().to_string()])
        .current_dir(lab)
        .envs([SMALL_MALLOC_CACHE]);
    let said = command
        .stdin(Stdio::null())
        .stderr(Stdio::null())
        .output()
        .context("cannot start a container")?
        .stdout;
    let said = String::from_utf8_lossy(&said);
    ensure!(said.trim() == READY, "the new container did not start: {}", said.trim());
    Ok(())
}

/// Kills the supervisor, and waits for the kernel to have ended all that was in its pid namespace.
pub fn remove(lab: &Path) -> Result<()> {
    let Some(pid) = supervisor(lab)? else { return Ok(()) };
    let process = PidFd::open(pid);
    // If it still listens, then its pid had not been given to another when it was opened.
    if supervisor(lab)? != Some(pid) {
        return Ok(());
    }
    let process = process.context("cannot open the lab's supervisor; this needs Linux 5.3")?;
    process.kill().context("cannot end the lab's supervisor")?;
    let began = Instant::now();
    while !socket::becomes_readable(&process)? {
        ensure!(
            began.elapsed() < socket::PATIENCE,
            "the lab's supervisor, pid {pid}, will not end"
        );
    }
    Ok(())
}

/// Whether the lab had a supervisor, which has left its socket behind.
pub fn supervisor_has_died(lab: &Path) -> bool {
    lab.join(SUPERVISOR_SOCKET).exists() && matches!(supervisor(lab), Ok(None))
}

fn supervisor(lab: &Path) -> Result<Option<i32>> {
    match socket::connect(&lab.join(SUPERVISOR_SOCKET)) {
        Err(error) if socket::is_gone(&error) => Ok(None),
        stream => socket::peer_pid(&stream.context("cannot reach the lab's supervisor")?)
            .context("the lab was made outside this pid namespace; remove it from there")
            .map(Some),
    }
}
