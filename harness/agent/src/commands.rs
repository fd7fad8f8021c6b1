//! Runs an adapter's command lines, with only the capabilities that it names.

use std::ffi::OsString;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use icn_adapter::scope::{DIRECTORY, SOCKET, Scope};
use icn_adapter::{capabilities, template};
use icn_catalogue::Adapter;
use icn_catalogue::adapter::Plane;
use icn_linux::sys::{self, PidFd};
use nix::sys::signal::Signal;

use crate::failure::{fail, in_background};
use crate::output::{self, LastLines, Running};
use crate::{Installation, PID_FILE};

/// For one step. The harness waits twice as long for an answer.
const PATIENCE: Duration = Duration::from_secs(60);
const FIRST_PAUSE: Duration = Duration::from_millis(5);
const LONGEST_PAUSE: Duration = Duration::from_millis(200);
const USUAL_PATH: &str = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

#[derive(Clone)]
pub struct Commands {
    environment: Vec<(String, OsString)>,
    capabilities: u32,
}

/// A program that is meant to stay.
pub struct Daemon {
    process: PidFd,
    is_stopped: Arc<AtomicBool>,
    /// Closed once the process has gone.
    gone: Receiver<()>,
}

/// How a command failed.
struct Failure {
    what: String,
    output: String,
}

impl Commands {
    pub fn new(installation: &Installation, adapter: &Adapter, scope: &Scope) -> Result<Commands> {
        let system = std::env::var_os("PATH").filter(|_| adapter.image.is_some());
        let system = system.unwrap_or_else(|| USUAL_PATH.into());
        let folders = installation.path.iter().cloned().chain(std::env::split_paths(&system));
        let mut environment = vec![
            ("PATH".to_owned(), std::env::join_paths(folders.chain(adapter.path.iter().cloned()))?),
            ("HOME".to_owned(), DIRECTORY.into()),
            ("LC_ALL".to_owned(), "C".into()),
        ];
        if let Some(folders) = &installation.library_path {
            environment.push(("LD_LIBRARY_PATH".to_owned(), folders.into()));
        }
        if adapter.plane == Plane::Ndn {
            environment
                .push(("NDN_CLIENT_TRANSPORT".to_owned(), format!("unix://{SOCKET}").into()));
        }
        for (name, value) in &adapter.environment {
            environment.push((name.clone(), template::render(value, scope)?.into()));
        }
        Ok(Commands { environment, capabilities: capabilities::bits(&adapter.capabilities) })
    }

    /// Runs a command to its end. The router fails if it does.
    pub fn run(&self, line: &[String], take: impl FnMut(&str)) {
        if let Err(Failure { what, output }) = self.attempt(line, PATIENCE, take) {
            fail(format_args!("`{}` {what}", line.join(" ")), output);
        }
    }

    pub fn run_until_it_succeeds(&self, line: &[String]) {
        let began = Instant::now();
        while let Err(Failure { what, output }) = self.attempt(line, PATIENCE, |_| {}) {
            if began.elapsed() > PATIENCE {
                let (line, seconds) = (line.join(" "), PATIENCE.as_secs());
                fail(format_args!("`{line}` was tried for {seconds} s, and still {what}"), output);
            }
            std::thread::sleep((began.elapsed() / 2).clamp(FIRST_PAUSE, LONGEST_PAUSE));
        }
    }

    fn attempt(
        &self,
        line: &[String],
        patience: Duration,
        mut take: impl FnMut(&str),
    ) -> Result<(), Failure> {
        let mut last_lines = LastLines::default();
        let ended = self.start(line).follow(Some(patience), |line| {
            last_lines.add(line);
            take(line);
        });
        let what = match ended {
            Ok(Some(status)) if status.success() => return Ok(()),
            Ok(Some(status)) => describe(status),
            Ok(None) => format!("did not end within {} s", patience.as_secs()),
            Err(error) => format!("could not be followed: {error}"),
        };
        Err(Failure { what, output: last_lines.text() })
    }

    /// `is_route_news` sees each line, and gives `true` for those that need not be logged as text.
    pub fn start_daemon(
        &self,
        line: &[String],
        mut is_route_news: impl FnMut(&str) -> Result<bool> + Send + 'static,
    ) -> Result<Daemon> {
        let (running, program) = (self.start(line), line[0].clone());
        let process = PidFd::open(running.child.id() as i32)?;
        std::fs::write(PID_FILE, running.child.id().to_string()).context("cannot write a file")?;
        let (is_stopped, (alive, gone)) = (Arc::new(AtomicBool::new(false)), mpsc::channel::<()>());
        let was_stopped = Arc::clone(&is_stopped);
        in_background(move || {
            let (_alive, mut last_lines) = (alive, LastLines::default());
            let status = running.follow(None, |line| match is_route_news(line) {
                Ok(true) => {}
                Ok(false) => {
                    last_lines.add(line);
                    output::log(&program, line);
                }
                Err(error) => crate::failure::fail_itself(&error),
            })?;
            match status.filter(|_| !was_stopped.load(Ordering::SeqCst)) {
                Some(status) if status.success() => fail(
                    format_args!("{program} exited, though a daemon must stay in the foreground"),
                    last_lines.text(),
                ),
                Some(status) => {
                    fail(format_args!("{program} {}", describe(status)), last_lines.text())
                }
                None => Ok(()),
            }
        })?;
        Ok(Daemon { process, is_stopped, gone })
    }

    fn start(&self, line: &[String]) -> Running {
        let start = || -> io::Result<Running> {
            let (output, writer) = io::pipe()?;
            let mut command = Command::new(&line[0]);
            command.args(&line[1..]).env_clear().envs(self.environment.iter().cloned());
            command.current_dir(DIRECTORY).stdin(Stdio::null());
            command.stdout(writer.try_clone()?).stderr(writer);
            sys::pass_on_capabilities(&mut command, self.capabilities);
            Ok(Running { child: command.spawn()?, output })
        };
        start().unwrap_or_else(|error| {
            fail(format_args!("{} could not be started: {error}", line[0]), String::new())
        })
    }
}

impl Daemon {
    /// Says that its end, when it comes, is no failure.
    pub fn expect_end(&self) {
        self.is_stopped.store(true, Ordering::SeqCst);
    }

    pub fn kill(self) -> io::Result<()> {
        self.process.kill()?;
        let _ = self.gone.recv();
        Ok(())
    }
}

fn describe(status: ExitStatus) -> String {
    match status.signal().map(Signal::try_from) {
        Some(Ok(signal)) => format!("was killed by {signal}"),
        Some(Err(_)) => "was killed by a signal".to_owned(),
        None => format!("exited with status {}", status.code().unwrap_or_default()),
    }
}

pub fn render(line: &[String], scope: &Scope) -> Result<Vec<String>> {
    line.iter().map(|word| template::render(word, scope)).collect()
}
