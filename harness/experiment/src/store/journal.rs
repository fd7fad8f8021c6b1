//! Rows, appended as they finish. Whatever ends a run, they can be read back.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result};

use crate::results::Row;

pub const FILE: &str = "journal.jsonl";

pub struct Journal {
    file: File,
    /// Of the whole lines. What follows them is a torn write, which the next one covers.
    length: u64,
}

impl Journal {
    pub fn open(path: &Path) -> io::Result<Journal> {
        let file = File::options().write(true).create(true).truncate(false).open(path)?;
        let length = whole_lines(&fs::read(path)?).len() as u64;
        file.set_len(length)?;
        Ok(Journal { file, length })
    }

    pub fn append(&mut self, rows: &[Row]) -> io::Result<()> {
        let mut lines = Vec::new();
        for row in rows {
            serde_json::to_writer(&mut lines, row)?;
            lines.push(b'\n');
        }
        self.file.write_all_at(&lines, self.length)?;
        self.length += lines.len() as u64;
        Ok(())
    }

    /// Guards against the host's own crash. It can take long, so it is for between trials.
    pub fn sync(&self) -> io::Result<()> {
        match self.file.sync_data() {
            Err(error) if error.kind() == ErrorKind::InvalidInput => Ok(()),
            outcome => outcome,
        }
    }
}

fn whole_lines(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1)]
}

/// Every row that was written whole, those of abandoned attempts included.
pub fn read(run: &Path) -> Result<Vec<Row>> {
    let path = run.join(FILE);
    let read = || -> Result<Vec<Row>> {
        let bytes = fs::read(&path)?;
        let rows = serde_json::Deserializer::from_slice(whole_lines(&bytes)).into_iter();
        Ok(rows.collect::<Result<_, _>>()?)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}
