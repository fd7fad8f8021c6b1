//! Runs programs at routers. An experiment's application has a keeper: when its input closes it ends the
//! application and all that it started, so nothing outlives a run, however that ends.

use std::convert::Infallible;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};
use icn_adapter::capabilities;
use icn_control::framing;
use icn_linux::processes::{descendants, shell_status};
use icn_linux::sys;
use icn_topology::RouterId;
use nix::sys::prctl;
use nix::sys::signal::{Signal, kill};
use nix::sys::wait::wait;
use nix::unistd::{Pid, chroot, getpid, setgid, setgroups, setuid};

use crate::runtime::conversation::{HOST_ROOT, LAB, PROGRAM_ENTRY, Program};
use crate::runtime::fleet::Fleet;
use crate::runtime::{self, LabDriver};

const ENTRY: &str = "__app";
/// From SIGTERM to SIGKILL.
const GRACE: Duration = Duration::from_secs(2);
/// A shell's status for a program that could not be run, and that of `harness exec`.
const NOT_RUN: u8 = 127;
const NOT_EXECUTED: u8 = 2;
/// What an agent leaves to a program of an ordinary user. The last two let it reach the router's
/// directory, which is in the agent's container.
const CAPABILITIES: [&str; 5] =
    ["NET_ADMIN", "NET_RAW", "NET_BIND_SERVICE", "DAC_OVERRIDE", "SYS_PTRACE"];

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

/// Becomes the program. Where an agent must run it, this process stands in for it, and ends as it does.
pub fn exec(driver: &LabDriver, router: RouterId, line: Vec<OsString>) -> Result<Infallible> {
    let environment = driver.environment(router)?;
    driver.ensure_contained(router)?;
    if let Some(fleet) = Fleet::read(driver.directory())? {
        let environment =
            environment.into_iter().map(|(name, value)| (name.into(), value)).collect();
        std::process::exit(
            runtime::run_through_agent(&fleet, router, line, environment, false)?.into(),
        );
    }
    runtime::enter_network(driver.directory(), router)?;
    become_program(command(&line)?.envs(environment))
}

fn command(line: &[OsString]) -> Result<Command> {
    let (program, arguments) = line.split_first().context("no command was given")?;
    let mut command = Command::new(program);
    command.args(arguments);
    Ok(command)
}

fn cannot_run(command: &Command) -> String {
    format!("cannot run `{}`", command.get_program().display())
}

fn become_program(command: &mut Command) -> Result<Infallible> {
    Err(command.exec()).with_context(|| cannot_run(command))
}

/// Runs a keeper, or a program for an agent, if the arguments of this process ask for one. Its status is the program's.
pub fn enter() -> Option<ExitCode> {
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    let (outcome, failure) = match &arguments[..] {
        [entry, lab, router, line @ ..] if entry == ENTRY => {
            let router = RouterId::new(router.to_str()?.parse().ok()?);
            (keep_at(Path::new(lab), router, line), NOT_RUN)
        }
        [entry] if entry == PROGRAM_ENTRY => {
            // Unbuffered, since the rest of the input is the program's.
            let program: Program =
                framing::read(&mut File::from(io::stdin().as_fd().try_clone_to_owned().ok()?))
                    .ok()?;
            (run_for_agent(&program), if program.is_kept { NOT_RUN } else { NOT_EXECUTED })
        }
        _ => return None,
    };
    Some(ExitCode::from(outcome.unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "error: {error:#}");
        failure
    })))
}

fn keep_at(lab: &Path, router: RouterId, line: &[OsString]) -> Result<u8> {
    if let Some(fleet) = Fleet::read(lab)? {
        return runtime::run_through_agent(&fleet, router, line.to_vec(), Vec::new(), true);
    }
    runtime::enter_network(lab, router)?;
    keep(&mut command(line)?)
}

/// The program gets the host's files, and the user and directory that its caller has on the manager.
fn run_for_agent(program: &Program) -> Result<u8> {
    runtime::enter_network(Path::new(LAB), program.router)?;
    chroot(HOST_ROOT).context("cannot reach the host's files")?;
    std::env::set_current_dir(&program.directory).or_else(|_| std::env::set_current_dir("/"))?;
    sys::set_niceness(0);
    let mut command = command(&program.command)?;
    command.env_clear().envs(program.environment.iter().cloned());
    if program.user != 0 {
        prctl::set_keepcaps(true)?;
        setgroups(&[])
            .and_then(|()| setgid(program.group.into()))
            .and_then(|()| setuid(program.user.into()))?;
        sys::pass_on_capabilities(
            &mut command,
            capabilities::bits(&CAPABILITIES.map(str::to_owned)),
        );
    }
    if program.is_kept { keep(&mut command) } else { match become_program(&mut command)? {} }
}

fn keep(command: &mut Command) -> Result<u8> {
    // A process that leaves its parent is then still a descendant of this one.
    prctl::set_child_subreaper(true)?;
    let mut child = command.stdin(Stdio::null()).spawn().with_context(|| cannot_run(command))?;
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
            return Ok(shell_status(status));
        }
    }
}

fn signal_all(signal: Signal) {
    for pid in descendants(&[getpid().as_raw()]) {
        let _ = kill(Pid::from_raw(pid), signal);
    }
}
