//! Every prefix that the lab has had, in one file that only grows. A prefix's place in it gives its
//! block of addresses, which is then the same at every router and at every time.

use std::fs::File;
use std::io::{self, BufReader, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use icn_control::framing;
use icn_protocol::Set;
use icn_wire::Prefix;

const FILE: &str = "prefixes";

pub struct Prefixes {
    path: PathBuf,
    known: Set<Prefix>,
    /// Of the file, in bytes.
    read: u64,
}

impl Prefixes {
    /// `programs` is the lab's folder of programs, which containers can read.
    pub fn new(programs: &Path) -> Prefixes {
        Prefixes { path: programs.join(FILE), known: Set::default(), read: 0 }
    }

    /// Adds those that are new. Only one process may do so at a time.
    pub fn add<'a>(&mut self, prefixes: impl IntoIterator<Item = &'a Prefix>) -> io::Result<()> {
        let mut file = File::options().create(true).append(true).open(&self.path)?;
        self.catch_up()?;
        let mut bytes = Vec::new();
        for prefix in prefixes.into_iter().filter(|&prefix| !self.known.contains(prefix)) {
            bytes.extend(framing::encode(prefix)?);
        }
        file.write_all(&bytes)?;
        self.catch_up()
    }

    pub fn count(&self) -> usize {
        self.known.len()
    }

    pub fn number(&mut self, prefix: &Prefix) -> Option<usize> {
        self.known.get_index_of(prefix).or_else(|| {
            self.catch_up().ok()?;
            self.known.get_index_of(prefix)
        })
    }

    pub fn prefix(&mut self, number: usize) -> Option<&Prefix> {
        if number >= self.known.len() {
            self.catch_up().ok()?;
        }
        self.known.get_index(number)
    }

    fn catch_up(&mut self) -> io::Result<()> {
        let mut file = BufReader::new(File::open(&self.path)?);
        file.seek(SeekFrom::Start(self.read))?;
        while let Some(prefix) = framing::read_if_whole(&mut file)? {
            self.known.insert(prefix);
            self.read = file.stream_position()?;
        }
        Ok(())
    }
}
