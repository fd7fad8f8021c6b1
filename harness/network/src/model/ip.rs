//! What differs in the IP plane: routers have addresses, and prefixes stand for blocks.

use std::collections::BTreeSet;

use anyhow::{Result, anyhow, bail, ensure};
use icn_catalogue::Plane;
use icn_catalogue::scope::{Scope, at_router};
use icn_catalogue::shared::{CARRIER, DATA_SIZE, MULTIPATH};
use icn_control::Directory;
use icn_control::addresses::{MOST_ROUTERS, RouterAddresses, check_prefix, written_block};
use icn_control::traffic::LONGEST_REPLY;
use icn_protocol::host::Group;
use icn_protocol::options::OptionValue;
use icn_topology::RouterId;
use icn_wire::{Block, Prefix};

use super::{Model, State};

impl State {
    /// Each router anchors its own address, so that what it sends can be answered.
    pub(super) fn place_router_addresses(&mut self) {
        for router in
            self.routers.ids().take(MOST_ROUTERS).filter(|_| self.topology.plane == Plane::Ip)
        {
            self.placement
                .entry(RouterAddresses::new(router.index()).prefix())
                .or_default()
                .insert(router);
        }
    }
}

impl Model {
    pub fn is_ip(&self) -> bool {
        self.topology.plane == Plane::Ip
    }

    pub fn addresses(&self, router: RouterId) -> Option<RouterAddresses> {
        self.is_ip().then(|| RouterAddresses::new(router.index()))
    }

    /// The router whose address this prefix is.
    pub fn router_at(&self, prefix: &Prefix) -> Option<RouterId> {
        let router = RouterId::new(RouterAddresses::of(prefix).filter(|_| self.is_ip())?.index());
        self.routers.has_id(router).then_some(router)
    }

    /// The placement, without the routers' addresses.
    pub fn placed_by_user(&self) -> impl Iterator<Item = (&Prefix, &BTreeSet<RouterId>)> + Clone {
        self.placement.iter().filter(|(prefix, _)| self.router_at(prefix).is_none())
    }

    /// The prefixes of that placement that are not groups.
    pub fn plain_prefixes(&self) -> impl Iterator<Item = &Prefix> {
        self.placed_by_user().map(|(prefix, _)| prefix).filter(|prefix| Group::of(prefix).is_none())
    }

    /// Whether the router's kernel shares flows among all its next hops.
    pub fn shares_next_hops(&self, router: RouterId) -> bool {
        self.is_ip()
            && self.protocol.promises().can_share_next_hops()
            && at_router(&self.options, self.name(router)).word(&MULTIPATH) != "none"
    }

    pub(super) fn check_plane(&self) -> Result<()> {
        if !self.is_ip() {
            return Ok(());
        }
        let protocol = self.protocol;
        ensure!(
            self.topology.mixed.is_none(),
            "the routers under `foreign` forward NDN, so this lab cannot have `plane: ip`"
        );
        ensure!(
            protocol.adapter().is_none_or(|adapter| adapter.plane == Plane::Ip),
            "{protocol} forwards NDN, so it cannot run under `plane: ip`"
        );
        ensure!(
            protocol.is_foreign() || self.options.switch(&CARRIER),
            "the kernel acts on a link's carrier whatever its router does, so `plane: ip` cannot have `carrier: false`"
        );
        for (key, value) in &self.options.0 {
            let is_too_long = matches!(*value, OptionValue::Count(bytes) if bytes > LONGEST_REPLY);
            ensure!(
                Scope::of_key(key).0 != DATA_SIZE.name || !is_too_long,
                "in the IP plane a reply must fit in one frame, so `data-size` is at most {LONGEST_REPLY}"
            );
        }
        self.check_address_count(self.routers.len())?;
        for (prefix, anchors) in &self.placement {
            if self.router_at(prefix).is_some() && anchors.len() > 1 {
                self.check_block(prefix)?;
            }
        }
        Directory::default()
            .add(self.placement.keys().chain(self.receivers.keys()))
            .map_err(|why| anyhow!(why))
    }

    pub(super) fn check_address_count(&self, routers: usize) -> Result<()> {
        ensure!(
            !self.is_ip() || routers <= MOST_ROUTERS,
            "the IP plane has addresses for {MOST_ROUTERS} routers, not {routers}"
        );
        Ok(())
    }

    pub(super) fn check_block(&self, prefix: &Prefix) -> Result<()> {
        if !self.is_ip() {
            ensure!(
                Block::of(prefix).is_none(),
                "{prefix} is a block of IP addresses, which needs `plane: ip` or --plane ip"
            );
            return Ok(());
        }
        if self.protocol.is_foreign()
            && written_block(prefix).is_some_and(|block| block.network().is_ipv6())
        {
            bail!(
                "{prefix} is of IPv6, and the links of a foreign router such as {} have only IPv4",
                self.protocol
            );
        }
        check_prefix(prefix).map_err(|why| anyhow!(why))
    }
}
