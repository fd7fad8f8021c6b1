//! The veth pairs. Each is made with both ends already inside their containers.

use std::io;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use icn_adapter::scope::interface_name;
use icn_agent::Interfaces;
use icn_control::addresses::{link_address, link_block};
use icn_linux::netlink::{Change, Interface, IpChange, LOOPBACK, Netlink};
use icn_linux::sys;
use icn_network::{End, Wiring, interrupt};
use icn_topology::{PerLink, PerRouter, RouterId};

use super::Progress;
use super::containers::{AT_ONCE, Containers, is_own_namespace};
use super::socket::PATIENCE;
use crate::container::{Handle, Order};
use crate::shaping;

/// A foreign router has its interface's name and address on another, further in.
fn interface(end: End, is_foreign: bool) -> Interface {
    match is_foreign {
        true => helper_interface("wire", end.ifindex(), end),
        false => {
            Interface { ifindex: end.ifindex(), name: interface_name(end.port), mac: end.mac() }
        }
    }
}

/// No frame is sent to its address.
fn helper_interface(stem: &str, ifindex: u32, end: End) -> Interface {
    let mut mac = end.mac();
    mac[0] = 0x06;
    Interface { ifindex, name: format!("{stem}{}", end.port), mac }
}

/// Gives a foreign router its own interfaces, each with an address. They are joined to the wires
/// when it starts.
fn furnish(netlink: &Netlink, wiring: &Wiring, router: RouterId) -> io::Result<()> {
    netlink.apply(&[Change::SetUp { ifindex: LOOPBACK, up: true }])?;
    for &end in wiring.ports(router) {
        let Interfaces { wire, port, own: ifindex } = Interfaces::of_wire(end.ifindex());
        let (far, link) = (wiring.opposite(end), end.link.index());
        netlink.apply(&[
            Change::AddVeth {
                near: helper_interface("port", port, end),
                far: Interface { ifindex, ..interface(end, false) },
                far_namespace: None,
            },
            Change::NoArp { ifindex: wire },
            Change::SetUp { ifindex, up: true },
            Change::Ip(IpChange::AddAddress {
                ifindex,
                address: link_address(link, end.side).into(),
                length: link_block(link).length(),
            }),
            Change::Ip(IpChange::AddNeighbour {
                ifindex,
                address: link_address(link, far.side).into(),
                mac: far.mac(),
            }),
            Change::Ip(IpChange::Forward { ifindex }),
        ])?;
        sys::turn_off_checksum_offload(netlink.as_fd(), &interface_name(end.port))?;
        shaping::join_outward(netlink, end)?;
    }
    Ok(())
}

/// Returns once every link has a carrier, so that no cold start is timed waiting for one. Gives
/// each container's netlink socket.
pub fn wire(
    containers: &Containers,
    wiring: &Wiring,
    is_foreign: &PerRouter<bool>,
    progress: &mut dyn FnMut(Progress),
) -> Result<PerRouter<Netlink>> {
    let namespaces = containers.open_all(Handle::NetworkNamespace)?;
    for (router, namespace) in namespaces.iter_with_ids() {
        ensure!(
            !is_own_namespace(namespace, "net")?,
            "the container of router {} shares the host's network, so it is not safe to wire",
            containers.name(router)
        );
    }
    let sockets = containers.open_all(Handle::Netlink)?;
    let sockets: PerRouter<Netlink> = sockets.into_iter().map(Netlink::from).collect();
    let total = sockets.ids().map(|router| wiring.ports(router).len()).sum::<usize>() / 2;
    let mut done = 0;
    for (router, netlink) in sockets.iter_with_ids() {
        // A link is made by the first of its routers, and completed by the second.
        let change = |&end: &End| match wiring.opposite(end) {
            far if far.router > router => Change::AddVeth {
                near: interface(end, is_foreign[router]),
                far: interface(far, is_foreign[far.router]),
                far_namespace: Some(namespaces[far.router].as_fd()),
            },
            _ => {
                done += 1;
                Change::SetUp { ifindex: end.ifindex(), up: true }
            }
        };
        let changes: Vec<Change> = wiring.ports(router).iter().map(change).collect();
        netlink.apply(&changes).with_context(|| {
            let name = containers.name(router);
            format!("cannot make the links of router {name}, which needs the kernel's veth module")
        })?;
        progress(Progress { stage: "links", done, total });
        interrupt::check()?;
    }
    for (router, netlink) in sockets.iter_with_ids().filter(|&(router, _)| is_foreign[router]) {
        furnish(netlink, wiring, router).with_context(|| {
            let name = containers.name(router);
            format!("cannot make the interfaces of router {name}, which need {}", shaping::MODULES)
        })?;
        interrupt::check()?;
    }
    let began = Instant::now();
    for (router, netlink) in sockets.iter_with_ids() {
        while netlink.carriers(&ifindexes(wiring.ports(router)))?.iter().any(|&c| c != Some(true)) {
            let name = containers.name(router);
            ensure!(began.elapsed() < PATIENCE, "a link of router {name} gets no carrier");
            interrupt::check()?;
            std::thread::sleep(Duration::from_millis(1));
        }
    }
    Ok(sockets)
}

/// Makes one more link between two of our own routers, unless it is there already.
pub fn add_link(containers: &Containers, [near, far]: [End; 2]) -> Result<()> {
    let netlink = |end: End| containers.open(end.router, Handle::Netlink).map(Netlink::from);
    let far_namespace = containers.open(far.router, Handle::NetworkNamespace)?;
    let (far_socket, up) = (netlink(far)?, Change::SetUp { ifindex: far.ifindex(), up: true });
    let pair = Change::AddVeth {
        near: interface(near, false),
        far: interface(far, false),
        far_namespace: Some(far_namespace.as_fd()),
    };
    match netlink(near)?.apply(&[pair]) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
        _ => far_socket.apply(&[up]),
    }
    .context("cannot make the link")
}

fn ifindexes(ends: &[End]) -> Vec<u32> {
    ends.iter().map(|end| end.ifindex()).collect()
}

/// By link: whether the kernel says that it has a carrier, or `None` if the veth is gone.
pub fn carriers(containers: &Containers, wiring: &Wiring) -> Result<PerLink<Option<bool>>> {
    let mut carriers = Vec::new();
    for chunk in containers.all().chunks(AT_ONCE) {
        let answers = containers.try_order(chunk, Order::Open(Handle::Netlink))?;
        for (&router, answer) in chunk.iter().zip(answers) {
            let mut ends = wiring.ports(router).to_vec();
            ends.retain(|end| end.side == 0);
            let found = match answer.and_then(|(_, socket)| socket) {
                Some(socket) => Netlink::from(socket).carriers(&ifindexes(&ends))?,
                None => vec![None; ends.len()],
            };
            carriers.extend(ends.iter().map(|end| end.link).zip(found));
        }
    }
    carriers.sort_unstable();
    Ok(carriers.into_iter().map(|(_, carrier)| carrier).collect())
}
