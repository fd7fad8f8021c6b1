//! Where labs are kept: one private directory for each, named by a hash of the lab's name.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use icn_node::Time;
use icn_node::container::framing;
use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg};
use nix::unistd::geteuid;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::Lifetime;
use crate::interrupt;
use crate::network::{Event, Model};
use crate::runtime::Site;

/// Covers the files of a lab and what is said on its sockets, which only live as long as it does.
pub const FORMAT: &str = concat!(env!("CARGO_PKG_VERSION"), "/1");

const STEM: &str = "lab-";
const HASH_BYTES: usize = 6;
/// Leaves room, in the 107 bytes of a socket's path, for `/lab-HASH/r999999/` and a name of 12.
const LONGEST_PATH: usize = 69;
const RECORD: &str = "lab.json";
const DRAFT: &str = "lab.json.new";
const MODEL: &str = "model";
const EVENTS: &str = "events";
const OWNER: &str = "owner";

/// What is needed to find and remove a lab. Every release must be able to read it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub format: String,
    pub name: String,
    pub routers: usize,
    /// The socket of its Docker engine. A native lab has none.
    pub engine: Option<PathBuf>,
    /// Why that runtime was taken, if the choice was left to the harness.
    pub reason: Option<String>,
    pub lifetime: Lifetime,
    /// Tells this lab from any other that has had its name.
    pub created: Time,
    /// The cold start. It is set when the lab is let go by the command that made it.
    pub started: Option<Time>,
}

pub struct StateDir(PathBuf);

impl StateDir {
    /// It need not exist yet.
    pub fn locate() -> Result<StateDir> {
        let variable = |name| std::env::var_os(name).filter(|v| !v.is_empty()).map(PathBuf::from);
        let user = geteuid();
        let is_ours = |path: &PathBuf| fs::metadata(path).is_ok_and(|m| m.uid() == user.as_raw());
        let path = match variable("HARNESS_STATE_DIR") {
            Some(path) => std::path::absolute(path)?.components().collect(),
            None if user.is_root() => "/run/icn-harness".into(),
            None => match variable("XDG_RUNTIME_DIR").filter(is_ours) {
                Some(runtime) => runtime.join("icn-harness"),
                None => format!("/tmp/icn-harness-{user}").into(),
            },
        };
        ensure!(
            path.as_os_str().len() <= LONGEST_PATH,
            "the state directory {} is too long to hold sockets; set HARNESS_STATE_DIR to a path \
             of at most {LONGEST_PATH} bytes",
            path.display()
        );
        let state = StateDir(path);
        state.check()?;
        Ok(state)
    }

    pub fn create(&self) -> Result<()> {
        let made = DirBuilder::new().recursive(true).mode(0o700).create(&self.0);
        made.with_context(|| format!("cannot make the state directory {}", self.0.display()))?;
        self.check()
    }

    /// Whoever could write here could put their own sockets in place of a lab's.
    fn check(&self) -> Result<()> {
        let (Ok(link), Ok(target)) = (fs::symlink_metadata(&self.0), fs::metadata(&self.0)) else {
            return Ok(());
        };
        let user = geteuid().as_raw();
        ensure!(
            target.is_dir()
                && [link.uid(), target.uid()] == [user; 2]
                && target.mode() & 0o022 == 0,
            "the state directory {} must be a directory of yours that only you can write to; mend \
             it, or set HARNESS_STATE_DIR",
            self.0.display()
        );
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn lab(&self, name: &str) -> LabDir {
        let hash = Sha256::digest(name);
        let hash: String = hash[..HASH_BYTES].iter().map(|byte| format!("{byte:02x}")).collect();
        LabDir(self.0.join(format!("{STEM}{hash}")))
    }

    /// Whatever else is in the directory is left alone.
    pub fn labs(&self) -> Result<Vec<LabDir>> {
        let entries = match fs::read_dir(&self.0) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.with_context(|| format!("cannot read {}", self.0.display()))?,
        };
        let is_hash =
            |s: &str| s.len() == 2 * HASH_BYTES && s.bytes().all(|b| b.is_ascii_hexdigit());
        let is_lab = |name: &str| name.strip_prefix(STEM).is_some_and(is_hash);
        let labs = entries.flatten().filter(|entry| entry.file_name().to_str().is_some_and(is_lab));
        Ok(labs.map(|entry| LabDir(entry.path())).collect())
    }
}

#[derive(Clone)]
pub struct LabDir(pub PathBuf);

/// Released when it is dropped, or when its process dies.
pub type Lock = Flock<File>;

impl LabDir {
    pub fn site<'a>(&'a self, record: &'a Record) -> Site<'a> {
        Site { name: &record.name, directory: &self.0, routers: record.routers }
    }

    /// The lock that is held, briefly, to read or change the lab. `None` if there is no such lab.
    pub fn lock(&self) -> Result<Option<Lock>> {
        loop {
            let directory = match File::open(&self.0) {
                Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
                directory => directory.with_context(|| self.cannot("open"))?,
            };
            match Flock::lock(directory, FlockArg::LockExclusiveNonblock) {
                // The last holder may have removed it.
                Ok(lock) => {
                    let locked = lock.metadata()?.ino();
                    if fs::metadata(&self.0).is_ok_and(|present| present.ino() == locked) {
                        return Ok(Some(lock));
                    }
                }
                Err((_, Errno::EWOULDBLOCK)) => {
                    interrupt::check()?;
                    std::thread::sleep(Duration::from_millis(2));
                }
                Err((_, error)) => return Err(error).with_context(|| self.cannot("lock")),
            }
        }
    }

    /// Makes the directory if need be, and locks it.
    pub fn make_and_lock(&self) -> Result<Lock> {
        loop {
            match DirBuilder::new().mode(0o700).create(&self.0) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                made => made.with_context(|| self.cannot("make"))?,
            }
            if let Some(lock) = self.lock()? {
                return Ok(lock);
            }
        }
    }

    /// The lock that the command which makes a lab holds until it lets the lab go.
    pub fn own(&self) -> Result<Lock> {
        let file = File::create(self.0.join(OWNER)).with_context(|| self.cannot("write to"))?;
        Flock::lock(file, FlockArg::LockExclusive).map_err(|(_, error)| error.into())
    }

    pub fn has_owner(&self) -> bool {
        File::open(self.0.join(OWNER))
            .is_ok_and(|file| Flock::lock(file, FlockArg::LockSharedNonblock).is_err())
    }

    /// `None` if its maker died before it wrote one, or it is damaged.
    pub fn record(&self) -> Option<Record> {
        serde_json::from_slice(&fs::read(self.0.join(RECORD)).ok()?).ok()
    }

    /// Whether this is a lab's directory in which no container can have been made yet.
    pub fn is_bare(&self) -> bool {
        let is_early =
            |entry: fs::DirEntry| entry.file_name() == OWNER || entry.file_name() == DRAFT;
        fs::read_dir(&self.0).is_ok_and(|entries| entries.flatten().all(is_early))
    }

    pub fn write_record(&self, record: &Record) -> Result<()> {
        let draft = self.0.join(DRAFT);
        fs::write(&draft, serde_json::to_vec_pretty(record)?)
            .and_then(|()| fs::rename(draft, self.0.join(RECORD)))
            .with_context(|| self.cannot("write to"))
    }

    /// As it was at the cold start.
    pub fn model(&self) -> Result<Model> {
        let file = File::open(self.0.join(MODEL));
        file.and_then(|mut file| framing::read(&mut file)).with_context(|| self.cannot("read"))
    }

    pub fn write_model(&self, model: &Model) -> Result<()> {
        fs::write(self.0.join(MODEL), framing::encode(model)?)
            .and_then(|()| fs::write(self.0.join(EVENTS), []))
            .with_context(|| self.cannot("write to"))
    }

    pub fn events(&self) -> Result<Vec<(Time, Event)>> {
        let read = || {
            let mut file = io::BufReader::new(File::open(self.0.join(EVENTS))?);
            std::iter::from_fn(|| framing::read_if_whole(&mut file).transpose()).collect()
        };
        let events: io::Result<_> = read();
        events.with_context(|| self.cannot("read"))
    }

    /// Differs whenever the events do.
    pub fn revision(&self) -> Option<u64> {
        fs::metadata(self.0.join(EVENTS)).ok().map(|metadata| metadata.len())
    }

    pub fn add_event(&self, time: Time, event: &Event) -> Result<()> {
        let append = || {
            let mut file = File::options().append(true).open(self.0.join(EVENTS))?;
            let length = file.metadata()?.len();
            // Half a record, on a full disk, would hide every later one.
            file.write_all(&framing::encode(&(time, event))?)
                .inspect_err(|_| drop(file.set_len(length)))
        };
        append().with_context(|| self.cannot("record the event in"))
    }

    /// Routers that are still dying can add files, so it tries more than once.
    pub fn delete(&self) -> Result<()> {
        for _ in 0..100 {
            match fs::remove_dir_all(&self.0) {
                Err(error) if error.kind() == ErrorKind::DirectoryNotEmpty => {
                    std::thread::sleep(Duration::from_millis(10));
                }
                _ => break,
            }
        }
        match fs::remove_dir_all(&self.0) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome.with_context(|| self.cannot("remove")),
        }
    }

    fn cannot(&self, verb: &str) -> String {
        format!("cannot {verb} the lab's directory {}", self.0.display())
    }
}
