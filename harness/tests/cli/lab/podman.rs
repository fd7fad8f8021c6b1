//! Podman's socket in the place of Docker's.

use std::fs;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use icn_docker::{Address, Client, Labels, Privileged};
use nix::sys::signal::Signal;

use super::api_version::assert_unlabelled;
use super::engine::ask;
use super::{Bench, PAIR, host, items, signal, words};
use crate::support::{Run, has_program, is_root, skip, wait_for};

/// Podman's own limits may be above this machine's, and it would look for systemd.
const SETTINGS: &str = r#"
[containers]
default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]
[engine]
cgroup_manager = "cgroupfs"
events_logger = "none"
[network]
network_config_dir = "/run/networks"
"#;

/// The first process of Podman's namespaces, which end when its input does. Whatever Podman
/// writes goes to a tmpfs.
const SERVICE: &str = r#"
for place in /run /var/lib /var/cache /var/tmp /dev/shm; do mount -t tmpfs none $place || exit; done
podman --storage-driver vfs system service --time 0 "unix://$PWD/podman" 2>podman.log &
read -r _
"#;

/// A Podman of the test's own, and a bench with [`PAIR`].
struct Podman {
    bench: Bench,
    socket: PathBuf,
    service: Child,
}

impl Podman {
    fn start() -> Option<Podman> {
        if !is_root() {
            skip("it needs root");
            return None;
        }
        if !has_program("podman") {
            return None;
        }
        let bench = Bench::new(PAIR);
        let mut service = Command::new("unshare");
        service.args(["--mount", "--pid", "--fork", "--mount-proc", "sh", "-c", SERVICE]);
        service.env("CONTAINERS_CONF", bench.0.write("containers.conf", SETTINGS));
        let service = service.current_dir(bench.0.dir()).stdin(Stdio::piped()).spawn().unwrap();
        let podman = Podman { socket: bench.0.path("podman"), bench, service };
        wait_for("Podman's socket", || UnixStream::connect(&podman.socket).is_ok());
        Some(podman)
    }

    #[track_caller]
    fn ok(&self, line: &str) -> String {
        let address = format!("unix://{}", self.socket.display());
        Run::of(self.bench.0.command(&words(line)).env("DOCKER_HOST", address)).exits(0).stdout
    }

    /// Gives the pid of the first process in one of the containers.
    fn up(&self) -> u64 {
        self.ok("up net.yaml --runtime docker");
        host::parent(self.bench.router("a")["pid"].as_u64().unwrap())
    }

    fn await_state(&self, state: &str) {
        let has_it = || self.bench.listed_by(&self.socket).iter().any(|one| one["State"] == state);
        wait_for(&format!("a container to be {state}"), has_it);
    }

    #[track_caller]
    fn assert_nothing_is_left(&self) {
        assert_eq!(items(&ask(&self.socket, "/containers/json?all=true")), [""; 0]);
        assert_eq!(items(&ask(&self.socket, "/volumes")["Volumes"]), [""; 0]);
        self.bench.await_no_trace("native");
    }
}

impl Drop for Podman {
    fn drop(&mut self) {
        // Waiting closes its input.
        let _ = self.service.wait();
    }
}

#[test]
fn a_lab_is_removed_however_a_container_died() {
    let Some(podman) = Podman::start() else { return };
    let init = podman.up();
    assert_unlabelled(&podman.bench, &podman.socket);
    signal(init, Signal::SIGKILL);
    podman.await_state("exited");
    podman.ok("down");
    podman.assert_nothing_is_left();

    // With its monitor gone, Podman takes a dead container to be running.
    let init = podman.up();
    signal(host::parent(init), Signal::SIGKILL);
    signal(init, Signal::SIGKILL);
    wait_for("the container to end", || !host::is_running(init));
    podman.ok("down");
    podman.assert_nothing_is_left();

    // A container is `stopped` until Podman has tidied up after it, which takes the settings.
    fs::remove_file(podman.bench.0.path("containers.conf")).unwrap();
    signal(podman.up(), Signal::SIGKILL);
    podman.await_state("stopped");
    podman.ok("down");
    podman.assert_nothing_is_left();

    // As after a reboot, only the engine knows of the lab.
    signal(podman.up(), Signal::SIGKILL);
    podman.await_state("stopped");
    fs::remove_dir_all(podman.bench.0.state_dir()).unwrap();
    assert_eq!(podman.ok("down --all"), "Removed lab net.\n");
    podman.assert_nothing_is_left();
}

#[test]
fn a_privileged_container_gets_its_files_and_a_pipe_that_takes_any_byte() {
    let Some(podman) = Podman::start() else { return };
    podman.up();
    let image = podman.bench.listed_by(&podman.socket)[0]["Image"].as_str().unwrap().to_owned();
    podman.ok("down");
    let connect = || {
        Client::connect(&Address::Unix(podman.socket.clone()), Duration::from_secs(120)).unwrap()
    };
    let command = |line| words(line).into_iter().map(String::from).collect::<Vec<_>>();
    let labels = Labels::from([("test".to_owned(), "privileged".to_owned())]);
    let client = connect();
    let container = Privileged {
        name: "agent".to_owned(),
        image,
        // The image has the C library that the host's programs need.
        command: command("/host/bin/sleep infinity"),
        variables: Vec::new(),
        labels: labels.clone(),
        volume: "/own".into(),
        host_root: "/host".into(),
        engine_socket: (podman.socket.clone(), "/engine".into()),
        files: vec![("key".to_owned(), b"sesame".to_vec())],
    };
    client.start_privileged(container).unwrap();
    assert_eq!(client.exit_of("agent").unwrap(), None);
    let volume = client.volume_source("agent", "/own".as_ref()).unwrap();
    let keys = format!("/host/bin/cat /own/key /host{}/key", volume.display());
    let keys = client.open_pipe("agent", &command(&keys)).unwrap();
    assert_eq!(io::read_to_string(keys).unwrap(), "sesamesesame");

    let mut pipe = connect().open_pipe("agent", &command("/host/bin/cat")).unwrap();
    pipe.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    // Ctrl-P and Ctrl-Q would detach.
    for message in [vec![0x10], vec![0x11], Vec::from_iter(0..=u8::MAX)] {
        let mut echo = vec![0; message.len()];
        pipe.write_all(&message).and_then(|()| pipe.read_exact(&mut echo)).unwrap();
        assert_eq!(echo, message);
    }
    pipe.shutdown(Shutdown::Write).unwrap();
    assert_eq!(io::read_to_string(pipe).unwrap(), "");

    client.remove_all(&labels).unwrap();
    assert_eq!(client.exit_of("agent").unwrap().as_deref(), Some("it is gone"));
    podman.assert_nothing_is_left();
}
