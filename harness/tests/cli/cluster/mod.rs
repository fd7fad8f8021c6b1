//! Tests on the three hosts that `scripts/test-cluster` makes, and what they share.
//!
//! They run one at a time on one cluster, so each must leave it as it found it.

mod agents;
mod host_faults;
mod hosts;
mod slurm;
mod swarm;
mod swarm_runs;

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::{Bench, Run, Sandbox, wait_for};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/test-cluster");

/// The first manages the Swarm and Slurm. Commands also run on `outsider`, which is in neither.
pub const HOSTS: [&str; 3] = ["host1", "host2", "host3"];

/// A ring a - b - c - d - e - f - a, with the flags that put two routers on each host. The links b - c,
/// d - e and f - a are then cut.
const RING: &str = "
options: {dnrp: {hello: 200ms, dead: 3s}}
links: [[a, b], [b, c], [c, d], [d, e], [e, f], [f, a]]
prefixes: {/c: [c], /e: [e]}
";
const IN_PAIRS: &str = "--runtime swarm --pin a=host1 --pin b=host1 --pin c=host2 --pin d=host2 --pin e=host3 --pin f=host3";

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
        let launcher = self.launcher(sandbox, host, groups);
        let mut command =
            sandbox.command_under(&Vec::from_iter(launcher.iter().map(String::as_str)), args);
        // Only root can enter a host, so the user changes inside it.
        command.uid(0).gid(0);
        use_own_engine(&mut command);
        command
    }

    fn launcher(&self, sandbox: &Sandbox, host: &str, groups: &str) -> Vec<String> {
        let user = fs::metadata(sandbox.dir()).unwrap().uid().to_string();
        let setpriv = ["setpriv", "--reuid", &user, "--regid", &user, groups];
        [&[SCRIPT, "on", &self.dir, host], &setpriv[..]]
            .concat()
            .into_iter()
            .map(String::from)
            .collect()
    }

    /// A bench whose commands run on the manager, as the sandbox's user in the engine's group, with
    /// `DOCKER_HOST` set to `engine`.
    pub fn bench_with(&self, sandbox: Sandbox, engine: &str, topology: &str) -> Bench {
        let mut launcher = self.launcher(&sandbox, HOSTS[0], "--groups=docker");
        let variables =
            [format!("DOCKER_HOST={engine}"), format!("DOCKER_CONFIG={}", sandbox.dir().display())];
        launcher.extend(["env".to_owned()].into_iter().chain(variables));
        Bench::within(sandbox.under(launcher), topology)
    }

    /// The same, for root and the manager's own engine.
    pub fn bench(&self, topology: &str) -> Bench {
        self.bench_with(Sandbox::new(), "", topology)
    }

    /// Waits until these hosts have no container, volume or firewall, and the Swarm no service or secret.
    #[track_caller]
    pub fn await_clear(&self, hosts: &[&str]) {
        let of_swarm = "docker service ls -q; docker secret ls -q";
        assert_eq!(self.lines(HOSTS[0], &["sh", "-ec", of_swarm]), [""; 0]);
        for host in hosts {
            let of_host = "docker ps -aq; docker volume ls -q; nft list tables | grep icn || true";
            wait_for(&format!("{host} to be clear"), || {
                self.lines(host, &["sh", "-ec", of_host]).is_empty()
            });
        }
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
