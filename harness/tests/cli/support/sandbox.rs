//! A working directory and a state directory of a test's own.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

const BINARY: &str = env!("CARGO_BIN_EXE_harness");
const NOBODY: u32 = 65534;

/// Its labs are removed when it is dropped.
pub struct Sandbox {
    root: TempDir,
    binary: PathBuf,
    user: Option<u32>,
    /// What starts every command, with its arguments.
    launcher: Vec<String>,
}

/// A command that has ended.
#[derive(Debug)]
pub struct Run {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Sandbox {
        // Not under TMPDIR, which may be too long for the path of a socket.
        let root = tempfile::Builder::new().prefix("ht").tempdir_in("/tmp").unwrap();
        fs::create_dir(root.path().join("work")).unwrap();
        Sandbox { root, binary: BINARY.into(), user: None, launcher: Vec::new() }
    }

    /// A sandbox whose commands run as an ordinary user, even if the tests run as root.
    pub fn unprivileged() -> Sandbox {
        Sandbox::of_user(NOBODY)
    }

    /// A sandbox whose commands run as this user, if the tests run as root.
    pub fn of_user(user: u32) -> Sandbox {
        let mut sandbox = Sandbox::new();
        if super::is_root() {
            // The build directory may be closed to that user. Copying in another process keeps a
            // writable descriptor out of the other tests' children, where it would block exec.
            sandbox.binary = sandbox.root.path().join("harness");
            if fs::hard_link(BINARY, &sandbox.binary).is_err() {
                let copied = Command::new("cp").arg(BINARY).arg(&sandbox.binary).status();
                assert!(copied.unwrap().success());
            }
            for directory in [sandbox.root.path(), &sandbox.dir()] {
                std::os::unix::fs::chown(directory, Some(user), Some(user)).unwrap();
            }
            sandbox.user = Some(user);
        }
        sandbox
    }

    /// Has root start every command under this launcher, which must change to the sandbox's user itself.
    pub fn under(mut self, launcher: Vec<String>) -> Sandbox {
        (self.launcher, self.user) = (launcher, None);
        self
    }

    /// The working directory of its commands.
    pub fn dir(&self) -> PathBuf {
        self.root.path().join("work")
    }

    pub fn state_dir(&self) -> PathBuf {
        self.root.path().join("state")
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.dir().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// `harness` with these arguments, not yet run.
    pub fn command(&self, args: &[&str]) -> Command {
        self.command_under(&[], args)
    }

    /// The same, started by another program, such as `prlimit`, with that program's arguments.
    pub fn command_under(&self, launcher: &[&str], args: &[&str]) -> Command {
        let launchers = self.launcher.iter().map(String::as_str).chain(launcher.iter().copied());
        let mut line = launchers.map(OsStr::new).chain([self.binary.as_os_str()]);
        let mut command = Command::new(line.next().unwrap());
        command.args(line).args(args).current_dir(self.dir()).stdin(Stdio::null());
        command.env("HARNESS_STATE_DIR", self.state_dir());
        if let Some(user) = self.user {
            command.uid(user).gid(user);
        }
        command
    }

    /// Starts a command with its output piped. [`Run::wait`] collects it.
    pub fn spawn(&self, args: &[&str]) -> Child {
        self.command(args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    pub fn run(&self, args: &[&str]) -> Run {
        Run::of(&mut self.command(args))
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub fn ok(&self, args: &[&str]) -> Run {
        self.run(args).exits(0)
    }

    /// Runs a command that must succeed, with `--json` added.
    #[track_caller]
    pub fn json(&self, args: &[&str]) -> Value {
        self.ok(&[args, &["--json"]].concat()).json()
    }

    /// Runs a command that must exit with status 2, and gives its standard error.
    #[track_caller]
    pub fn error(&self, args: &[&str]) -> String {
        self.run(args).exits(2).stderr
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        if self.state_dir().exists() {
            let _ = self.command(&["down", "--all"]).output();
        }
    }
}

impl Run {
    pub fn of(command: &mut Command) -> Run {
        command.output().unwrap().into()
    }

    pub fn wait(child: Child) -> Run {
        child.wait_with_output().unwrap().into()
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Run {
        assert_eq!(self.code, Some(code), "\nstdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

impl From<Output> for Run {
    fn from(output: Output) -> Run {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Run {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}
