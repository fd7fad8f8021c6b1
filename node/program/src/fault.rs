//! How a program failed.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// Completes "the program ...".
    pub what: String,
    /// The inputs that it was handling, as it was given them.
    pub inputs: Vec<String>,
    /// The end of what it printed, on standard error or beside its answers.
    pub output: String,
}

/// Of the inputs.
const SHOWN: usize = 5;
const SHOWN_CHARACTERS: usize = 400;

impl Fault {
    pub fn new(what: impl Into<String>) -> Fault {
        Fault { what: printable(&what.into()), inputs: Vec::new(), output: String::new() }
    }
}

/// With nothing in it that a terminal would act on.
pub(crate) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

pub(crate) fn shortened(text: &str) -> String {
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.what)?;
        match self.inputs.len() {
            0 => {}
            1 => write!(f, "\n  It was handling:")?,
            count => write!(f, "\n  It was handling these {count} inputs:")?,
        }
        for input in self.inputs.iter().take(SHOWN) {
            write!(f, "\n    {}", printable(&shortened(input)))?;
        }
        if self.inputs.len() > SHOWN {
            write!(f, "\n    and {} more", self.inputs.len() - SHOWN)?;
        }
        if !self.output.trim().is_empty() {
            write!(f, "\n  Its last output:")?;
        }
        self.output.trim_end().lines().try_for_each(|line| write!(f, "\n    {line}"))
    }
}

impl std::error::Error for Fault {}
