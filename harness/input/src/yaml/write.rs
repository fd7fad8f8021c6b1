//! Writing YAML. No other module uses serde_yaml, which is no longer maintained.

use std::fmt::Write;

use serde::Serialize;

use crate::{Error, Result};

/// A whole document, in block style.
pub fn to_string(value: &impl Serialize) -> Result<String> {
    serde_yaml::to_string(value).map_err(|e| Error::new(format_args!("cannot write YAML: {e}")))
}

/// A scalar that every YAML reader takes for this text, inside brackets too.
pub fn quote(text: &str) -> String {
    const WORDS: [&str; 9] = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];
    // Reading a file composes its accents, unless they are escaped.
    let is_composed = unicode_normalization::is_nfc(text);
    let is_plain = is_composed
        && text.starts_with(|first: char| first.is_alphabetic() || first == '/')
        && text.chars().all(|c| c.is_alphanumeric() || " -_./".contains(c))
        && !text.ends_with(' ')
        && !WORDS.iter().any(|word| text.eq_ignore_ascii_case(word));
    if is_plain {
        return text.to_owned();
    }
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '\0'..' '
            | '\x7f'..'\u{a0}'
            | '\u{2028}'
            | '\u{2029}'
            | '\u{feff}'
            | '\u{fffe}'
            | '\u{ffff}' => {
                let _ = write!(quoted, "\\u{:04x}", u32::from(character));
            }
            _ if !is_composed && !character.is_ascii() => {
                let _ = write!(quoted, "\\U{:08x}", u32::from(character));
            }
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}

#[cfg(test)]
mod tests {
    use super::quote;

    #[test]
    fn another_yaml_reader_takes_each_scalar_for_the_same_text() {
        for text in
            ["a b", "no", "010", "1.10", "~", "a, b", "a: b", "#x", "\"\\", "\t", "Zu\u{308}rich"]
        {
            let read: serde_yaml::Value =
                serde_yaml::from_str(&format!("[{}]", quote(text))).unwrap();
            assert_eq!(read[0].as_str(), Some(text));
        }
    }
}
