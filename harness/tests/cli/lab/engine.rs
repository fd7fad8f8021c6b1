//! Ways to watch an engine, and to ask it things without the harness's client.

use std::fs;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::thread;

use serde_json::Value;

use super::{Bench, host, items};

/// What the engine at `socket` answers to a GET.
pub fn ask(socket: impl AsRef<Path>, path: &str) -> Value {
    let mut engine = UnixStream::connect(socket).unwrap();
    engine.write_all(format!("GET {path} HTTP/1.0\r\nHost: docker\r\n\r\n").as_bytes()).unwrap();
    let answer = io::read_to_string(engine).unwrap();
    let (head, body) = answer.split_once("\r\n\r\n").unwrap();
    assert!(head.contains(" 200 OK"), "{path}: {answer}");
    serde_json::from_str(body).unwrap()
}

impl Bench {
    /// Its containers, running or not, as the engine at `socket` lists them.
    pub fn listed_by(&self, socket: impl AsRef<Path>) -> Vec<Value> {
        let state = self.0.state_dir();
        let is_ours = |one: &&Value| one["Labels"]["icn-harness.state"].as_str() == state.to_str();
        items(&ask(socket, "/containers/json?all=true")).iter().filter(is_ours).cloned().collect()
    }
}

/// A socket that passes calls on to the real engine, until it is dropped.
pub struct Proxy {
    pub path: PathBuf,
    /// `None` once it is closed.
    callers: Arc<Mutex<Option<Vec<Caller>>>>,
}

struct Caller {
    stream: UnixStream,
    sent: Arc<Mutex<Vec<u8>>>,
}

impl Proxy {
    pub fn open(path: PathBuf) -> Proxy {
        let listener = UnixListener::bind(&path).unwrap();
        let callers = Arc::new(Mutex::new(Some(Vec::new())));
        let shared = Arc::clone(&callers);
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let mut callers = shared.lock().unwrap();
                let Some(callers) = callers.as_mut() else { return };
                let engine = UnixStream::connect(host::engine_socket()).unwrap();
                let sent = relay(&stream, &engine);
                relay(&engine, &stream);
                callers.push(Caller { stream, sent });
            }
        });
        Proxy { path, callers }
    }

    /// The method and path of each request so far. The client opens a connection for each.
    pub fn requests(&self) -> Vec<String> {
        let first_line = |caller: &Caller| {
            let sent = caller.sent.lock().unwrap();
            let line = String::from_utf8_lossy(sent.split(|&byte| byte == b'\r').next()?);
            Some(line.strip_suffix(" HTTP/1.1")?.to_owned())
        };
        self.callers.lock().unwrap().iter().flatten().filter_map(first_line).collect()
    }
}

/// Gives the record of what has passed.
fn relay(from: &UnixStream, to: &UnixStream) -> Arc<Mutex<Vec<u8>>> {
    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    let record = Arc::new(Mutex::new(Vec::new()));
    let shared = Arc::clone(&record);
    thread::spawn(move || {
        let mut buffer = [0; 65536];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            shared.lock().unwrap().extend_from_slice(&buffer[..length]);
            if to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        let _ = to.shutdown(Shutdown::Both);
    });
    record
}

impl Drop for Proxy {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
        for caller in self.callers.lock().unwrap().take().into_iter().flatten() {
            let _ = caller.stream.shutdown(Shutdown::Both);
        }
    }
}
