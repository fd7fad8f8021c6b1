//! What `split: true` and `split: false` narrow a choice to.

use icn_network::Model;
use icn_topology::{Components, LinkId, RouterId};

pub struct Splits<'a> {
    model: &'a Model,
    parts: Components,
    /// `None` allows any.
    wanted: Option<bool>,
}

impl<'a> Splits<'a> {
    pub fn new(model: &'a Model, wanted: Option<bool>) -> Splits<'a> {
        Splits { model, parts: model.components(), wanted }
    }

    pub fn allows_link(&self, link: LinkId) -> bool {
        self.wanted.is_none_or(|wanted| {
            let later = self.model.components_without(|other| other == link);
            wanted == self.parts.is_split_in(&later, |_| true)
        })
    }

    pub fn allows_router(&self, router: RouterId) -> bool {
        self.wanted.is_none_or(|wanted| {
            let is_lost = |link: LinkId| self.model.topology.links[link].ends.contains(&router);
            let later = self.model.components_without(is_lost);
            wanted == self.parts.is_split_in(&later, |other| other != router)
        })
    }
}

/// The words that follow "there is no link".
pub fn narrowed(split: Option<bool>) -> &'static str {
    match split {
        None => "",
        Some(true) => " whose loss would split the network",
        Some(false) => " whose loss would leave the network whole",
    }
}
