//! A file's text, however its editor saved it.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::decode::decode;
use super::{Error, Position, Result};

/// The largest file that is read, after decompression.
const MAX_BYTES: usize = 64 << 20;

/// Decoded text whose lines end in `\n`. Clones share it.
#[derive(Clone, Debug)]
pub struct Source {
    contents: Arc<Contents>,
}

#[derive(Debug)]
struct Contents {
    name: String,
    path: Option<PathBuf>,
    text: String,
    notices: Vec<String>,
}

impl Source {
    /// Reads a file or a pipe, which may be compressed with gzip.
    pub fn read(path: &Path) -> Result<Source> {
        let name = path.display().to_string();
        let failed = |error: io::Error| Error::new(format_args!("cannot read {name}: {error}"));
        let mut bytes = File::open(path).and_then(read_bounded).map_err(failed)?;
        if bytes.starts_with(b"\x1f\x8b") {
            bytes = read_bounded(flate2::read::MultiGzDecoder::new(&bytes[..])).map_err(failed)?;
        }
        Source::decode(&name, Some(path), &bytes)
    }

    /// Text that is not in a file. `name` stands for it in errors.
    pub fn from_bytes(name: &str, bytes: impl AsRef<[u8]>) -> Result<Source> {
        Source::decode(name, None, bytes.as_ref())
    }

    fn decode(name: &str, path: Option<&Path>, bytes: &[u8]) -> Result<Source> {
        let mut notices = Vec::new();
        let text = decode(bytes, &mut notices).map_err(|why| Error::new(why).in_file(name))?;
        let notices = notices.iter().map(|notice| format!("{name} {notice}")).collect();
        let (name, path) = (name.to_owned(), path.map(Path::to_owned));
        Ok(Source { contents: Arc::new(Contents { name, path, text, notices }) })
    }

    /// The path as the user gave it, or the name of a ready file.
    pub fn name(&self) -> &str {
        &self.contents.name
    }

    /// The file's name without its folder and extension.
    pub fn stem(&self) -> &str {
        let path = Path::new(self.name().strip_suffix(".gz").unwrap_or(self.name()));
        path.file_stem().and_then(|stem| stem.to_str()).unwrap_or(self.name())
    }

    /// Where the paths inside the file start from. A ready file has no folder.
    pub fn folder(&self) -> Option<&Path> {
        self.contents.path.as_deref()?.parent()
    }

    pub fn text(&self) -> &str {
        &self.contents.text
    }

    /// What had to be assumed in order to read it.
    pub fn notices(&self) -> &[String] {
        &self.contents.notices
    }

    /// An error about the file as a whole.
    pub fn error(&self, message: impl Display) -> Error {
        Error::new(message).in_file(self.name())
    }

    pub fn error_at(&self, position: Position, message: impl Display) -> Error {
        let line = self.text().lines().nth((position.line as usize).saturating_sub(1));
        Error::new(message).at(self.name(), position, line.unwrap_or_default())
    }

    /// An error that points at `part`, which is a slice of [`Source::text`].
    pub fn error_on(&self, part: &str, message: impl Display) -> Error {
        match part.as_ptr().addr().checked_sub(self.text().as_ptr().addr()) {
            Some(offset) if offset <= self.text().len() => {
                self.error_at(self.position(offset), message)
            }
            _ => self.error(message),
        }
    }

    /// The place of a byte of the text. This reads all that comes before it.
    pub fn position(&self, offset: usize) -> Position {
        let before = &self.text().as_bytes()[..offset.min(self.text().len())];
        let mut lines = before.rsplit(|&byte| byte == b'\n');
        let column = String::from_utf8_lossy(lines.next().unwrap_or_default()).chars().count();
        Position::new(lines.count() + 1, column)
    }
}

fn read_bounded(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_BYTES {
        return Err(io::Error::other(format!("it is over the limit of {} MiB", MAX_BYTES >> 20)));
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(order).collect()
        };
        for (bytes, notices) in [
            ("\u{feff}Zürich\r\nb\r".into(), 0),
            (utf16("\u{feff}Zürich\r\nb\n", u16::to_be_bytes), 0),
            (utf16("Zürich\nb\n", u16::to_le_bytes), 0),
            (b"Z\xfcrich\nb\n".to_vec(), 1),
            ("Zu\u{308}rich\nb\n".into(), 1),
            ("Zürich\0\nb\n\0\0".into(), 0),
        ] {
            let source = Source::from_bytes("t", bytes).unwrap();
            assert_eq!((source.text(), source.notices().len()), ("Zürich\nb\n", notices));
        }
    }

    #[test]
    fn a_stray_byte_does_not_spoil_the_rest_of_a_utf8_file() {
        let source = Source::from_bytes("t", b"Z\xc3\xbcrich\nZ\xfcrich").unwrap();
        assert_eq!(source.text(), "Zürich\nZürich");
        assert!(source.notices()[0].contains("line 2"));
    }

    #[test]
    fn an_error_marks_its_place_and_cannot_steer_the_terminal() {
        let source = Source::from_bytes("t", "a\n東京 \x1b x\n").unwrap();
        let error = source.error_at(source.position(11), "wrong");
        assert_eq!(error.to_string(), "wrong\n  --> t:2:6\n 2 | 東京 \u{fffd} x\n   |        ^");
    }
}
