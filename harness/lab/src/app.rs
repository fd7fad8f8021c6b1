//! The process that keeps an experiment's application at a router. When its input closes it ends the
//! application and all that it started, so nothing outlives a run, however that ends.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Command, ExitCode, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};
use icn_linux::processes::descendants;
use icn_topology::RouterId;
use nix::sys::prctl;
use nix::sys::signal::{Signal, kill};
use nix::sys::wait::wait;
use nix::unistd::{Pid, getpid};

use crate::runtime::{self, LabDriver};

const ENTRY: &str = "__app";
/// From SIGTERM to SIGKILL.
const GRACE: Duration = Duration::from_secs(2);
/// A shell's status for a program that could not be run, and what it adds to a signal's number.
const NOT_RUN: u8 = 127;
const BY_SIGNAL: i32 = 128;

static IS_STOPPING: AtomicBool = AtomicBool::new(false);

/// The keeper of a program at this router. The program and its arguments are to be added.
pub fn keeper(driver: &LabDriver, router: RouterId) -> Result<Command> {
    let mut command = runtime::reenter(ENTRY);
    command.arg(std::path::absolute(driver.directory())?).arg(router.index().to_string());
    command.envs(driver.environment(router)?).stdin(Stdio::piped());
    // Ctrl-C is for the run, which then ends its applications in order.
    command.process_group(0);
    Ok(command)
}

/// Runs a keeper, if the arguments of this process ask for one. Its status is the program's.
pub fn enter() -> Option<ExitCode> {
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    let [entry, lab, router, program, rest @ ..] = &arguments[..] else { return None };
    let router = RouterId::new(router.to_str().filter(|_| entry == ENTRY)?.parse().ok()?);
    Some(match keep(Path::new(lab), router, Command::new(program).args(rest)) {
        Ok(status) => {
            ExitCode::from(status.code().unwrap_or(BY_SIGNAL + status.signal().unwrap_or(0)) as u8)
        }
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::from(NOT_RUN)
        }
    })
}

fn keep(lab: &Path, router: RouterId, command: &mut Command) -> Result<ExitStatus> {
    runtime::enter_network(lab, router)?;
    // A process that leaves its parent is then still a descendant of this one.
    prctl::set_child_subreaper(true)?;
    let spawned = command.stdin(Stdio::null()).spawn();
    let mut child =
        spawned.with_context(|| format!("cannot run `{}`", command.get_program().display()))?;
    std::thread::spawn(|| {
        let _ = io::stdin().read(&mut [0]);
        IS_STOPPING.store(true, Ordering::SeqCst);
        signal_all(Signal::SIGTERM);
        std::thread::sleep(GRACE);
        loop {
            signal_all(Signal::SIGKILL);
            std::thread::yield_now();
        }
    });
    let status = child.wait()?;
    loop {
        // After SIGTERM, what the program started has the rest of the grace too.
        if !IS_STOPPING.load(Ordering::SeqCst) {
            signal_all(Signal::SIGKILL);
        }
        if wait().is_err() {
            return Ok(status);
        }
    }
}

fn signal_all(signal: Signal) {
    for pid in descendants(&[getpid().as_raw()]) {
        let _ = kill(Pid::from_raw(pid), signal);
    }
}
