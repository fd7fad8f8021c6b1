//! A command that runs beside a test.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Stdio};

use super::Sandbox;

/// A command with all three streams piped, which is killed if the test ends first.
pub struct Background(pub Child);

impl Background {
    pub fn start(lab: &Sandbox, args: &[&str]) -> Background {
        let mut command = lab.command(args);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        Background(command.spawn().unwrap())
    }

    /// The next line of its output.
    pub fn line(&mut self) -> String {
        next_line(self.0.stdout.as_mut().unwrap())
    }

    pub fn signal(&self, signal: nix::sys::signal::Signal) {
        nix::sys::signal::kill(nix::unistd::Pid::from_raw(self.0.id() as i32), signal).unwrap();
    }

    /// Closes its input, and gives its exit status and the rest of its output.
    pub fn finish(&mut self) -> (Option<i32>, String) {
        self.0.stdin = None;
        let rest = std::io::read_to_string(self.0.stdout.as_mut().unwrap()).unwrap();
        (self.0.wait().unwrap().code(), rest)
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Reads nothing beyond the line.
pub fn next_line(stream: impl Read) -> String {
    BufReader::with_capacity(1, stream).lines().next().expect("the output ended").unwrap()
}
