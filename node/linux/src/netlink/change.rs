//! The changes that can be asked of the kernel, and the requests for those that concern links.

use std::net::Ipv4Addr;
use std::os::fd::{AsRawFd, BorrowedFd};

use netlink_packet_core::{NLM_F_ACK, NLM_F_CREATE, NLM_F_EXCL};

use super::ip::IpChange;
use super::request::{Request, link, put, words};
use super::route::RouteChange;
use super::traffic::TrafficChange;

/// From `linux/veth.h`.
const VETH_INFO_PEER: u16 = 1;
/// From `linux/if_link.h`.
const VXLAN_ID: u16 = 1;
const VXLAN_REMOTE: u16 = 2;
const VXLAN_LOCAL: u16 = 4;
const VXLAN_LEARNING: u16 = 7;
const VXLAN_PORT: u16 = 15;

/// One end of a link that is to be made.
pub struct Interface {
    pub ifindex: u32,
    pub name: String,
    pub mac: [u8; 6],
}

/// Where a VXLAN interface sends its frames, from the namespace of the socket that made it.
#[derive(Clone, Copy)]
pub struct Tunnel {
    pub id: u32,
    pub local: Ipv4Addr,
    pub remote: Ipv4Addr,
    pub port: u16,
}

pub enum Change<'a> {
    /// The near end is made up. The far end, in the given namespace or else in this one, is made down: the kernel
    /// refuses to raise it before the pair is whole.
    AddVeth {
        near: Interface,
        far: Interface,
        far_namespace: Option<BorrowedFd<'a>>,
    },
    /// It is made up, and directly in the given namespace.
    AddVxlan {
        interface: Interface,
        tunnel: Tunnel,
        namespace: BorrowedFd<'a>,
    },
    SetUp {
        ifindex: u32,
        up: bool,
    },
    /// The interface answers no ARP request.
    NoArp {
        ifindex: u32,
    },
    /// It also makes the kernel forget the interface's neighbours.
    SetMac {
        ifindex: u32,
        mac: [u8; 6],
    },
    Ip(IpChange),
    Route(RouteChange),
    Traffic(TrafficChange),
}

impl Change<'_> {
    pub(super) fn request(&self) -> Request {
        match self {
            Change::SetUp { ifindex, up } => Request {
                message_type: libc::RTM_SETLINK,
                flags: NLM_F_ACK,
                payload: link(*ifindex, Some(*up)),
            },
            Change::NoArp { ifindex } => Request {
                message_type: libc::RTM_SETLINK,
                flags: NLM_F_ACK,
                payload: words([0, *ifindex, libc::IFF_NOARP as u32, libc::IFF_NOARP as u32]),
            },
            Change::SetMac { ifindex, mac } => {
                let mut payload = link(*ifindex, None);
                put(&mut payload, libc::IFLA_ADDRESS, mac);
                Request { message_type: libc::RTM_SETLINK, flags: NLM_F_ACK, payload }
            }
            Change::Ip(change) => change.request(),
            Change::Route(change) => change.request(),
            Change::Traffic(change) => change.request(),
            Change::AddVeth { near, far, far_namespace } => Request {
                message_type: libc::RTM_NEWLINK,
                flags: NLM_F_ACK | NLM_F_CREATE | NLM_F_EXCL,
                payload: veth(near, far, *far_namespace),
            },
            Change::AddVxlan { interface, tunnel, namespace } => Request {
                message_type: libc::RTM_NEWLINK,
                flags: NLM_F_ACK | NLM_F_CREATE | NLM_F_EXCL,
                payload: vxlan(interface, tunnel, *namespace),
            },
        }
    }
}

fn veth(near: &Interface, far: &Interface, far_namespace: Option<BorrowedFd<'_>>) -> Vec<u8> {
    let mut peer = new_link(far, None);
    if let Some(namespace) = far_namespace {
        put(&mut peer, libc::IFLA_NET_NS_FD, &namespace.as_raw_fd().to_ne_bytes());
    }
    let mut veth_data = Vec::new();
    put(&mut veth_data, VETH_INFO_PEER, &peer);
    link_of_kind(near, b"veth\0", &veth_data)
}

fn vxlan(interface: &Interface, tunnel: &Tunnel, namespace: BorrowedFd<'_>) -> Vec<u8> {
    let mut data = Vec::new();
    put(&mut data, VXLAN_ID, &tunnel.id.to_ne_bytes());
    put(&mut data, VXLAN_REMOTE, &tunnel.remote.octets());
    put(&mut data, VXLAN_LOCAL, &tunnel.local.octets());
    put(&mut data, VXLAN_LEARNING, &[0]);
    put(&mut data, VXLAN_PORT, &tunnel.port.to_be_bytes());
    let mut payload = link_of_kind(interface, b"vxlan\0", &data);
    put(&mut payload, libc::IFLA_NET_NS_FD, &namespace.as_raw_fd().to_ne_bytes());
    payload
}

fn link_of_kind(interface: &Interface, kind: &[u8], data: &[u8]) -> Vec<u8> {
    let mut link_info = Vec::new();
    put(&mut link_info, libc::IFLA_INFO_KIND, kind);
    put(&mut link_info, libc::IFLA_INFO_DATA, data);
    let mut payload = new_link(interface, Some(true));
    put(&mut payload, libc::IFLA_LINKINFO, &link_info);
    payload
}

fn new_link(interface: &Interface, up: Option<bool>) -> Vec<u8> {
    let mut bytes = link(interface.ifindex, up);
    put(&mut bytes, libc::IFLA_IFNAME, format!("{}\0", interface.name).as_bytes());
    put(&mut bytes, libc::IFLA_ADDRESS, &interface.mac);
    // The default is a queue for each processor.
    put(&mut bytes, libc::IFLA_NUM_TX_QUEUES, &1_u32.to_ne_bytes());
    put(&mut bytes, libc::IFLA_NUM_RX_QUEUES, &1_u32.to_ne_bytes());
    bytes
}
