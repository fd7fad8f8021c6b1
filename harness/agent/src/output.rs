//! What a foreign program prints: kept for `harness logs`, and for the news of its failure.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, PipeReader, Read};
use std::os::fd::AsFd;
use std::process::{Child, ExitStatus};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use icn_linux::sys::PidFd;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

/// A longer one is cut in two.
const LONGEST_LINE: usize = 64 << 10;
const LAST_LINES: usize = 10;
const SHOWN_CHARACTERS: usize = 400;
/// Of the text log, for each life of the router.
const MOST_LOGGED_BYTES: u64 = 4 << 20;

/// A program that has been started, with both its outputs in one pipe.
pub struct Running {
    pub child: Child,
    pub output: PipeReader,
}

impl Running {
    /// Gives each line as it comes, until the program ends. One that outlasts `patience` is killed,
    /// and gives `None`.
    pub fn follow(
        mut self,
        patience: Option<Duration>,
        mut take: impl FnMut(&str),
    ) -> io::Result<Option<ExitStatus>> {
        // Its own children may keep the pipe open for longer than it lives.
        let process = PidFd::open(self.child.id() as i32)?;
        let deadline = patience.map(|patience| Instant::now() + patience);
        let (mut pending, mut is_open) = (Vec::new(), true);
        let has_ended = loop {
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            let timeout = left.and_then(|left| PollTimeout::try_from(left).ok());
            let mut watched = vec![PollFd::new(process.as_fd(), PollFlags::POLLIN)];
            watched.extend(is_open.then(|| PollFd::new(self.output.as_fd(), PollFlags::POLLIN)));
            match poll(&mut watched, timeout) {
                Ok(_) | Err(Errno::EINTR) => {}
                Err(error) => return Err(error.into()),
            }
            let is_ready =
                |place: usize| watched.get(place).is_some_and(|fd| fd.any() == Some(true));
            let (has_ended, has_output) = (is_ready(0), is_ready(1));
            if left == Some(Duration::ZERO) || (has_ended && !has_output) {
                break has_ended;
            }
            if has_output {
                is_open = read_lines(&mut self.output, &mut pending, &mut take)?;
            }
        };
        if !pending.is_empty() {
            take(&String::from_utf8_lossy(&pending));
        }
        process.kill()?;
        let status = self.child.wait()?;
        Ok(has_ended.then_some(status))
    }
}

/// Reads once. Gives `false` at the end of the pipe.
fn read_lines(
    pipe: &mut PipeReader,
    pending: &mut Vec<u8>,
    take: &mut impl FnMut(&str),
) -> io::Result<bool> {
    let mut chunk = [0; 4096];
    match pipe.read(&mut chunk) {
        Ok(0) => return Ok(false),
        Ok(length) => pending.extend_from_slice(&chunk[..length]),
        Err(error) if error.kind() == ErrorKind::Interrupted => {}
        Err(error) => return Err(error),
    }
    let whole = match pending.iter().rposition(|&byte| byte == b'\n') {
        Some(last) => last + 1,
        None if pending.len() > LONGEST_LINE => pending.len(),
        None => 0,
    };
    String::from_utf8_lossy(&pending[..whole]).lines().for_each(take);
    pending.drain(..whole);
    Ok(true)
}

/// The end of one program's output.
#[derive(Default)]
pub struct LastLines(VecDeque<String>);

impl LastLines {
    pub fn add(&mut self, line: &str) {
        if self.0.len() == LAST_LINES {
            self.0.pop_front();
        }
        self.0.push_back(printable(line));
    }

    pub fn text(self) -> String {
        Vec::from(self.0).join("\n")
    }
}

/// Adds a line to the router's text log.
pub fn log(program: &str, line: &str) {
    static LOGGED: AtomicU64 = AtomicU64::new(0);
    let line = printable(line);
    if line.trim().is_empty() {
        return;
    }
    match LOGGED.fetch_add(line.len() as u64, Ordering::Relaxed) {
        before if before + line.len() as u64 <= MOST_LOGGED_BYTES => {
            tracing::info!("{program}: {line}")
        }
        ..=MOST_LOGGED_BYTES => tracing::warn!("the rest of the router's output is not kept"),
        _ => {}
    }
}

/// With nothing in it that a terminal would act on.
fn printable(line: &str) -> String {
    let shown = |c: char| if c.is_control() && c != '\t' { char::REPLACEMENT_CHARACTER } else { c };
    line.chars().take(SHOWN_CHARACTERS).map(shown).collect()
}
