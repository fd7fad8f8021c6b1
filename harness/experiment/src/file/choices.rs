//! Reads what a step is done to: a link, a router, one side of a partition, or a replica.

use icn_input::keys::{Field, Key, Keys, Shape};
use icn_input::yaml::Node;
use icn_input::{Result, declare_keys, units};

use super::values::names;
use crate::spec::{AnchorChoice, LinkChoice, PrefixChoice, RouterChoice};

pub const LINK: Key = Key::required(
    "link",
    Shape::AnyOf(&[Shape::Pair(&Shape::Name), Shape::Words(&["random", "last", "all", "each"])]),
);
pub const ROUTER: Key = Key::required("router", Shape::Name);

/// `split` is absent for a step that has no such key.
pub fn link(link: Field, split: Option<Field>) -> Result<LinkChoice> {
    let node = link.require()?;
    let split = read_split(split, node, &["random"])?;
    match (keyword(node), node.one_or_many()) {
        (Some("random"), _) => Ok(LinkChoice::Random { split }),
        (Some("last"), _) => Ok(LinkChoice::Last),
        (Some("all"), _) => Ok(LinkChoice::All),
        (Some("each"), _) => Ok(LinkChoice::Each),
        (_, [a, b]) => Ok(LinkChoice::Between(a.text()?.to_owned(), b.text()?.to_owned())),
        _ => Err(node.error("a link is two routers, as in [a, b], or random, last, all or each")),
    }
}

/// `split` is absent for a step that has no such key.
pub fn router(router: Field, split: Option<Field>) -> Result<RouterChoice> {
    let node = router.require()?;
    let split = read_split(split, node, &["random", "anchor", "hub"])?;
    Ok(RouterChoice { word: node.text()?.to_owned(), split })
}

pub fn plain_router(node: &Node) -> Result<RouterChoice> {
    Ok(RouterChoice { word: node.text()?.to_owned(), split: None })
}

/// Only a target that is one of the words `narrowable` can have `split`.
fn read_split(split: Option<Field>, target: &Node, narrowable: &[&str]) -> Result<Option<bool>> {
    let Some(field) = split else { return Ok(None) };
    let split = field.parse(units::switch)?;
    if split.is_some() && !keyword(target).is_some_and(|word| narrowable.contains(&word)) {
        let words = narrowable.join("` or `");
        return Err(target.error(format_args!("`split` narrows the choice of `{words}`")));
    }
    Ok(split)
}

/// The routers on one side of a partition, or `None` for a random half.
pub fn side(routers: Field) -> Result<Option<Vec<String>>> {
    let node = routers.require()?;
    if keyword(node) == Some("random") { Ok(None) } else { names(node).map(Some) }
}

pub const REPLICA: Shape =
    Shape::AnyOf(&[Shape::Text, Shape::Defined("Replica", &Shape::Map(ReplicaKeys::ALL))]);

declare_keys! {
    struct ReplicaKeys {
        router: ROUTER.help("A name, random, anchor, hub or last."),
        prefix: Key::required("prefix", Shape::Text)
            .help("A prefix, random or, for an addition, new."),
    }
}

/// Only a replica that `is_added` can be of a `new` prefix.
pub fn replica(node: &Node, is_added: bool) -> Result<AnchorChoice> {
    let prefix = |node: &Node| match keyword(node) {
        Some("random") => Ok(PrefixChoice::Random),
        Some("each") => Ok(PrefixChoice::Each),
        Some("new") if is_added => Ok(PrefixChoice::New),
        _ => node.parse(str::parse).map(PrefixChoice::Named),
    };
    if node.is_map() {
        let keys = ReplicaKeys::read(node)?;
        let router = router(keys.router, None)?;
        return Ok(AnchorChoice::Pair(Some(router), prefix(keys.prefix.require()?)?));
    }
    let is_prefix = match keyword(node) {
        Some("last") => return Ok(AnchorChoice::Last),
        Some("random" | "each") => true,
        Some("new") => is_added,
        _ => node.as_text().is_some_and(|text| text.starts_with('/') || text.contains(['.', ':'])),
    };
    if !is_prefix {
        return Err(node.error("expected random, last, or {router: a, prefix: /x}"));
    }
    Ok(AnchorChoice::Pair(None, prefix(node)?))
}

/// The word that a value is, in whatever letter case it was typed.
pub fn keyword(node: &Node) -> Option<&'static str> {
    let text = node.as_text()?;
    ["random", "last", "all", "anchor", "hub", "new", "each"]
        .into_iter()
        .find(|word| word.eq_ignore_ascii_case(text))
}
