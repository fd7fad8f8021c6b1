//! A prefix asks for a tree, and a group chooses its mode, by its name.

use crate::Prefix;
use crate::name::Block;
use serde::{Deserialize, Serialize};

/// What a name under `/midst` or `/icm` stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Group {
    /// `/midst/...`: an ordinary prefix whose anchors are joined by a tree.
    Midst,
    /// `/icm/sim/...`: the sources are the anchors, and receivers subscribe toward the nearest.
    Sim,
    /// `/icm/rim/...`: the receivers are the anchors, and sources push toward the nearest.
    /// An IP multicast address is such a group too.
    Rim,
    /// `/icm/ssm/...`: as `Sim`, for one source, so with no tree among anchors.
    Ssm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Source,
    Receiver,
}

/// The name is not a group's.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "{0} is not a group; write /icm/sim/NAME, /icm/rim/NAME, /icm/ssm/NAME, /midst/NAME or an IP multicast address"
)]
pub struct GroupError(Prefix);

const STEMS: [(&[u8], Group); 4] = [
    (b"\x08\x05midst", Group::Midst),
    (b"\x08\x03icm\x08\x03sim", Group::Sim),
    (b"\x08\x03icm\x08\x03rim", Group::Rim),
    (b"\x08\x03icm\x08\x03ssm", Group::Ssm),
];

const STRATEGY_TREES: &[u8] = b"\x08\x05midst\x20\x09multicast";

impl Group {
    #[inline]
    pub fn of(prefix: &Prefix) -> Option<Group> {
        let is_under =
            |stem: &[u8]| prefix.as_wire().strip_prefix(stem).is_some_and(|n| !n.is_empty());
        let named = STEMS.iter().find(|(stem, _)| is_under(stem)).map(|&(_, group)| group);
        named.or_else(|| Block::of(prefix)?.is_group().then_some(Group::Rim))
    }

    pub fn parse(prefix: &Prefix) -> Result<Group, GroupError> {
        Group::of(prefix).ok_or_else(|| GroupError(prefix.clone()))
    }

    /// Whether the anchors of this prefix are joined by a tree.
    pub fn has_tree(prefix: &Prefix) -> bool {
        Group::of(prefix).is_some_and(|group| group != Group::Ssm)
    }

    /// The tree that spans the anchors of a prefix under the multicast strategy. `None` if its name
    /// would be too long.
    pub fn strategy_tree(prefix: &[u8]) -> Option<Prefix> {
        Prefix::from_wire(&[STRATEGY_TREES, prefix].concat()).ok()
    }

    /// Such a name has the anchors of its prefix, so counting both would count everything twice.
    pub fn is_strategy_tree(prefix: &Prefix) -> bool {
        prefix.as_wire().starts_with(STRATEGY_TREES)
    }

    /// The members that make their router an anchor.
    pub fn anchor_role(self) -> Role {
        match self {
            Group::Sim | Group::Ssm => Role::Source,
            Group::Rim | Group::Midst => Role::Receiver,
        }
    }
}

impl Prefix {
    /// Whether the anchors of this prefix are to be joined by a multicast tree.
    pub fn has_tree(&self) -> bool {
        Group::has_tree(self)
    }
}
