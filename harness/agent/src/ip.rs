//! The addresses by which an IP router anchors prefixes.

use std::net::IpAddr;

use anyhow::{Context, Result};
use icn_linux::netlink::{Change, IpChange, LOOPBACK, Netlink};
use icn_wire::Block;

use crate::lab_prefixes;

pub fn set_anchored(address: IpAddr, is_anchored: bool) -> Result<()> {
    let (ifindex, length) = (LOOPBACK, Block::only(address).length());
    let change = match is_anchored {
        true => IpChange::AddAddress { ifindex, address, length },
        false => IpChange::RemoveAddress { ifindex, address, length },
    };
    let applied = Netlink::open()?.apply(&[Change::Ip(change)]);
    applied.with_context(|| format!("cannot set the address {address}"))
}

/// Removes those of the last router in this container.
pub fn forget_anchored() -> Result<()> {
    let addresses = Netlink::open()?.addresses().context("cannot list the addresses")?;
    let mut prefixes = lab_prefixes();
    let is_anchored =
        |address: &IpAddr| prefixes.find(|all| all.routed_by(Block::only(*address))).is_some();
    addresses.into_iter().filter(is_anchored).try_for_each(|address| set_anchored(address, false))
}
