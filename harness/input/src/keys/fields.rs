//! Checks a map against its keys, and finds the value of each.

use std::fmt::Display;

use super::schema::Key;
use crate::yaml::{NO_BREAK_SPACE, Node, same_key};
use crate::{Error, Result, unknown};

/// The keys of one kind of map, each with what a file gives it. See
/// [`declare_keys!`](crate::declare_keys).
pub trait Keys<'a>: Sized {
    const ALL: &'static [Key];

    /// Picks these keys from a map that may have others too.
    fn among(fields: Fields<'a>) -> Self;

    /// Reads a map with only these keys.
    fn read(node: &'a Node) -> Result<Self> {
        Fields::read(node, Self::ALL).map(Self::among)
    }

    /// Reads a map that must have the first key, or else that key's value alone: `[a, b]` is short
    /// for `{link: [a, b]}`.
    fn read_short_or_full(node: &'a Node) -> Result<Self> {
        let first = &Self::ALL[0];
        if !node.is_map() {
            return Ok(Self::among(Fields { node, short_for: Some(first.name) }));
        }
        let fields = Fields::read(node, Self::ALL)?;
        fields.field(first).require()?;
        Ok(Self::among(fields))
    }
}

/// A map whose keys have been checked.
#[derive(Clone, Copy)]
pub struct Fields<'a> {
    node: &'a Node,
    /// Where the node is not the map, but the value of this key alone.
    short_for: Option<&'static str>,
}

impl<'a> Fields<'a> {
    /// Refuses any key but these. Letter case is free, and `_` may stand for `-`.
    pub fn read(node: &'a Node, keys: &[Key]) -> Result<Fields<'a>> {
        let mut seen: Vec<(&str, &Node)> = Vec::new();
        for (typed, _) in node.entries()? {
            let text = typed.text()?;
            let Some(key) = keys.iter().find(|key| same_key(text, key.name)) else {
                return Err(unknown_key(typed, text, keys));
            };
            if let Some((_, first)) = seen.iter().find(|(name, _)| *name == key.name) {
                return Err(typed.repeats(format_args!("`{}`", key.name), first));
            }
            seen.push((key.name, typed));
        }
        Ok(Fields { node, short_for: None })
    }

    /// Looks up one of the keys that the map was read with. This is for keys that come from a
    /// table, as options do. Others are the fields of a [`Keys`].
    pub fn field(self, key: &Key) -> Field<'a> {
        let value = match self.short_for {
            Some(name) => (name == key.name).then_some(self.node),
            None => self.node.get(key.name),
        };
        Field { name: key.name, map: self.node, value }
    }
}

fn unknown_key(typed: &Node, text: &str, keys: &[Key]) -> Error {
    match text.split_once(':') {
        Some((_, value)) if value.starts_with('\u{a0}') => typed.error(NO_BREAK_SPACE),
        Some((key, value)) => {
            typed.error(format_args!("a colon needs a space after it: write `{key}: {value}`"))
        }
        None => typed.error(unknown("key", text, keys.iter().map(|key| key.name))),
    }
}

/// One key of a map, with its value if the file gives one.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    name: &'static str,
    map: &'a Node,
    value: Option<&'a Node>,
}

impl<'a> Field<'a> {
    pub fn name(self) -> &'static str {
        self.name
    }

    pub fn get(self) -> Option<&'a Node> {
        self.value
    }

    pub fn require(self) -> Result<&'a Node> {
        self.value.ok_or_else(|| self.map.error(format_args!("`{}` is missing", self.name)))
    }

    /// Reads the value with `reader`, if there is one.
    pub fn read<T>(self, reader: impl FnOnce(&'a Node) -> Result<T>) -> Result<Option<T>> {
        self.value.map(reader).transpose()
    }

    /// [`Node::parse`], if there is a value.
    pub fn parse<T, E: Display>(
        self,
        parser: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>> {
        self.read(|node| node.parse(parser))
    }

    /// [`Node::list`], which is empty if there is no value.
    pub fn list(self) -> Result<&'a [Node]> {
        Ok(self.read(Node::list)?.unwrap_or_default())
    }

    /// [`Node::entries`], which are none if there is no value.
    pub fn entries(self) -> Result<&'a [(Node, Node)]> {
        Ok(self.read(Node::entries)?.unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::keys::Shape;
    use crate::{Source, declare_keys, units, yaml};

    declare_keys! {
        struct FlapKeys {
            link: Key::required("link", Shape::Text),
            up_for: Key::optional("up-for", Shape::Count),
        }
    }

    fn read(text: &str) -> Result<(String, Option<u64>)> {
        let node = yaml::parse(&Source::from_bytes("t.yaml", text)?)?;
        let keys = FlapKeys::read_short_or_full(&node)?;
        Ok((keys.link.require()?.text()?.to_owned(), keys.up_for.parse(units::count)?))
    }

    #[test]
    fn a_value_alone_is_that_of_the_first_key() {
        assert_eq!(read("a"), Ok(("a".to_owned(), None)));
        assert_eq!(read("{Up_For: 3, link: a}"), Ok(("a".to_owned(), Some(3))));
    }

    #[test]
    fn a_map_is_held_to_its_declared_keys() {
        for (text, cause) in [
            ("{lnik: a}", "did you mean `link`?"),
            ("{colour: a}", "choose from link, up-for"),
            ("{up-for: x}", "`link` is missing"),
            ("{link: a, LINK: b}", "`link` is given twice"),
            ("{link:a}", "write `link: a`"),
        ] {
            let error = read(text).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
