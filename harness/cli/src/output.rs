//! Results on standard output, as text or as JSON, and notices on standard error.

use std::fmt::Display;
use std::fs;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

/// The reader of standard output has gone, as `head` does. That is not a failure.
#[derive(Debug, thiserror::Error)]
#[error("standard output is closed")]
pub struct Closed;

#[derive(Clone, Copy)]
pub struct Output {
    pub json: bool,
}

impl Output {
    pub fn new(json: bool) -> Output {
        Output { json }
    }

    /// Prints a command's one result. A closed pipe leaves the exit status to the command.
    pub fn result(self, value: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        let text = if self.json { serde_json::to_string_pretty(value)? } else { text() };
        match self.line(text.trim_end()) {
            Err(error) if error.is::<Closed>() => Ok(()),
            outcome => outcome,
        }
    }

    /// Prints one line of a stream, or fails with [`Closed`].
    pub fn line(self, text: impl Display) -> Result<()> {
        let mut stdout = BufWriter::new(io::stdout().lock());
        match writeln!(stdout, "{text}").and_then(|()| stdout.flush()) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Err(Closed.into()),
            outcome => outcome.context("cannot write to standard output"),
        }
    }

    /// Tells the user of something that was changed, assumed or ignored.
    pub fn notice(self, text: impl Display) {
        to_stderr(format_args!("notice: {text}"));
    }
}

/// Unlike `eprintln!`, this does not panic when the terminal has gone.
pub fn to_stderr(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Lays rows out under a header. The columns named in `numeric` are aligned right.
pub fn table(header: &[&str], numeric: impl Fn(usize) -> bool, rows: &[Vec<String>]) -> String {
    let header: Vec<String> = header.iter().map(|&title| title.to_owned()).collect();
    let all = || std::iter::once(&header).chain(rows);
    let width = |column: usize| all().filter_map(|row| row.get(column)).map(|c| c.width()).max();
    let widths: Vec<usize> = (0..header.len()).filter_map(width).collect();
    let mut text = String::new();
    for row in all() {
        let mut line = String::new();
        for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
            let padding = " ".repeat(width - cell.width());
            let parts = if numeric(column) { [&padding, cell] } else { [cell, &padding] };
            line.extend([parts[0], parts[1], "  "]);
        }
        text.extend([line.trim_end(), "\n"]);
    }
    text
}

/// For a command that must not write its result over its input.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    let identity = |path: &Path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    identity(a).is_some() && identity(a) == identity(b)
}
