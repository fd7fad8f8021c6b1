//! Counts the packets whose hop limit runs out here, as that of a packet in a loop does in the end.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

use icn_control::log::Counters;
use icn_linux::filter::{self, Step};
use icn_linux::sys;
use icn_wire::MAX_FRAME;
use nix::sys::socket::{
    AddressFamily, MsgFlags, SockFlag, SockType, recv, setsockopt, socket, sockopt,
};

use super::host;
use super::packet::IpPacket;

const ETHERNET_HEADER: usize = libc::ETH_HLEN as usize;
const V4_HOP_LIMIT: u32 = ETHERNET_HEADER as u32 + 8;
const V6_HOP_LIMIT: u32 = ETHERNET_HEADER as u32 + 7;
/// The kernel grants as much of this as `net.core.rmem_max` allows, and uses only what is queued.
const BUFFER_BYTES: usize = 4 << 20;

pub struct Expiry(OwnedFd);

impl Expiry {
    pub fn open() -> io::Result<Expiry> {
        let socket = socket(AddressFamily::Packet, SockType::Raw, SockFlag::SOCK_CLOEXEC, None)?;
        let last_hop_for_the_kernel = filter::assemble(&[
            Step::PacketType,
            Step::DropUnless(libc::PACKET_HOST.into()),
            Step::EtherType,
            Step::SkipUnless(libc::ETH_P_IP as u32, 3),
            Step::Byte(V4_HOP_LIMIT),
            Step::DropUnless(1),
            Step::Keep,
            Step::DropUnless(libc::ETH_P_IPV6 as u32),
            Step::Byte(V6_HOP_LIMIT),
            Step::DropUnless(1),
            Step::Keep,
        ]);
        setsockopt(&socket, sockopt::RcvBuf, &BUFFER_BYTES)?;
        sys::attach_filter(socket.as_fd(), &last_hop_for_the_kernel)?;
        sys::listen_to_arrivals(socket.as_fd(), 0)?;
        Ok(Expiry(socket))
    }

    /// Adds those since the last call. What the socket had no room for may or may not have expired.
    pub fn count(&self, counters: &mut Counters) -> io::Result<()> {
        let mut frame = [0; MAX_FRAME];
        while let Ok(length) = recv(self.0.as_raw_fd(), &mut frame, MsgFlags::MSG_DONTWAIT) {
            let packet = IpPacket::decode(frame.get(ETHERNET_HEADER..length).unwrap_or_default());
            counters.expired += u64::from(packet.is_ok_and(|packet| {
                !packet.destination.is_multicast() && !host::holds(packet.destination)
            }));
        }
        counters.socket_drops += u64::from(sys::take_packet_drops(self.0.as_fd())?);
        Ok(())
    }
}

impl AsFd for Expiry {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
