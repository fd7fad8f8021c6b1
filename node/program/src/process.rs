//! One process of a program, and its pipes. No call waits for it without a limit.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use icn_linux::sys;
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::signal::{Signal, killpg};
use nix::time::{clock_getcpuclockid, clock_gettime};
use nix::unistd::Pid;

use crate::Fault;
use crate::output::{MOST_IN_A_TURN, Output};

/// A wait comes up for air this often, in milliseconds.
const SLICE: u16 = 50;
/// How long a process that has failed is given to say why, and to end.
const LAST_WORDS: Duration = Duration::from_millis(500);
const READ_BYTES: usize = 16 << 10;
/// Enough reads to empty a pipe. A process that fills it as fast is not waited for.
const MOST_READS: usize = 64;

static IS_INTERRUPTED: OnceLock<fn() -> bool> = OnceLock::new();

/// Ends every wait for a program as soon as this holds.
pub fn stop_waiting_when(is_interrupted: fn() -> bool) {
    IS_INTERRUPTED.get_or_init(|| is_interrupted);
}

pub(crate) struct Process {
    child: Child,
    stdin: ChildStdin,
    /// Each is `None` once it has been closed.
    stdout: Option<ChildStdout>,
    stderr: Option<ChildStderr>,
    pub output: Output,
}

impl Process {
    pub fn start(mut command: Command) -> Result<Process, Fault> {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // With a group of its own, the processes that it starts can be ended with it.
        command.process_group(0);
        sys::end_with_parent(&mut command);
        let mut start = || -> io::Result<Process> {
            let mut child = command.spawn()?;
            let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
            let stdin = child.stdin.take().ok_or(ErrorKind::BrokenPipe)?;
            let process = Process { child, stdin, stdout, stderr, output: Output::default() };
            for pipe in [process.stdin.as_fd()].into_iter().chain(process.outputs()) {
                fcntl(pipe, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
            }
            Ok(process)
        };
        start().map_err(|error| Fault::new(format!("cannot be started: {error}{}", hint(&error))))
    }

    fn outputs(&self) -> impl Iterator<Item = std::os::fd::BorrowedFd<'_>> {
        self.stdout.iter().map(AsFd::as_fd).chain(self.stderr.iter().map(AsFd::as_fd))
    }

    /// Writes `line`, which may be empty, and gives the next message. `meanwhile` is called now and
    /// then while it waits.
    pub fn exchange(
        &mut self,
        mut line: &[u8],
        patience: Duration,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Vec<u8>, Fault> {
        let mut wait = Wait::begin(patience);
        loop {
            line = self.write(line);
            if self.output.is_flooded() {
                let limit = MOST_IN_A_TURN >> 20;
                return Err(self.fail(format!("floods: it printed over {limit} MiB in one turn")));
            }
            if self.output.has_message() {
                // All that it printed before its message is in the pipe by now.
                self.read_stderr();
                return self.output.take_message().ok_or_else(|| Fault::new("said nothing"));
            }
            if self.stdout.is_none() {
                return Err(self.explain_end());
            }
            if IS_INTERRUPTED.get().is_some_and(|is_interrupted| is_interrupted()) {
                return Err(Fault::new("was interrupted"));
            }
            if self.await_pipes(!line.is_empty()) {
                self.read_stdout();
            }
            if !self.output.has_message() {
                self.read_stderr();
                meanwhile();
            }
            if !self.output.has_message() && wait.is_over(self.pid()) {
                let seconds = patience.as_secs_f64();
                return Err(self.fail(format!("hangs: it gave no answer in {seconds} s")));
            }
        }
    }

    /// Writes a short line, and waits for nothing. Gives `false` if it could not.
    pub fn tell(&mut self, line: &[u8]) -> bool {
        self.stdin.write(line).is_ok_and(|written| written == line.len())
    }

    /// Gives what is left to write. A closed input is no error here: the end of the output says more.
    fn write<'a>(&mut self, line: &'a [u8]) -> &'a [u8] {
        if line.is_empty() {
            return line;
        }
        match self.stdin.write(line) {
            Ok(written) => &line[written..],
            Err(error) if is_passing(&error) => line,
            Err(_) => &[],
        }
    }

    /// Gives `false` if a slice passed with nothing to do.
    fn await_pipes(&self, writing: bool) -> bool {
        let readers = self.outputs().map(|pipe| PollFd::new(pipe, PollFlags::POLLIN));
        let writer = writing.then(|| PollFd::new(self.stdin.as_fd(), PollFlags::POLLOUT));
        matches!(poll(&mut readers.chain(writer).collect::<Vec<_>>(), SLICE), Ok(1..))
    }

    fn read_stdout(&mut self) {
        read(&mut self.stdout, |bytes| self.output.add_stdout(bytes));
    }

    fn read_stderr(&mut self) {
        read(&mut self.stderr, |bytes| self.output.add_text(bytes));
    }

    fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id() as i32)
    }

    fn hear_last_words(&mut self) {
        let began = Instant::now();
        while self.outputs().next().is_some() && began.elapsed() < LAST_WORDS {
            self.await_pipes(false);
            self.read_stdout();
            self.read_stderr();
        }
    }

    /// Ends it. SIGTERM comes first, on which the Python module prints where it was.
    pub fn fail(&mut self, what: String) -> Fault {
        let _ = killpg(self.pid(), Signal::SIGTERM);
        self.hear_last_words();
        Fault { output: self.output.tail(), ..Fault::new(what) }
    }

    fn explain_end(&mut self) -> Fault {
        use nix::sys::wait::{Id, WaitPidFlag, WaitStatus, waitid};
        self.hear_last_words();
        // It is left unreaped, so that its number stays its own until its group has been killed.
        let flags = WaitPidFlag::WEXITED | WaitPidFlag::WNOHANG | WaitPidFlag::WNOWAIT;
        let began = Instant::now();
        let what = loop {
            match waitid(Id::Pid(self.pid()), flags) {
                Ok(WaitStatus::Exited(_, status)) => break format!("exited with status {status}"),
                Ok(WaitStatus::Signaled(_, signal, _)) => break format!("was killed by {signal}"),
                _ if began.elapsed() > LAST_WORDS => break "closed its standard output".to_owned(),
                _ => std::thread::sleep(Duration::from_millis(1)),
            }
        };
        Fault { output: self.output.tail(), ..Fault::new(what) }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = killpg(self.pid(), Signal::SIGKILL);
        // It may have left its group.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

fn read(pipe: &mut Option<impl Read>, mut take: impl FnMut(&[u8])) {
    let mut buffer = [0; READ_BYTES];
    for _ in 0..MOST_READS {
        match pipe.as_mut().map(|pipe| pipe.read(&mut buffer)) {
            Some(Ok(READ_BYTES)) => take(&buffer),
            Some(Ok(length @ 1..)) => return take(&buffer[..length]),
            Some(Err(error)) if is_passing(&error) => return,
            _ => return *pipe = None,
        }
    }
}

fn hint(error: &io::Error) -> &'static str {
    match Errno::from_raw(error.raw_os_error().unwrap_or(0)) {
        Errno::EACCES => "; it must be executable (`chmod +x`), unless its name ends in .py",
        Errno::ENOEXEC => "; a script needs a first line such as #!/bin/sh",
        Errno::ENOENT => "; check that the interpreter on its first line is installed",
        Errno::EMFILE => "; see `ulimit -n`",
        _ => "",
    }
}

/// Counts the time that a process has had for its answer. Time for which it waited for a core, or
/// for which the router was paused, is not its own.
struct Wait {
    patience: Duration,
    /// When the present period began, and the processor time that the process had used by then.
    period: (Instant, Option<Duration>),
    own_time: Duration,
    periods: u32,
}

impl Wait {
    /// The patience is counted in this many periods.
    const PERIODS: u32 = 10;
    /// A process that gets a core only now and then is given up after this many times as long.
    const MOST_OVERTIME: u32 = 6;

    fn begin(patience: Duration) -> Wait {
        Wait { patience, period: (Instant::now(), None), own_time: Duration::ZERO, periods: 0 }
    }

    fn is_over(&mut self, pid: Pid) -> bool {
        let (length, (began, used_before)) = (self.patience / Wait::PERIODS, self.period);
        if began.elapsed() < length {
            return false;
        }
        let used = clock_getcpuclockid(pid).and_then(clock_gettime).ok().map(Duration::from);
        self.own_time += match used.zip(used_before).map(|(now, then)| now.saturating_sub(then)) {
            Some(running) if !running.is_zero() => running,
            // It is blocked, or a child does its work.
            _ => length,
        };
        self.period = (Instant::now(), used);
        self.periods += 1;
        self.own_time >= self.patience || self.periods >= Wait::PERIODS * Wait::MOST_OVERTIME
    }
}
