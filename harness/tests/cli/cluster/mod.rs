//! Tests on the three hosts that `scripts/test-cluster` makes, and what they share.
//!
//! They run one at a time on one cluster, so each must leave it as it found it.

mod hosts;
mod slurm;

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::{Run, Sandbox, wait_for};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/test-cluster");

/// The first manages the Swarm and Slurm. Commands also run on `outsider`, which is in neither.
pub const HOSTS: [&str; 3] = ["host1", "host2", "host3"];

pub struct Cluster {
    dir: String,
}

/// Runs a command when it is dropped, to put the cluster back as it was.
#[must_use = "it is undone when this is dropped"]
pub struct Undo<'a> {
    command: Command,
    /// Whether the hosts must then find each other again.
    rejoins: Option<&'a Cluster>,
}

/// A command on a host, with its output piped. It is killed if the test ends first.
pub struct Running(Option<Child>);

impl Cluster {
    pub fn get() -> Cluster {
        let dir = std::env::var("HARNESS_TEST_CLUSTER");
        Cluster { dir: dir.expect("there is no cluster; run scripts/test-cluster") }
    }

    fn script(&self, verb: &str, args: &[&str]) -> Command {
        let mut command = Command::new(SCRIPT);
        command.args([verb, &self.dir]).args(args).stdin(Stdio::null());
        command
    }

    /// A program and its arguments, to be run on a host as root.
    pub fn command(&self, host: &str, line: &[&str]) -> Command {
        let mut command = self.script("on", &[&[host], line].concat());
        use_own_engine(&mut command);
        command
    }

    pub fn on(&self, host: &str, line: &[&str]) -> Run {
        Run::of(&mut self.command(host, line))
    }

    /// Runs a command that must succeed, and gives the lines of its output.
    #[track_caller]
    pub fn lines(&self, host: &str, line: &[&str]) -> Vec<String> {
        self.on(host, line).exits(0).stdout.lines().map(String::from).collect()
    }

    /// Runs `harness` on a host, as the sandbox's user.
    pub fn harness(&self, sandbox: &Sandbox, host: &str, args: &[&str]) -> Run {
        Run::of(&mut self.harness_command(sandbox, host, args))
    }

    /// The same, not yet run.
    pub fn harness_command(&self, sandbox: &Sandbox, host: &str, args: &[&str]) -> Command {
        self.harness_with_groups(sandbox, host, "--clear-groups", args)
    }

    /// The same, with the sandbox's user in the group that owns the engine's socket.
    pub fn harness_in_docker_group(&self, sandbox: &Sandbox, host: &str, args: &[&str]) -> Command {
        self.harness_with_groups(sandbox, host, "--groups=docker", args)
    }

    fn harness_with_groups(
        &self,
        sandbox: &Sandbox,
        host: &str,
        groups: &str,
        args: &[&str],
    ) -> Command {
        let user = fs::metadata(sandbox.dir()).unwrap().uid().to_string();
        let setpriv = ["setpriv", "--reuid", &user, "--regid", &user, groups];
        let launcher = [&[SCRIPT, "on", &self.dir, host], &setpriv[..]].concat();
        let mut command = sandbox.command_under(&launcher, args);
        // Only root can enter a host, so the user changes inside it.
        command.uid(0).gid(0);
        use_own_engine(&mut command);
        command
    }

    /// Removes the sandbox's labs from that host in the end. The sandbox alone would look for them
    /// on the machine.
    pub fn removing_labs<'a>(&self, sandbox: &'a Sandbox, host: &str) -> Undo<'a> {
        let command = self.harness_in_docker_group(sandbox, host, &["down", "--all"]);
        Undo { command, rejoins: None }
    }

    /// Cuts a host's power. It then boots with an empty `/run` and another clock.
    pub fn stop(&self, host: &str) -> Undo<'_> {
        self.fault(self.script("stop", &[host]), self.script("start", &[host]))
    }

    /// Silently drops all frames to and from a host.
    pub fn cut(&self, host: &str) -> Undo<'_> {
        self.fault(self.script("cut", &[host]), self.script("mend", &[host]))
    }

    /// Sets the MTU of the hosts and the switch.
    pub fn mtu(&self, bytes: u16) -> Undo<'_> {
        self.fault(self.script("mtu", &[&bytes.to_string()]), self.script("mtu", &["1500"]))
    }

    fn fault(&self, mut cause: Command, repair: Command) -> Undo<'_> {
        Run::of(&mut cause).exits(0);
        Undo { command: repair, rejoins: Some(self) }
    }
}

/// The variables could name an engine outside the cluster.
fn use_own_engine(command: &mut Command) {
    command.env_remove("DOCKER_HOST").env_remove("DOCKER_CONTEXT");
}

impl Drop for Undo<'_> {
    fn drop(&mut self) {
        let mut runs = vec![Run::of(&mut self.command)];
        runs.extend(self.rejoins.map(|cluster| Run::of(&mut cluster.script("ready", &[]))));
        if !std::thread::panicking() {
            for run in runs {
                run.exits(0);
            }
        }
    }
}

impl Running {
    /// Takes a command that [`Cluster`] made.
    pub fn start(mut command: Command) -> Running {
        Running(Some(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()))
    }

    /// The process that entered the host. It has the command's streams, and ends as the command does.
    pub fn child(&mut self) -> &mut Child {
        self.0.as_mut().unwrap()
    }

    /// Signals the command itself. Wait for a sign that it has begun, if it is to catch the signal.
    pub fn signal(&mut self, signal: Signal) {
        assert!(self.try_signal(signal), "the command has already ended");
    }

    fn try_signal(&mut self, signal: Signal) -> bool {
        let child = self.child();
        let mut command = None;
        wait_for("the command to start", || {
            command = child_of_nsenter(child.id());
            command.is_some() || child.try_wait().unwrap().is_some()
        });
        command.is_some_and(|pid| kill(pid, signal).is_ok())
    }

    pub fn wait(mut self) -> Run {
        Run::wait(self.0.take().unwrap())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.0.as_mut().is_some_and(|child| matches!(child.try_wait(), Ok(None))) {
            self.try_signal(Signal::SIGKILL);
            let _ = self.child().wait();
        }
    }
}

/// Until the script has become nsenter, its children are not the command.
fn child_of_nsenter(pid: u32) -> Option<Pid> {
    if fs::read_to_string(format!("/proc/{pid}/comm")).ok()? != "nsenter\n" {
        return None;
    }
    let children = fs::read_to_string(format!("/proc/{pid}/task/{pid}/children")).ok()?;
    children.trim().parse().ok().map(Pid::from_raw)
}
