//! Reads what a step is done to.

use std::fmt::Display;

use super::some;
use crate::experiment::spec::{AnchorChoice, LinkChoice, PrefixChoice, RouterChoice};
use crate::input::yaml::{Fields, Node};
use crate::input::{Result, units};

/// A step's value: its target alone, or a map that has the target under a key, with settings.
pub struct Target<'a> {
    node: &'a Node,
    settings: Option<Fields<'a>>,
}

impl<'a> Target<'a> {
    pub fn of(node: &'a Node, key: &str, settings: &[&str]) -> Result<Target<'a>> {
        if !node.is_map() {
            return Ok(Target { node, settings: None });
        }
        let fields = node.fields(&[&[key], settings].concat())?;
        Ok(Target { node: fields.require(key)?, settings: Some(fields) })
    }

    pub fn parse<T, E: Display>(
        &self,
        key: &str,
        parser: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>> {
        self.settings.map_or(Ok(None), |fields| fields.parse(key, parser))
    }

    pub fn silent(&self) -> Result<bool> {
        Ok(self.parse("silent", units::switch)?.unwrap_or(false))
    }

    /// `split`, which only a target among `narrowable` can have.
    fn split(&self, narrowable: &[&str]) -> Result<Option<bool>> {
        let split = self.parse("split", units::switch)?;
        if split.is_some() && !self.node.as_text().is_some_and(|word| narrowable.contains(&word)) {
            let words = narrowable.join("` or `");
            return Err(self.node.error(format_args!("`split` narrows the choice of `{words}`")));
        }
        Ok(split)
    }

    pub fn link(&self) -> Result<LinkChoice> {
        let split = self.split(&["random"])?;
        match (self.node.as_text(), self.node.one_or_many()) {
            (Some("random"), _) => Ok(LinkChoice::Random { split }),
            (Some("last"), _) => Ok(LinkChoice::Last),
            (Some("all"), _) => Ok(LinkChoice::All),
            (None, [a, b]) => Ok(LinkChoice::Between(a.text()?.to_owned(), b.text()?.to_owned())),
            _ => {
                Err(self.node.error("a link is two routers, as in [a, b], or random, last or all"))
            }
        }
    }

    pub fn router(&self) -> Result<RouterChoice> {
        let split = self.split(&["random", "hub"])?;
        Ok(RouterChoice { word: self.node.text()?.to_owned(), split })
    }

    /// The routers on one side of a partition, or `None` for a random half.
    pub fn side(&self) -> Result<Option<Vec<String>>> {
        if self.node.as_text() == Some("random") {
            return Ok(None);
        }
        some(self.node)?.iter().map(|node| Ok(Some(node.text()?.to_owned()))).collect()
    }
}

pub fn anchor(node: &Node, add: bool) -> Result<AnchorChoice> {
    let prefix = |node: &Node| match node.text()? {
        "random" => Ok(PrefixChoice::Random),
        "new" if add => Ok(PrefixChoice::New),
        _ => node.parse(str::parse).map(PrefixChoice::Named),
    };
    match node.as_text() {
        Some("last") => return Ok(AnchorChoice::Last),
        Some(word) if word == "random" || word == "new" && add || word.starts_with('/') => {
            return Ok(AnchorChoice::Pair(None, prefix(node)?));
        }
        _ if node.is_map() => {}
        _ => return Err(node.error("expected random, last, or {router: a, prefix: /x}")),
    }
    let fields = node.fields(&["router", "prefix"])?;
    let router = Target { node: fields.require("router")?, settings: None }.router()?;
    Ok(AnchorChoice::Pair(Some(router), prefix(fields.require("prefix")?)?))
}
