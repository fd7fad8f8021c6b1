//! The veth pair that joins a router to the programs of its own container.
//!
//! To the kernel, `host` is a link that has a multicast router at its far end. The router reads and
//! writes at that end, `hostport`.

use std::io;
use std::net::{IpAddr, UdpSocket};
use std::os::fd::AsFd;

use icn_control::IpSetup;
use icn_linux::netlink::{
    Change, Family, Interface, IpChange, LOOPBACK, Netlink, RouteChange, Way,
};
use icn_linux::sys;
use icn_wire::Block;

/// Above the index of every link's interface.
pub const HOST: u32 = 1 << 30;
pub const HOST_PORT: u32 = HOST + 1;
const NAME: &str = "host";
const MAC: [u8; 6] = [0x0a, 0, 0, 0, 0, 1];
const PORT_MAC: [u8; 6] = [0x0a, 0, 0, 0, 0, 2];
/// Below that of the route to all groups which IPv6 gives each interface.
const GROUPS_METRIC: u32 = 20;

pub fn families(setup: IpSetup) -> &'static [Family] {
    if setup.has_ipv6 { &[Family::V4, Family::V6] } else { &[Family::V4] }
}

/// The last router in this container may have made it.
pub fn make(netlink: &Netlink, setup: IpSetup) -> io::Result<()> {
    let pair = Change::AddVeth {
        near: Interface { ifindex: HOST_PORT, name: format!("{NAME}port"), mac: PORT_MAC },
        far: Interface { ifindex: HOST, name: NAME.to_owned(), mac: MAC },
        far_namespace: None,
    };
    match netlink.apply(&[pair]) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
        made => made?,
    }
    let mut changes = vec![Change::NoArp { ifindex: HOST }];
    changes.extend([LOOPBACK, HOST].map(|ifindex| Change::SetUp { ifindex, up: true }));
    for &family in families(setup) {
        let source = setup.addresses().toward(family.unspecified());
        let length = Block::only(source).length();
        let destination = match family {
            Family::V4 => Block::around([224, 0, 0, 0], 4),
            Family::V6 => Block::around([0xff00_u16, 0, 0, 0, 0, 0, 0, 0], 8),
        };
        changes.push(Change::Ip(IpChange::AddAddress { ifindex: HOST, address: source, length }));
        changes.push(Change::Route(RouteChange::Set {
            destination,
            metric: GROUPS_METRIC,
            way: Way::Out(HOST),
            source,
        }));
    }
    netlink.apply(&changes)?;
    sys::turn_off_checksum_offload(netlink.as_fd(), NAME)
}

/// What is sent at [`HOST_PORT`] to give the kernel this packet.
pub fn frame(packet: &[u8]) -> Vec<u8> {
    let is_v4 = packet.first().is_some_and(|byte| byte >> 4 == 4);
    let ether_type = if is_v4 { libc::ETH_P_IP } else { libc::ETH_P_IPV6 } as u16;
    [&MAC[..], &PORT_MAC, &ether_type.to_be_bytes(), packet].concat()
}

/// Whether the container has this address, whoever gave it. Only then can a socket be bound to it.
pub fn holds(address: IpAddr) -> bool {
    UdpSocket::bind((address, 0)).is_ok()
}
