//! YAML as a tree that knows its places. Every scalar stays text as it was typed, so `010`,
//! `1.10` and `no` mean what their key makes of them.

mod parse;
mod write;

use std::fmt::Display;
use std::sync::Arc;

pub use parse::parse;
pub use write::{quote, to_string};

use super::{Error, Position, Result, Source};

pub(crate) const NO_BREAK_SPACE: &str =
    "a no-break space follows this colon; YAML needs an ordinary space";

/// One value. Clones share their contents.
#[derive(Clone, Debug)]
pub struct Node {
    source: Source,
    position: Position,
    value: Value,
}

#[derive(Clone, Debug)]
enum Value {
    /// Nothing was written, as after `key:`.
    Empty,
    Text(Arc<str>),
    List(Arc<[Node]>),
    /// The keys are texts, and distinct.
    Map(Arc<[(Node, Node)]>),
}

impl Node {
    /// An error that points at this value.
    pub fn error(&self, message: impl Display) -> Error {
        self.source.error_at(self.position, message)
    }

    fn expected(&self, what: &str) -> Error {
        let found = match &self.value {
            Value::Empty => "nothing".to_owned(),
            Value::Text(text) => format!("`{text}`"),
            Value::List(_) => "a list".to_owned(),
            Value::Map(_) => "keys with values".to_owned(),
        };
        self.error(format_args!("expected {what}, and found {found}"))
    }

    /// The folder of its file, from which the paths in it count.
    pub fn folder(&self) -> Option<&std::path::Path> {
        self.source.folder()
    }

    pub fn is_map(&self) -> bool {
        matches!(self.value, Value::Map(_))
    }

    pub fn is_list(&self) -> bool {
        matches!(self.value, Value::List(_))
    }

    /// Whether both are one list of the file. An alias is the list that it names.
    pub fn is_same_list(&self, other: &Node) -> bool {
        match (&self.value, &other.value) {
            (Value::List(own), Value::List(others)) => Arc::ptr_eq(own, others),
            _ => false,
        }
    }

    /// A copy, in which each value for which `replacement` gives another is replaced.
    pub fn replacing(&self, replacement: &impl Fn(&Node) -> Option<Node>) -> Node {
        if let Some(other) = replacement(self) {
            return other;
        }
        let value = match &self.value {
            Value::List(items) => {
                Value::List(items.iter().map(|item| item.replacing(replacement)).collect())
            }
            Value::Map(entries) => {
                let replaced =
                    |(key, value): &(Node, Node)| (key.clone(), value.replacing(replacement));
                Value::Map(entries.iter().map(replaced).collect())
            }
            single => single.clone(),
        };
        Node { source: self.source.clone(), position: self.position, value }
    }

    pub fn as_text(&self) -> Option<&str> {
        match &self.value {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// Whether it says nothing, where a list or a map could stand.
    fn is_null(&self) -> bool {
        matches!(self.value, Value::Empty) || matches!(self.as_text(), Some("~" | "null"))
    }

    pub fn text(&self) -> Result<&str> {
        self.as_text().ok_or_else(|| self.expected("a single value"))
    }

    /// Reads the text with `parser`, such as `units::duration` or `str::parse::<Prefix>`, and
    /// points its error here.
    pub fn parse<T, E: Display>(&self, parser: impl FnOnce(&str) -> Result<T, E>) -> Result<T> {
        parser(self.text()?).map_err(|error| self.error(error))
    }

    pub fn list(&self) -> Result<&[Node]> {
        match &self.value {
            Value::List(items) => Ok(items),
            _ if self.is_null() => Ok(&[]),
            _ => Err(self.expected("a list, such as [a, b]")),
        }
    }

    /// The items of a list, or else the value itself.
    pub fn one_or_many(&self) -> &[Node] {
        match &self.value {
            Value::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// The keys and values of a map whose keys the user chooses, in the file's order.
    pub fn entries(&self) -> Result<&[(Node, Node)]> {
        match &self.value {
            Value::Map(entries) => Ok(entries),
            _ if self.is_null() => Ok(&[]),
            _ => Err(self.expected("keys with values, as in `key: value`")),
        }
    }

    /// The value of one key, if this is a map, with no check on the other keys. Our own files
    /// are read through [`keys`](crate::keys).
    pub fn get(&self, key: &str) -> Option<&Node> {
        let Value::Map(entries) = &self.value else { return None };
        let is_key = |node: &Node| node.as_text().is_some_and(|text| same_key(text, key));
        entries.iter().find(|(name, _)| is_key(name)).map(|(_, value)| value)
    }

    /// The error for something that `first` has already given.
    pub fn repeats(&self, what: impl Display, first: &Node) -> Error {
        let (first, again) = (first.position.line, self.position.line);
        if first == again {
            return self.error(format_args!("{what} is given twice"));
        }
        self.error(format_args!("{what} is given twice, on line {first} and on line {again}"))
    }
}

/// Letter case is free, and `_` may stand for `-`.
pub(crate) fn same_key(typed: &str, key: &str) -> bool {
    let fold = |byte: u8| if byte == b'_' { b'-' } else { byte.to_ascii_lowercase() };
    typed.bytes().map(fold).eq(key.bytes().map(fold))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Node> {
        parse(&Source::from_bytes("t.yaml", text)?)
    }

    #[test]
    fn scalars_stay_as_typed() {
        let list = read("[010, 1.10, no, ~, 'x y']").unwrap();
        let texts: Vec<_> = list.list().unwrap().iter().filter_map(Node::as_text).collect();
        assert_eq!(texts, ["010", "1.10", "no", "~", "x y"]);
    }

    #[test]
    fn own_keys_win_over_merged_ones_and_earlier_merges_over_later() {
        let list = read("- &a {x: 1, y: 1}\n- &b {y: 2, z: 2}\n- {<<: [*a, *b], x: 3}").unwrap();
        let value = |key| list.list().unwrap()[2].get(key).and_then(Node::as_text);
        assert_eq!(["x", "y", "z"].map(value), [Some("3"), Some("1"), Some("2")]);
    }

    #[test]
    fn bad_documents_are_refused_with_their_cause() {
        let level = |n: usize| format!("- &a{} [{}]\n", n + 1, format!("*a{n}, ").repeat(9));
        let laughs = format!("- &a0 x\n{}", (0..12).map(level).collect::<String>());
        for (text, cause) in [
            ("a: 1\nb: 2\na: 3", "on line 1 and on line 3"),
            ("a: 1\n---\na: 2", "second document"),
            ("a:\n\t- b", "spaces"),
            ("&a [*a]", "itself"),
            ("a:\u{a0}1\nb: 2", "no-break space"),
            (&"- ".repeat(100), "nested"),
            (&"[".repeat(1000), "nested"),
            (&laughs, "aliases"),
        ] {
            let error = read(text).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
