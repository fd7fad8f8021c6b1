//! Reads what a step is done to.

use std::fmt::Display;

use icn_input::yaml::{Fields, Node};
use icn_input::{Result, units};

use super::some;
use crate::spec::{AnchorChoice, LinkChoice, PrefixChoice, RouterChoice};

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
        if split.is_some() && !keyword(self.node).is_some_and(|word| narrowable.contains(&word)) {
            let words = narrowable.join("` or `");
            return Err(self.node.error(format_args!("`split` narrows the choice of `{words}`")));
        }
        Ok(split)
    }

    pub fn link(&self) -> Result<LinkChoice> {
        let split = self.split(&["random"])?;
        match (keyword(self.node), self.node.one_or_many()) {
            (Some("random"), _) => Ok(LinkChoice::Random { split }),
            (Some("last"), _) => Ok(LinkChoice::Last),
            (Some("all"), _) => Ok(LinkChoice::All),
            (_, [a, b]) => Ok(LinkChoice::Between(a.text()?.to_owned(), b.text()?.to_owned())),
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
        if keyword(self.node) == Some("random") {
            return Ok(None);
        }
        some(self.node)?.iter().map(|node| Ok(Some(node.text()?.to_owned()))).collect()
    }
}

pub fn anchor(node: &Node, add: bool) -> Result<AnchorChoice> {
    let prefix = |node: &Node| match keyword(node) {
        Some("random") => Ok(PrefixChoice::Random),
        Some("new") if add => Ok(PrefixChoice::New),
        _ => node.parse(str::parse).map(PrefixChoice::Named),
    };
    let is_name = node.as_text().is_some_and(|text| text.starts_with('/'));
    match keyword(node) {
        Some("last") => return Ok(AnchorChoice::Last),
        word if is_name || word == Some("random") || word == Some("new") && add => {
            return Ok(AnchorChoice::Pair(None, prefix(node)?));
        }
        _ if node.is_map() => {}
        _ => return Err(node.error("expected random, last, or {router: a, prefix: /x}")),
    }
    let fields = node.fields(&["router", "prefix"])?;
    let router = Target { node: fields.require("router")?, settings: None }.router()?;
    Ok(AnchorChoice::Pair(Some(router), prefix(fields.require("prefix")?)?))
}

/// The word that a value is, in whatever letter case it was typed.
pub fn keyword(node: &Node) -> Option<&'static str> {
    let text = node.as_text()?;
    ["random", "last", "all", "hub", "new"].into_iter().find(|word| word.eq_ignore_ascii_case(text))
}
