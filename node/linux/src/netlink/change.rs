//! The changes that can be asked of the kernel, and the requests for those that concern links.

use std::os::fd::{AsRawFd, BorrowedFd};

use netlink_packet_core::{NLM_F_ACK, NLM_F_CREATE, NLM_F_EXCL};

use super::ip::IpChange;
use super::request::{Request, link, put, words};
use super::route::RouteChange;
use super::traffic::TrafficChange;

/// From `linux/veth.h`.
const VETH_INFO_PEER: u16 = 1;

/// One end of a veth that is to be made.
pub struct Interface {
    pub ifindex: u32,
    pub name: String,
    pub mac: [u8; 6],
}

pub enum Change<'a> {
    /// The near end is made up. The far end, in the given namespace or else in this one, is made down: the kernel
    /// refuses to raise it before the pair is whole.
    AddVeth {
        near: Interface,
        far: Interface,
        far_namespace: Option<BorrowedFd<'a>>,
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
    let mut link_info = Vec::new();
    put(&mut link_info, libc::IFLA_INFO_KIND, b"veth\0");
    put(&mut link_info, libc::IFLA_INFO_DATA, &veth_data);
    let mut payload = new_link(near, Some(true));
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
