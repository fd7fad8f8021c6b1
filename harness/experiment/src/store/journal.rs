//! Rows, appended as they finish. Whatever ends a run, they can be read back.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::results::{NamedHost, Results, Row};

pub const FILE: &str = "journal.jsonl";

/// The first row of a trial comes with its host, so that no crash can part them.
#[derive(Serialize, Deserialize)]
struct Line<R, H> {
    #[serde(flatten)]
    row: R,
    #[serde(skip_serializing_if = "Option::is_none")]
    host: Option<H>,
}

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

    pub fn append(&mut self, rows: &[Row], host: &NamedHost) -> io::Result<()> {
        let lines = lines(rows.iter().map(|row| (row, Some(host))))?;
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

fn lines<'a>(rows: impl Iterator<Item = (&'a Row, Option<&'a NamedHost>)>) -> io::Result<Vec<u8>> {
    let mut lines = Vec::new();
    for (row, host) in rows {
        let line = Line { row, host: host.filter(|_| row.step_index == 0) };
        serde_json::to_writer(&mut lines, &line)?;
        lines.push(b'\n');
    }
    Ok(lines)
}

/// The text of a journal that has those of a run's rows which pass the test.
pub fn text_of(results: &Results, test: impl Fn(&Row) -> bool) -> io::Result<Vec<u8>> {
    let rows = results.rows.iter().filter(|row| test(row));
    lines(rows.map(|row| (row, results.host_of(row.at.trial))))
}

fn whole_lines(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1)]
}

/// Replaces the rows of `results`, and their hosts, with all that were written whole.
pub fn read_into(results: &mut Results, run: &Path) -> Result<()> {
    let path = run.join(FILE);
    results.remove_rows(|_| true);
    let mut read = || -> Result<()> {
        let bytes = fs::read(&path)?;
        for line in serde_json::Deserializer::from_slice(whole_lines(&bytes)).into_iter() {
            let Line::<Row, NamedHost> { row, host } = line?;
            results.add(row, host.as_ref());
        }
        Ok(())
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}
