//! An error in the input, shown with its place.

use std::fmt::{self, Display};

use unicode_width::UnicodeWidthStr;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A place in a file. Lines count from 1, and columns are characters from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl Position {
    pub fn new(line: usize, column: usize) -> Position {
        let narrow = |number| u32::try_from(number).unwrap_or(u32::MAX);
        Position { line: narrow(line), column: narrow(column) }
    }
}

/// What is wrong with the input. Its text is made to follow "error: ".
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    message: String,
    /// The file, and the quoted line if there is one, ready to print.
    place: Option<String>,
    /// Whole lines that follow, such as what a program printed.
    detail: Vec<String>,
}

/// How many characters are quoted on each side of the marker, and how long a message may be.
const CONTEXT: usize = 70;
const MESSAGE: usize = 600;

impl Error {
    /// An error that has no place in a file, or none yet.
    pub fn new(message: impl Display) -> Error {
        let text = message.to_string();
        let mut message = printable(text.chars().take(MESSAGE));
        if text.chars().nth(MESSAGE).is_some() {
            message.push_str("...");
        }
        Error { message, place: None, detail: Vec::new() }
    }

    /// Adds lines that are shown after the place.
    pub fn with_detail(self, lines: &str) -> Error {
        Error { detail: lines.lines().map(|line| printable(line.chars())).collect(), ..self }
    }

    /// Names the file, unless the error already has a place.
    pub(super) fn in_file(mut self, file: &str) -> Error {
        self.place.get_or_insert_with(|| format!("  --> {}", printable(file.chars())));
        self
    }

    /// Quotes `text`, the line at `position`, with a marker under the column.
    pub(super) fn at(mut self, file: &str, position: Position, text: &str) -> Error {
        let Position { line, column } = position;
        let skipped = (column as usize).saturating_sub(CONTEXT);
        let mut rest = text.chars().skip(skipped);
        let before = printable(rest.by_ref().take(column as usize - skipped));
        let after = printable(rest.by_ref().take(CONTEXT));
        let dots = |cut: bool| if cut { "..." } else { "" };
        let (head, tail) = (dots(skipped > 0), dots(rest.next().is_some()));
        let margin = " ".repeat(line.to_string().len());
        let indent = " ".repeat(head.len() + before.width());
        self.place = Some(format!(
            "  --> {}:{line}:{}\n {line} | {head}{before}{after}{tail}\n {margin} | {indent}^",
            printable(file.chars()),
            column.saturating_add(1),
        ));
        self
    }
}

/// A file's text must not steer the terminal that shows it.
fn printable(text: impl Iterator<Item = char>) -> String {
    text.map(|character| match character {
        '\t' | '\n' => ' ',
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    })
    .collect()
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.place.iter().chain(&self.detail).try_for_each(|line| write!(f, "\n{line}"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
