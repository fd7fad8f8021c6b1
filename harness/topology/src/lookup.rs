//! Finds the routers and links that a user names.

use icn_input::{Error, Result, unknown};
use icn_wire::RouterName;

use crate::{LinkId, RouterId, Topology};

impl Topology {
    /// The router of this name, or an error that suggests the near one.
    pub fn find_router(&self, name: &str) -> Result<RouterId> {
        let names = self.routers.iter().map(RouterName::as_str);
        self.router(name).ok_or_else(|| unknown("router", name, names))
    }

    /// The link between two routers, or an error that lists the first one's neighbours.
    pub fn find_link(&self, a: &str, b: &str) -> Result<LinkId> {
        const LISTED: usize = 12;
        let from = self.find_router(a)?;
        self.link(from, self.find_router(b)?).ok_or_else(|| {
            let neighbours = &self.neighbours()[from];
            let names = neighbours.iter().take(LISTED).map(|&id| self.routers[id].as_str());
            let names = names.collect::<Vec<_>>().join(", ");
            let hint = match neighbours.len() {
                0 => "has no links".to_owned(),
                1..=LISTED => format!("is linked to {names}"),
                all => format!("is linked to {names} and {} more", all - LISTED),
            };
            Error::new(format_args!("there is no link between `{a}` and `{b}`; `{a}` {hint}"))
        })
    }
}
