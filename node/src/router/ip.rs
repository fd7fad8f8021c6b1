//! What a router does and shows in the IP plane.

use icn_control::PortConfig;
use icn_protocol::Port;
use icn_protocol::host::Role;
use icn_wire::{Prefix, Time};

use super::Router;
use crate::forward::{ForKernel, members_claim};
use crate::link::AdjacencyAddresses;
use crate::routing::RoutingState;

const IP_TYPES: [[u8; 2]; 2] = [[0x08, 0x00], [0x86, 0xdd]];

impl Router {
    /// It comes before the first step.
    pub(crate) fn use_ip(&mut self) {
        self.forwarder.carries_ip = true;
        self.claims.do_without_strategies();
    }

    pub(crate) fn routing(&self) -> &RoutingState {
        self.engine.state()
    }

    /// By port, each with its adjacency.
    pub(crate) fn ports(&self) -> impl Iterator<Item = (&PortConfig, Option<AdjacencyAddresses>)> {
        self.interfaces.iter().map(|interface| (&interface.config, interface.link.addresses()))
    }

    pub(crate) fn is_busy(&self, now: Time) -> bool {
        self.status(now).busy
    }

    /// The groups that it is configured to receive, if they have changed since the last call.
    pub(crate) fn take_configured_groups(&mut self) -> Option<Vec<Prefix>> {
        self.claims.take_groups()
    }

    /// Says that its container has joined a group, or has left it.
    pub(crate) fn set_member(&mut self, group: &Prefix, is_member: bool) {
        let protocol = self.settings.protocol;
        if protocol.promises().trees {
            self.forwarder
                .out
                .claims
                .extend(members_claim(group, Role::Receiver).map(|claim| (claim, is_member)));
        } else if is_member {
            tracing::warn!(
                "a program has joined {group} in vain, since {protocol} builds no trees"
            );
        }
    }

    pub(crate) fn has_new_claims(&self) -> bool {
        !self.forwarder.out.claims.is_empty()
    }

    /// Sends a packet of its container along the prefix's tree, over at most so many links.
    pub(crate) fn push_ip(&mut self, prefix: &Prefix, packet: &[u8], links: u8, now: Time) {
        self.settle(now);
        let pushed =
            self.forwarder.push_ip(prefix, packet, links, self.claims.view(&self.engine, now));
        self.counters.refused += u64::from(pushed.is_err());
    }

    /// Records a damaged packet of its container.
    pub(crate) fn count_malformed(&mut self) {
        self.counters.malformed += 1;
    }

    /// Gives `false` unless the frame holds an IP packet. One of another adjacency is dropped.
    pub(super) fn take_ip_frame(&mut self, port: Port, frame: &[u8]) -> bool {
        let Some((header, packet)) = frame.split_first_chunk::<14>() else { return false };
        if !self.forwarder.carries_ip || !IP_TYPES.iter().any(|kind| header.ends_with(kind)) {
            return false;
        }
        if self.interfaces[usize::from(port)]
            .link
            .addresses()
            .is_some_and(|addresses| header.starts_with(&addresses.own))
        {
            self.forwarder.out.to_kernel.push(ForKernel::FromLink(packet.to_vec()));
        }
        true
    }
}
