//! The addresses by which an IP router anchors prefixes.

use std::net::Ipv4Addr;

use anyhow::{Context, Result};
use icn_adapter::addresses::prefix_number;
use icn_linux::netlink::{Change, IpChange, LOOPBACK, Netlink};

const ONE_ADDRESS: u8 = 32;

pub fn set_anchored(address: Ipv4Addr, is_anchored: bool) -> Result<()> {
    let (ifindex, length) = (LOOPBACK, ONE_ADDRESS);
    let change = match is_anchored {
        true => IpChange::AddAddress { ifindex, address, length },
        false => IpChange::RemoveAddress { ifindex, address, length },
    };
    let applied = Netlink::open()?.apply(&[Change::Ip(change)]);
    applied.with_context(|| format!("cannot set the address {address}"))
}

/// Removes those of the last router in this container.
pub fn forget_anchored() -> Result<()> {
    let interfaces = nix::ifaddrs::getifaddrs().context("cannot list the addresses")?;
    let addresses =
        interfaces.filter_map(|interface| Some(interface.address?.as_sockaddr_in()?.ip()));
    let mut anchored = addresses.filter(|&address| prefix_number(address, ONE_ADDRESS).is_some());
    anchored.try_for_each(|address| set_anchored(address, false))
}
