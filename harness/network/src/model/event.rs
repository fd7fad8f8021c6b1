//! What can be done to a network.

use icn_control::Impairment;
use icn_topology::{Link, LinkId, RouterId};
use icn_wire::{Cost, Prefix, RouterName};
use serde::{Deserialize, Serialize};

use super::{LinkState, Model};

/// Something done to a network.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Event {
    Link(LinkId, LinkState),
    SetLink(LinkId, Cost, Impairment),
    Kill(RouterId),
    Start(RouterId),
    Pause(RouterId),
    Resume(RouterId),
    AddPrefix(RouterId, Prefix),
    DeletePrefix(RouterId, Prefix),
    /// A receiver joins a group whose anchors are its sources. Other members join as anchors.
    Subscribe(RouterId, Prefix),
    Unsubscribe(RouterId, Prefix),
    /// As `SetLink`, with what happens to the frames that each end sends.
    SetDirections(LinkId, Cost, [Impairment; 2]),
    /// These two make a live lab grow. A trial has all its links and routers from the start: see
    /// [`Growth`](super::Growth).
    AddLink(Link),
    AddRouter(RouterName),
}

impl Event {
    /// The event that gives a link the cost and the impairments of `wanted`.
    pub fn set_link(id: LinkId, wanted: &Link) -> Event {
        match wanted.reverse {
            None => Event::SetLink(id, wanted.cost, wanted.impairment),
            Some(_) => Event::SetDirections(id, wanted.cost, wanted.directions()),
        }
    }

    /// If it sets a link: the link, its cost, and what happens in each direction.
    pub fn link_settings(&self) -> Option<(LinkId, Cost, [Impairment; 2])> {
        match *self {
            Event::SetLink(link, cost, both) => Some((link, cost, [both; 2])),
            Event::SetDirections(link, cost, directions) => Some((link, cost, directions)),
            _ => None,
        }
    }
}

impl Model {
    /// The event in the words of the command that causes it.
    pub fn describe(&self, event: &Event) -> String {
        let name = |router: &RouterId| self.name(*router);
        match event {
            Event::Link(link, LinkState::Up) => format!("link up {}", self.link_name(*link)),
            Event::Link(link, LinkState::Down) => format!("link down {}", self.link_name(*link)),
            Event::Link(link, _) => format!("link down {}, silently", self.link_name(*link)),
            Event::SetLink(link, cost, impairment) => {
                format!("link set {}, cost {cost}, {impairment:?}", self.link_name(*link))
            }
            Event::SetDirections(link, cost, directions) => {
                format!("link set {}, cost {cost}, {directions:?}", self.link_name(*link))
            }
            Event::AddLink(Link { ends: [a, b], .. }) => {
                format!("link add {} - {}", name(a), name(b))
            }
            Event::AddRouter(name) => format!("router add {name}"),
            Event::Kill(router) => format!("router kill {}", name(router)),
            Event::Start(router) => format!("router start {}", name(router)),
            Event::Pause(router) => format!("router pause {}", name(router)),
            Event::Resume(router) => format!("router resume {}", name(router)),
            Event::AddPrefix(router, prefix) => format!("prefix add {} {prefix}", name(router)),
            Event::DeletePrefix(router, prefix) => format!("prefix del {} {prefix}", name(router)),
            Event::Subscribe(router, group) => format!("group join {} {group}", name(router)),
            Event::Unsubscribe(router, group) => format!("group leave {} {group}", name(router)),
        }
    }
}
