//! Links and routers that are added after the cold start.

use anyhow::{Result, bail, ensure};
use icn_topology::{Link, LinkId, RouterId, Topology, limits};
use icn_wire::RouterName;
use serde::{Deserialize, Serialize};

use super::{Event, LinkState, Model, RouterState, State};

/// What some events add. Whoever knows that beforehand can make it all at the start, with the links
/// down and the routers stopped, and then needs no network that grows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Growth {
    pub routers: Vec<RouterName>,
    pub links: Vec<Link>,
}

impl Growth {
    /// Takes the additions out of events that are done, in this order, to `start`. Each becomes the
    /// event that brings its link up, or starts its router.
    pub fn take_from<'a>(events: impl Iterator<Item = &'a mut Event>, start: &Topology) -> Growth {
        let mut growth = Growth::default();
        for event in events {
            *event = match event {
                Event::AddLink(link) => {
                    growth.links.push(link.clone());
                    Event::Link(
                        LinkId::new(start.links.len() + growth.links.len() - 1),
                        LinkState::Up,
                    )
                }
                Event::AddRouter(name) => {
                    growth.routers.push(name.clone());
                    Event::Start(RouterId::new(start.routers.len() + growth.routers.len() - 1))
                }
                _ => continue,
            };
        }
        growth
    }

    pub fn make_room(&self, state: &mut State) {
        for name in &self.routers {
            state.topology.routers.push(name.clone());
            state.routers.push(RouterState::Stopped);
        }
        for link in &self.links {
            state.topology.links.push(Link { starts_down: true, ..link.clone() });
            state.links.push(LinkState::Down);
        }
    }
}

impl Model {
    pub(super) fn check_new_link(&self, link: &Link) -> Result<()> {
        let [a, b] = link.ends;
        ensure!(a != b, "a link cannot join {} to itself", self.name(a));
        if let Some(id) = self.topology.link(a, b) {
            bail!("there is already a link {}", self.link_name(id));
        }
        limits::LINKS.check(self.links.len() + 1)?;
        Ok(link
            .ends
            .iter()
            .try_for_each(|&end| limits::DEGREE.check(self.wiring.ports(end).len() + 1))?)
    }

    pub(super) fn check_new_router(&self, name: &RouterName) -> Result<()> {
        ensure!(self.topology.router(name.as_str()).is_none(), "there is already a router {name}");
        ensure!(
            self.protocol.coordinates().is_none(),
            "{} routes on coordinates, which a new router would lack",
            self.protocol
        );
        self.check_address_count(self.routers.len() + 1)?;
        Ok(limits::ROUTERS.check(self.routers.len() + 1)?)
    }
}
