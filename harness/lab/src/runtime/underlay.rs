//! A host's VXLAN tunnels to the lab's other hosts.
//!
//! A router's end of a cut link is a veth like any other. Its peer is in a network namespace of the
//! agent's, where the kernel joins it to a VXLAN interface. So the router has a whole MTU of its own,
//! and the tunnels end with the agent, as does the firewall that guards them.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek};
use std::net::Ipv4Addr;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, anyhow};
use icn_linux::netlink::{Change, Firewall, Interface, Netlink, Tunnel};
use icn_linux::sys;
use icn_network::End;
use icn_node::daemon;
use icn_wire::MAX_FRAME;
use nix::sched::{CloneFlags, unshare};
use nix::sys::socket::{LinkAddr, MsgFlags, bind, recvfrom, sendto};
use serde::{Deserialize, Serialize};

use crate::{ip, shaping};

/// The bytes that VXLAN adds to a frame's payload.
pub const OVERHEAD: usize = 50;
/// Added to the index of a router's interface. Those of a foreign router lie below.
const PEER_INDEX: u32 = 3 << 24;
const TUNNEL_INDEX: u32 = 4 << 24;
const PEER: &str = "peer";
const TUNNEL: &str = "tunl";
/// Above the VXLAN id of every link, and below the index of every interface of one.
const PROBE_ID: u32 = 0xf0_0000;
const PROBE_INDEX: u32 = 1000;
/// Kept for local experiments.
const PROBE_TYPE: u16 = 0x88b5;
const SMALL_FRAME: usize = 60;

pub struct Underlay {
    /// Of each host, by its number.
    addresses: Vec<Ipv4Addr>,
    here: usize,
    port: u16,
    namespace: File,
    /// In that namespace, as is `probes`.
    netlink: Mutex<Netlink>,
    probes: OwnedFd,
    /// The counters of its interfaces.
    counters: Mutex<File>,
    _firewall: Firewall,
}

/// A frame that has come through a tunnel.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Probe {
    pub from: usize,
    pub is_full: bool,
}

/// The frames of one end of a cut link, since it was made.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Passed {
    pub sent: u64,
    /// By this host, even if the router then had no carrier.
    pub received: u64,
}

impl Underlay {
    /// `here` must be the place of this host's own address.
    pub fn open(addresses: Vec<Ipv4Addr>, here: usize, port: u16) -> Result<Underlay> {
        let _firewall = Firewall::admit_only(&format!("icn-harness-{port}"), port, &addresses)
            .context(
                "cannot close the VXLAN port to other hosts, which needs nftables and Linux 5.12",
            )?;
        let made = std::thread::spawn(make_namespace)
            .join()
            .map_err(|_| anyhow!("a thread has panicked"))?;
        let (namespace, netlink, probes, counters) =
            made.context("cannot make a namespace for the tunnels")?;
        let underlay = Underlay {
            addresses,
            here,
            port,
            namespace,
            netlink: Mutex::new(netlink),
            probes,
            counters: Mutex::new(counters),
            _firewall,
        };
        for peer in underlay.peers() {
            let interface = interface("probe", PROBE_INDEX + peer as u32, here);
            underlay.add_tunnel(interface, PROBE_ID + (here + peer) as u32, peer).with_context(|| {
                format!("cannot make a tunnel, which needs the kernel's vxlan module and UDP port {port}")
            })?;
        }
        Ok(underlay)
    }

    fn peers(&self) -> impl Iterator<Item = usize> {
        (0..self.addresses.len()).filter(|&host| host != self.here)
    }

    fn add_tunnel(&self, interface: Interface, id: u32, peer: usize) -> io::Result<()> {
        let remote = *self.addresses.get(peer).ok_or(ErrorKind::AddrNotAvailable)?;
        let tunnel = Tunnel { id, local: self.addresses[self.here], remote, port: self.port };
        Netlink::open()?.apply(&[Change::AddVxlan {
            interface,
            tunnel,
            namespace: self.namespace.as_fd(),
        }])
    }

    /// Gives a router, whose socket this is, its end of a link to that host. A part that is there already is kept.
    pub fn connect(
        &self,
        router: &Netlink,
        near: Interface,
        end: End,
        peer: usize,
    ) -> io::Result<()> {
        let (outer, tunnel) = (end.ifindex() + PEER_INDEX, end.ifindex() + TUNNEL_INDEX);
        let far = interface(PEER, outer, self.here);
        unless_there(router.apply(&[Change::AddVeth {
            near,
            far,
            far_namespace: Some(self.namespace.as_fd()),
        }]))?;
        unless_there(self.add_tunnel(
            interface(TUNNEL, tunnel, self.here),
            end.link.index() as u32 + 1,
            peer,
        ))?;
        let netlink = self.netlink.lock().unwrap_or_else(PoisonError::into_inner);
        shaping::join(&netlink, outer, tunnel)?;
        shaping::join(&netlink, tunnel, outer)?;
        netlink.apply(&[Change::SetUp { ifindex: outer, up: true }])
    }

    /// What has passed each of these ends.
    pub fn count(&self, ends: &[End]) -> io::Result<Vec<Passed>> {
        let mut file = self.counters.lock().unwrap_or_else(PoisonError::into_inner);
        file.rewind()?;
        let table = io::read_to_string(&*file)?;
        // After an interface's name come the bytes that it has received, and then the frames.
        let arrivals = table.lines().filter_map(|line| {
            let (name, numbers) = line.split_once(':')?;
            Some((name.trim(), numbers.split_whitespace().nth(1)?.parse().ok()?))
        });
        let arrivals: BTreeMap<&str, u64> = arrivals.collect();
        let at = |stem, ifindex| {
            arrivals.get(&*interface(stem, ifindex, self.here).name).copied().unwrap_or(0)
        };
        let passed = |end: &End| Passed {
            sent: at(PEER, end.ifindex() + PEER_INDEX),
            received: at(TUNNEL, end.ifindex() + TUNNEL_INDEX),
        };
        Ok(ends.iter().map(passed).collect())
    }

    /// Sends a small frame and a full one to every other host, and gives those that have come from them.
    pub fn probe(&self) -> io::Result<BTreeSet<Probe>> {
        let (socket, mut frame) = (self.probes.as_raw_fd(), [0; MAX_FRAME]);
        frame[..6].fill(0xff);
        frame[6] = 0x02;
        frame[12..14].copy_from_slice(&PROBE_TYPE.to_be_bytes());
        for peer in self.peers() {
            let address = sys::link_address(PROBE_TYPE, PROBE_INDEX + peer as u32)?;
            for length in [SMALL_FRAME, MAX_FRAME] {
                // One that cannot be sent is missed at the other end.
                let _ = sendto(socket, &frame[..length], &address, MsgFlags::MSG_DONTWAIT);
            }
        }
        let mut heard = BTreeSet::new();
        while let Ok((length, Some(from))) = recvfrom::<LinkAddr>(socket, &mut frame) {
            let from = from.ifindex().wrapping_sub(PROBE_INDEX as usize);
            heard.insert(Probe { from, is_full: length == MAX_FRAME });
        }
        Ok(heard)
    }
}

/// It moves the calling thread there.
fn make_namespace() -> io::Result<(File, Netlink, OwnedFd, File)> {
    unshare(CloneFlags::CLONE_NEWNET)?;
    if ip::host_has_ipv6() {
        fs::write(ip::setting_path("net.ipv6.conf.default.disable_ipv6"), "1")?;
    }
    let probes = daemon::packet_socket()?;
    nix::fcntl::fcntl(&probes, nix::fcntl::F_SETFL(nix::fcntl::OFlag::O_NONBLOCK))?;
    bind(probes.as_raw_fd(), &sys::link_address(PROBE_TYPE, 0)?)?;
    Ok((
        File::open("/proc/thread-self/ns/net")?,
        Netlink::open()?,
        probes,
        File::open("/proc/thread-self/net/dev")?,
    ))
}

/// VXLAN drops a frame that comes from its own address, so this is one that no sender has.
fn interface(stem: &str, ifindex: u32, host: usize) -> Interface {
    let [a, b, c, d] = ifindex.to_be_bytes();
    Interface { ifindex, name: format!("{stem}{ifindex}"), mac: [0x0a, host as u8, a, b, c, d] }
}

pub fn unless_there(made: io::Result<()>) -> io::Result<()> {
    made.or_else(|error| if error.kind() == ErrorKind::AlreadyExists { Ok(()) } else { Err(error) })
}
