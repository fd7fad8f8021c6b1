//! The foreign routers of a network: all of them under an adapter, or some in a mixed lab.

use anyhow::{Result, ensure};
use icn_adapter::{Waits, check_options};
use icn_catalogue::ProtocolName;
use icn_catalogue::adapter::{Control, Plane, Step};
use icn_control::addresses::{MOST_LINKS, MOST_LINKS_BESIDE_ROUTERS, MOST_NAMED, written_block};
use icn_control::{Neighbour, Place, RouterConfig};
use icn_protocol::{Options, Port};
use icn_topology::{LinkId, RouterId};
use icn_wire::{Cost, Prefix};

use super::Model;
use crate::{End, Event};

const SCOPES: [&[u8]; 2] = [b"\x08\x09localhost", b"\x08\x08localhop"];

impl Model {
    /// The adapter of its foreign routers, if it has any.
    pub fn foreign_protocol(&self) -> Option<ProtocolName> {
        let of_some = self.topology.mixed.as_ref().map(|mixed| mixed.adapter);
        of_some.or(Some(self.protocol).filter(|protocol| protocol.is_foreign()))
    }

    pub fn protocol_of(&self, router: RouterId) -> ProtocolName {
        let mixed = self.topology.mixed.as_ref().filter(|mixed| mixed.routers.contains(&router));
        mixed.map_or(self.protocol, |mixed| mixed.adapter)
    }

    pub fn is_foreign(&self, router: RouterId) -> bool {
        self.protocol_of(router).is_foreign()
    }

    pub(super) fn options_for(&self, protocol: ProtocolName) -> Options {
        match protocol == self.protocol {
            true => self.options.clone(),
            false => self.topology.settings.for_protocol(protocol),
        }
    }

    /// How long its foreign routers must be given.
    pub fn waits(&self) -> Result<Waits> {
        let waits = |protocol| Waits::of(protocol, &self.options_for(protocol));
        self.foreign_protocol().map_or(Ok(Waits::default()), waits)
    }

    /// Whether the adapter would make this change by restarting a router.
    pub fn needs_restart(&self, event: &Event) -> bool {
        let control = self.protocol.adapter().map(|adapter| &adapter.control);
        let Some(Control::Routing { add_prefix, remove_prefix, set_cost, .. }) = control else {
            return false;
        };
        let steps = match *event {
            Event::AddPrefix(..) => add_prefix,
            Event::DeletePrefix(..) => remove_prefix,
            Event::SetLink(link, cost, _) | Event::SetDirections(link, cost, _)
                if cost != self.topology.links[link].cost =>
            {
                set_cost
            }
            _ => return false,
        };
        steps.contains(&Step::Restart)
    }

    /// Those that the topology gives a router.
    pub fn static_routes(&self, router: RouterId) -> Vec<(Prefix, Port)> {
        let routes = self.topology.mixed.iter().flat_map(|mixed| &mixed.routes);
        let port = |via: RouterId| {
            let mut ends = self.wiring.ports(router).iter();
            Some(ends.find(|&&end| self.wiring.opposite(end).router == via)?.port)
        };
        let own = routes.filter(|route| route.at == router);
        own.filter_map(|route| Some((route.prefix.clone(), port(route.via)?))).collect()
    }

    pub(crate) fn place(&self, router: RouterId, config: RouterConfig) -> Place {
        let neighbour = |&end: &End| {
            let far = self.wiring.opposite(end);
            Neighbour {
                name: self.name(far.router).clone(),
                index: far.router.index() as u32,
                mac: far.mac(),
                link: far.link.index(),
                side: far.side,
            }
        };
        let neighbours = self.wiring.ports(router).iter().map(neighbour).collect();
        Place { config, index: router.index() as u32, neighbours }
    }

    pub(super) fn check_foreign(&self) -> Result<()> {
        let Some(foreign) = self.foreign_protocol() else { return Ok(()) };
        let protocol = self.protocol;
        ensure!(
            protocol.adapter().is_none_or(|adapter| adapter.is_routing()),
            "{protocol} only forwards, and finds no routes; name it under `foreign` in a topology"
        );
        ensure!(
            !protocol.is_foreign() || self.topology.mixed.is_none(),
            "the routers that are not under `foreign` must be ours, so they cannot run {protocol}"
        );
        check_options(foreign, &self.options_for(foreign))?;
        self.waits()?;
        let most_links =
            if self.topology.plane.is_ndn() { MOST_LINKS } else { MOST_LINKS_BESIDE_ROUTERS };
        let named = self.placement.keys().filter(|prefix| written_block(prefix).is_none()).count();
        for (what, count, most) in
            [("links", self.links.len(), most_links), ("prefixes", named, MOST_NAMED)]
        {
            ensure!(
                count <= most,
                "a lab with foreign routers has at most {most} {what}, not {count}"
            );
        }
        self.topology
            .links
            .iter_with_ids()
            .try_for_each(|(id, link)| self.check_cost(id, link.cost))
    }

    /// NFD would hold a route to such a prefix, which would be verified and never used.
    pub(super) fn check_scope(&self, prefix: &Prefix) -> Result<()> {
        let adapter = self.foreign_protocol().and_then(ProtocolName::adapter);
        let is_scoped = SCOPES.iter().any(|scope| prefix.as_wire().starts_with(scope));
        ensure!(
            !is_scoped || adapter.is_none_or(|adapter| adapter.plane == Plane::Ip),
            "an NDN router does not forward names under /localhost or /localhop, such as {prefix}"
        );
        Ok(())
    }

    pub fn check_cost(&self, link: LinkId, cost: Cost) -> Result<()> {
        let protocol = self.protocol;
        let most = protocol.adapter().and_then(|adapter| adapter.max_cost).unwrap_or(u32::MAX);
        ensure!(
            cost.get() <= most,
            "link {} cannot have the cost {cost}, since {protocol} takes at most {most}",
            self.link_name(link)
        );
        Ok(())
    }
}
