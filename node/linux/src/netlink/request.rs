//! The requests about links that are sent to the kernel, as `rtnetlink(7)` lays them out.

use std::os::fd::{AsRawFd, BorrowedFd};

use netlink_packet_core::{
    DefaultNla, Emitable, NLM_F_ACK, NLM_F_CREATE, NLM_F_DUMP, NLM_F_EXCL, NLM_F_REQUEST,
    NetlinkHeader,
};

/// From `linux/veth.h`.
const VETH_INFO_PEER: u16 = 1;

/// One end of a veth that is to be made.
pub struct Interface {
    pub ifindex: u32,
    pub name: String,
    pub mac: [u8; 6],
}

pub enum Change<'a> {
    /// The near end is made up. The far end, in the given namespace, is made down: the kernel
    /// refuses to raise it before the pair is whole.
    AddVeth {
        near: Interface,
        far: Interface,
        far_namespace: BorrowedFd<'a>,
    },
    SetUp {
        ifindex: u32,
        up: bool,
    },
}

pub(super) struct Request {
    message_type: u16,
    flags: u16,
    payload: Vec<u8>,
}

impl Request {
    pub fn get_link(ifindex: u32) -> Request {
        Request { message_type: libc::RTM_GETLINK, flags: 0, payload: link(ifindex, None) }
    }

    pub fn get_all_links() -> Request {
        Request { flags: NLM_F_DUMP, ..Request::get_link(0) }
    }

    /// Appends the request.
    pub fn encode(&self, out: &mut Vec<u8>) {
        let mut header = NetlinkHeader::default();
        header.length = (header.buffer_len() + self.payload.len()) as u32;
        header.message_type = self.message_type;
        header.flags = NLM_F_REQUEST | self.flags;
        append(out, &header);
        out.extend_from_slice(&self.payload);
    }
}

impl Change<'_> {
    pub(super) fn request(&self) -> Request {
        match self {
            Change::SetUp { ifindex, up } => Request {
                message_type: libc::RTM_SETLINK,
                flags: NLM_F_ACK,
                payload: link(*ifindex, Some(*up)),
            },
            Change::AddVeth { near, far, far_namespace } => Request {
                message_type: libc::RTM_NEWLINK,
                flags: NLM_F_ACK | NLM_F_CREATE | NLM_F_EXCL,
                payload: veth(near, far, *far_namespace),
            },
        }
    }
}

fn veth(near: &Interface, far: &Interface, far_namespace: BorrowedFd<'_>) -> Vec<u8> {
    let mut peer = new_link(far, None);
    put(&mut peer, libc::IFLA_NET_NS_FD, &far_namespace.as_raw_fd().to_ne_bytes());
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

/// A `struct ifinfomsg`. With `None` it leaves the link up or down as it is.
fn link(ifindex: u32, up: Option<bool>) -> Vec<u8> {
    let up_flag = libc::IFF_UP as u32;
    let any_family_and_type = 0;
    let flags = if up == Some(true) { up_flag } else { 0 };
    let flags_to_change = if up.is_some() { up_flag } else { 0 };
    [any_family_and_type, ifindex, flags, flags_to_change].map(u32::to_ne_bytes).concat()
}

/// Appends an attribute.
fn put(out: &mut Vec<u8>, kind: u16, value: &[u8]) {
    append(out, &DefaultNla::new(kind, value.to_vec()));
}

fn append(out: &mut Vec<u8>, part: &impl Emitable) {
    let start = out.len();
    out.resize(start + part.buffer_len(), 0);
    part.emit(&mut out[start..]);
}
