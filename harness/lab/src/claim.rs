//! A lab in the hands of the command that makes it. However that command ends, the lab is removed,
//! unless it has been let go.

use std::fs;
use std::io::{self, Read};
use std::process::{Child, ExitCode, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use icn_network::Model;
use icn_topology::RouterId;
use icn_wire::Time;

use super::catalog::{self, Phase};
use super::state::StateDir;
use super::store::{LabDir, Lock, Record};
use crate::container::{self, router_directory};
use crate::runtime::{self, ContainersLeft, Kind, Runtime};

const GUARD_ENTRY: &str = "__guard";
/// How long an engine is given to finish the calls of a command that was killed.
const ENGINE_SETTLING: Duration = Duration::from_secs(2);

pub struct Claim {
    pub runtime: Box<dyn Runtime>,
    directory: LabDir,
    record: Record,
    /// `None` once the lab has been removed or let go.
    owner: Option<Lock>,
    _guard: Guard,
}

impl Claim {
    /// Takes the name, from a stale lab if need be, and writes the lab's files.
    pub fn stake(
        state: &StateDir,
        record: Record,
        model: &Model,
        runtime: Box<dyn Runtime>,
    ) -> Result<Claim> {
        let (name, directory) = (&record.name, state.lab(&record.name));
        let _guard = Guard::post(&directory, record.created)?;
        state.create()?;
        let lock = loop {
            let lock = directory.make_and_lock()?;
            if fs::read_dir(&directory.path)?.next().is_none() {
                break lock;
            }
            match directory.record().map(|old| catalog::phase(&directory, &old)) {
                Some(Phase::Up) => bail!(
                    "a lab named `{name}` is already up; remove it with `harness down`, or choose \
                     another name with --lab"
                ),
                Some(Phase::Starting | Phase::Owned) => bail!(
                    "a lab named `{name}` is already in use by another command; choose another \
                     name with --lab"
                ),
                Some(Phase::Stale) | None => match catalog::destroy(&directory) {
                    Err(error) if error.is::<ContainersLeft>() => {}
                    outcome => outcome.context("cannot remove a stale lab of that name")?,
                },
            }
        };
        let furnish = || -> Result<Lock> {
            let owner = directory.own()?;
            directory.write_record(&record)?;
            directory.write_model(model)?;
            for router in RouterId::all(record.routers) {
                let path = directory.path.join(router_directory(router));
                fs::create_dir(&path).with_context(|| format!("cannot make {}", path.display()))?;
            }
            Ok(owner)
        };
        let owner = furnish().inspect_err(|_| drop(directory.delete()))?;
        drop(lock);
        Ok(Claim { runtime, directory, record, owner: Some(owner), _guard })
    }

    /// Lets the lab outlive this command.
    pub fn release(mut self, started: Time) -> Result<()> {
        self.runtime.detach()?;
        self.record.started = Some(started);
        self.directory.write_record(&self.record)?;
        self.owner = None;
        Ok(())
    }

    pub fn remove(&mut self) -> Result<()> {
        let Some(_owner) = self.owner.take() else { return Ok(()) };
        let _lock = self.directory.lock_regardless();
        catalog::destroy(&self.directory)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Err(error) = self.remove() {
            use io::Write;
            let _ = writeln!(io::stderr(), "error: cannot remove the lab: {error:#}");
        }
    }
}

/// A process that removes the lab if this one is killed, which it learns when its input closes.
struct Guard(Child);

impl Guard {
    fn post(directory: &LabDir, created: Time) -> Result<Guard> {
        use std::os::unix::process::CommandExt;
        let mut command = runtime::reenter(GUARD_ENTRY);
        command.arg(&directory.path).arg(created.as_nanos().to_string()).process_group(0);
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        command.current_dir("/").spawn().map(Guard).context("cannot start the lab's guard")
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Runs a guard, if the arguments of this process ask for one.
pub fn enter_guard() -> Option<ExitCode> {
    let mut arguments = std::env::args_os().skip(1);
    arguments.next().filter(|entry| entry == GUARD_ENTRY)?;
    let directory = LabDir { path: arguments.next()?.into() };
    let created = Time::from_nanos(arguments.next()?.to_str()?.parse().ok()?);
    container::detach();
    let _ = io::stdin().read(&mut [0]);
    Some(clean_up(&directory, created).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS))
}

fn clean_up(directory: &LabDir, created: Time) -> Result<()> {
    let Some(_lock) = directory.lock()? else { return Ok(()) };
    match directory.record() {
        Some(record) if record.created != created || record.started.is_some() => Ok(()),
        Some(record) => {
            if record.runtime() != Kind::Native {
                let _ = runtime::remove(&directory.site(&record), record.engine.as_deref());
                std::thread::sleep(ENGINE_SETTLING);
            }
            catalog::destroy(directory)
        }
        None if directory.is_bare() => directory.delete(),
        None => Ok(()),
    }
}
