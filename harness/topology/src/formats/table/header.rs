//! Recognises the row that names a table's columns.

use super::super::attributes::Column;
use super::cells::{Row, Separator};

const FROM: [&str; 12] = [
    "from", "source", "src", "origin", "start", "aend", "local", "von", "quelle", "de", "origen",
    "fra",
];
const TO: [&str; 15] = [
    "to",
    "target",
    "dst",
    "dest",
    "destination",
    "end",
    "bend",
    "zend",
    "remote",
    "nach",
    "ziel",
    "vers",
    "à",
    "destino",
    "til",
];
/// What the ends may be called, beside a direction or a number.
const NOUNS: [&str; 12] = [
    "router", "node", "site", "city", "host", "device", "switch", "vertex", "endpoint", "pop",
    "name", "id",
];

/// The top of one column.
pub struct Heading {
    pub title: String,
    /// What the column holds, if that is of use.
    pub column: Option<Column>,
}

pub struct Header {
    pub ends: [usize; 2],
    pub headings: Vec<Heading>,
    /// False for titles such as `node1 node2`, which could also be a link.
    pub is_certain: bool,
}

impl Header {
    pub fn read(row: &Row, separator: Separator) -> Option<Header> {
        let mut titles: Vec<String> = Vec::new();
        for title in row.cells.iter().map(|cell| cell.text()) {
            match titles.last_mut() {
                Some(last) if separator == Separator::Spaces && title.starts_with(['(', '[']) => {
                    last.push_str(&title);
                }
                _ => titles.push(title.into_owned()),
            }
        }
        let heading =
            |title: &String| Heading { title: title.clone(), column: Column::named(title) };
        let headings: Vec<Heading> = titles.iter().map(heading).collect();
        let bare: Vec<(String, bool)> = titles.iter().map(|title| without_nouns(title)).collect();
        let find =
            |words: &[&str]| bare.iter().position(|(title, _)| words.contains(&title.as_str()));
        let numbered = |marks: &[&str]| {
            bare.iter().position(|(title, had_noun)| *had_noun && marks.contains(&title.as_str()))
        };
        let has_values = headings.iter().any(|heading| heading.column.is_some());
        let is_text = |column: &usize| titles[*column].contains(char::is_alphabetic);
        let mut others = (0..titles.len()).filter(|&column| headings[column].column.is_none());

        // A link from `src` to `dst` has numbers beside it, and a header does not.
        if titles.iter().any(|title| title.starts_with(|first: char| first.is_ascii_digit())) {
            return None;
        }
        let (ends, is_certain) = if let Some((from, to)) = find(&FROM).zip(find(&TO)) {
            ([from, to], true)
        } else if let Some((a, b)) = numbered(&["1", "a"]).zip(numbered(&["2", "b", "z"])) {
            ([a, b], has_values)
        } else if let Some((own, peer)) =
            numbered(&[""]).zip(find(&["peer", "neighbor", "neighbour"]))
        {
            ([own, peer], has_values)
        } else if has_values && !row.is_comment {
            let mut others = others.by_ref().filter(is_text);
            let ends = [others.next()?, others.next()?];
            // With a third column of text, nothing says which two are the routers.
            (others.next().is_none() || ends == [0, 1] && headings[2].column.is_some())
                .then_some((ends, true))?
        } else {
            return None;
        };
        // Any sentence splits into words, so there the ends must come first.
        let is_loose = separator == Separator::Spaces || row.is_comment;
        let is_sentence =
            is_loose && (ends != [0, 1] || !has_values && titles.len() > 2 && row.is_comment);
        (!is_sentence).then_some(Header { ends, headings, is_certain })
    }
}

/// `Source node` gives `source`, and `Router 1` gives `1`; and whether a word was taken off.
fn without_nouns(title: &str) -> (String, bool) {
    let title = title.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let mut rest = title.as_str();
    for noun in NOUNS {
        rest = rest.strip_prefix(noun).or(rest.strip_suffix(noun)).unwrap_or(rest);
    }
    (rest.to_owned(), rest != title)
}
