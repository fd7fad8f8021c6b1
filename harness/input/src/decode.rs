//! From a file's bytes to text with one kind of line end and one spelling of each accent.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

const NOT_TEXT: &str = "this is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8";

/// Each notice is made to follow the file's name.
pub fn decode(bytes: &[u8], notices: &mut Vec<String>) -> Result<String, &'static str> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("this is a workbook or an archive; save it as CSV, or unpack it");
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess(bytes), 0));
    let text = match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) => text,
        None if encoding == UTF_8 => legacy(&bytes[mark..], notices).into(),
        None => return Err(NOT_TEXT),
    };
    // DOS tools end a file with Ctrl-Z, and some C programs end a line with a zero byte.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\x1a', '\0']);
    let mut text = text.to_owned();
    for line_end in ["\r\r\n", "\r\n", "\r", "\0\n"] {
        if text.contains(line_end) {
            text = text.replace(line_end, "\n");
        }
    }
    if text.contains('\0') {
        return Err(NOT_TEXT);
    }
    if let Some(inner) = unfenced(&text) {
        notices.push("is inside a Markdown code fence, which was ignored".to_owned());
        text = inner;
    }
    // Otherwise two names that look the same would be two routers.
    if !text.is_ascii() && !is_nfc(&text) {
        notices.push("has letters with separate accents, which were composed (NFC)".to_owned());
        text = text.nfc().collect();
    }
    Ok(text)
}

/// Without a byte order mark, UTF-16 shows in the zero half of each ASCII character.
fn guess(bytes: &[u8]) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(512)];
    let zeros = |half| start.iter().skip(half).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > 2 * even && odd * 4 > start.len() => UTF_16LE,
        (even, odd) if even > 2 * odd && even * 4 > start.len() => UTF_16BE,
        _ => UTF_8,
    }
}

/// Windows-1252, either throughout or in what was pasted into a UTF-8 file.
fn legacy(bytes: &[u8], notices: &mut Vec<String>) -> String {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    if valid < invalid {
        notices.push("is not UTF-8, and was read as Windows-1252".to_owned());
        return WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned();
    }
    let before = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let line = before.matches('\n').count() + 1;
    notices.push(format!(
        "has bytes that are not UTF-8, the first on line {line}; they were read as Windows-1252"
    ));
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

/// What is inside a fence that was copied along with an example. Lines keep their numbers.
fn unfenced(text: &str) -> Option<String> {
    let inside = text.strip_prefix("```")?.trim_end().strip_suffix("```")?;
    Some(inside[inside.find('\n')?..].to_owned())
}
