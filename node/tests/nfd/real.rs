//! A real NFD, new for each scenario. It has a Unix socket and no other channel.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use icn_wire::app::element_length;
use tempfile::TempDir;

use crate::player::{CONNECTIONS, Subject};

const PATIENCE: Duration = Duration::from_secs(60);
const CONFIGURATION: &str = "
log {\n default_level ERROR\n }
tables {\n cs_max_packets 1024\n cs_policy lru\n }
face_system {\n general {\n enable_congestion_marking no\n }\n unix {\n path SOCKET\n }\n }
authorizations {\n authorize {\n certfile any\n privileges {\n faces\n fib\n cs\n strategy-choice\n }\n }\n }
rib {\n localhost_security {\n trust-anchor {\n type any\n }\n }\n }
";

pub struct Launcher {
    directory: TempDir,
}

impl Launcher {
    pub fn find() -> Option<Launcher> {
        Command::new("nfd").arg("--version").output().ok()?;
        let launcher = Launcher { directory: TempDir::new().unwrap() };
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/nfd/clock.c");
        let compiled = Command::new("cc")
            .args(["-shared", "-fPIC", source, "-o"])
            .arg(launcher.path("clock.so"))
            .status();
        assert!(compiled.unwrap().success());
        let socket = launcher.path("nfd.sock").display().to_string();
        fs::write(launcher.path("nfd.conf"), CONFIGURATION.replace("SOCKET", &socket)).unwrap();
        Some(launcher)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn start(&self) -> Nfd {
        let (socket, now) = (self.path("nfd.sock"), Duration::from_secs(1000));
        let _ = fs::remove_file(&socket);
        let clock = File::create(self.path("clock")).unwrap();
        set_clock(&clock, now);
        let process = Command::new("nfd")
            .arg("--config")
            .arg(self.path("nfd.conf"))
            .env("HOME", self.directory.path())
            .envs([("NDN_CLIENT_PIB", "pib-memory:"), ("NDN_CLIENT_TPM", "tpm-memory:")])
            .envs([("LD_PRELOAD", self.path("clock.so")), ("CLOCK_FILE", self.path("clock"))])
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut nfd = Nfd { process, socket, clock, now, connections: Vec::new() };
        nfd.connections = (0..CONNECTIONS).map(|_| nfd.connect()).collect();
        nfd
    }
}

fn set_clock(file: &File, time: Duration) {
    file.write_all_at(&(time.as_nanos() as u64).to_ne_bytes(), 0).unwrap();
}

pub struct Nfd {
    process: Child,
    socket: PathBuf,
    clock: File,
    now: Duration,
    /// Each with what has been read of its next elements.
    connections: Vec<(UnixStream, Vec<u8>)>,
}

impl Nfd {
    fn connect(&mut self) -> (UnixStream, Vec<u8>) {
        let began = Instant::now();
        loop {
            if let Ok(stream) = UnixStream::connect(&self.socket) {
                stream.set_read_timeout(Some(PATIENCE)).unwrap();
                return (stream, Vec::new());
            }
            assert!(
                began.elapsed() < PATIENCE && self.process.try_wait().unwrap().is_none(),
                "nfd did not start"
            );
            std::thread::yield_now();
        }
    }
}

impl Subject for Nfd {
    fn write(&mut self, face: usize, element: &[u8]) {
        self.connections[face].0.write_all(element).unwrap();
    }

    fn read(&mut self, face: usize) -> Vec<u8> {
        let (stream, unread) = &mut self.connections[face];
        loop {
            if let Some(length) = element_length(unread).unwrap() {
                return unread.drain(..length).collect();
            }
            let mut chunk = [0; 4096];
            let length = stream.read(&mut chunk).expect("nfd has not answered");
            assert!(length > 0, "nfd has closed the connection");
            unread.extend_from_slice(&chunk[..length]);
        }
    }

    fn reconnect(&mut self, face: usize) {
        self.connections[face] = self.connect();
    }

    fn advance(&mut self, time: Duration) {
        self.now += time;
        set_clock(&self.clock, self.now);
    }

    fn has_rib_thread(&self) -> bool {
        true
    }
}

impl Drop for Nfd {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
