//! Packet sockets, and descriptors that are watched or passed on.

use std::io::{self, IoSliceMut};
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use nix::errno::Errno;
use nix::sys::socket::{self, ControlMessageOwned, LinkAddr, MsgFlags, SockaddrLike};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use crate::filter::{self, Step};

/// Has tokio watch a descriptor for input.
pub fn watch(source: BorrowedFd<'_>) -> io::Result<AsyncFd<OwnedFd>> {
    let copy = source.try_clone_to_owned()?;
    // SAFETY: the `AsyncFd` owns the copy, so it stays open and the same for as long as that lives.
    Ok(unsafe { AsyncFd::register_with_interest(copy, Interest::READABLE) }?)
}

/// The address of an interface, or with index 0 of them all, for a packet socket.
pub fn link_address(ether_type: u16, ifindex: u32) -> io::Result<LinkAddr> {
    let address = libc::sockaddr_ll {
        sll_family: libc::AF_PACKET as u16,
        sll_protocol: ether_type.to_be(),
        sll_ifindex: ifindex as i32,
        sll_hatype: 0,
        sll_pkttype: 0,
        sll_halen: 0,
        sll_addr: [0; 8],
    };
    // SAFETY: the pointer is to a whole `sockaddr_ll`, which is copied.
    unsafe { LinkAddr::from_raw((&raw const address).cast(), Some(LinkAddr::size())) }
        .ok_or(Errno::EINVAL.into())
}

/// The frames that a packet socket had no room for since the last call.
pub fn take_packet_drops(socket: BorrowedFd<'_>) -> io::Result<u32> {
    let mut statistics = libc::tpacket_stats { tp_packets: 0, tp_drops: 0 };
    let mut length = size_of_val(&statistics) as libc::socklen_t;
    // SAFETY: the kernel writes at most `length` bytes, which is the size of `statistics`.
    Errno::result(unsafe {
        libc::getsockopt(
            socket.as_raw_fd(),
            libc::SOL_PACKET,
            libc::PACKET_STATISTICS,
            (&raw mut statistics).cast(),
            &mut length,
        )
    })?;
    Ok(statistics.tp_drops)
}

/// Reads from a Unix socket, and takes the descriptor that came with the bytes, if one did.
pub fn receive_with_descriptor(
    socket: BorrowedFd<'_>,
    buffer: &mut [u8],
) -> io::Result<(usize, Option<OwnedFd>)> {
    let mut space = nix::cmsg_space!(std::os::fd::RawFd);
    let mut parts = [IoSliceMut::new(buffer)];
    let flags = MsgFlags::MSG_CMSG_CLOEXEC;
    let message = socket::recvmsg::<()>(socket.as_raw_fd(), &mut parts, Some(&mut space), flags)?;
    let mut descriptor = None;
    for control in message.cmsgs()? {
        if let ControlMessageOwned::ScmRights(received) = control {
            for raw in received {
                // SAFETY: the kernel has just made this descriptor, and nothing else knows it.
                descriptor = Some(unsafe { OwnedFd::from_raw_fd(raw) });
            }
        }
    }
    Ok((message.bytes, descriptor))
}

/// Has a socket take only the packets for which a classic BPF program returns more than zero.
pub fn attach_filter(socket: BorrowedFd<'_>, program: &[libc::sock_filter]) -> io::Result<()> {
    let length = u16::try_from(program.len()).map_err(|_| Errno::EINVAL)?;
    let program = libc::sock_fprog { len: length, filter: program.as_ptr().cast_mut() };
    // SAFETY: the record points to `length` instructions, which the kernel only copies.
    Errno::result(unsafe {
        libc::setsockopt(
            socket.as_raw_fd(),
            libc::SOL_SOCKET,
            libc::SO_ATTACH_FILTER,
            (&raw const program).cast(),
            size_of_val(&program) as libc::socklen_t,
        )
    })?;
    Ok(())
}

/// Makes the interface, in the socket's namespace, compute its checksums and cut its segments. A
/// veth would leave both undone, which only the kernel at its far end could make up for.
pub fn turn_off_checksum_offload(socket: BorrowedFd<'_>, interface: &str) -> io::Result<()> {
    const SET_TRANSMIT_CHECKSUM: u32 = 0x17;
    let mut command_and_value = [SET_TRANSMIT_CHECKSUM, 0];
    let mut request = libc::ifreq {
        ifr_name: [0; libc::IFNAMSIZ],
        ifr_ifru: libc::__c_anonymous_ifr_ifru { ifru_data: command_and_value.as_mut_ptr().cast() },
    };
    for (place, byte) in request.ifr_name[..libc::IFNAMSIZ - 1].iter_mut().zip(interface.bytes()) {
        *place = byte as libc::c_char;
    }
    // SAFETY: the request holds a name that ends in a zero, and points to a `struct ethtool_value`.
    Errno::result(unsafe {
        libc::ioctl(socket.as_raw_fd(), libc::SIOCETHTOOL as _, &raw mut request)
    })?;
    Ok(())
}

/// Starts delivery of every frame that arrives on an interface, or with index 0 on any interface of
/// the socket's namespace.
pub fn listen_to_arrivals(socket: BorrowedFd<'_>, ifindex: u32) -> io::Result<()> {
    let on: libc::c_int = 1;
    // SAFETY: the pointer and the length describe `on`, which outlives the call.
    Errno::result(unsafe {
        libc::setsockopt(
            socket.as_raw_fd(),
            libc::SOL_PACKET,
            libc::PACKET_IGNORE_OUTGOING,
            (&raw const on).cast(),
            size_of_val(&on) as libc::socklen_t,
        )
    })?;
    listen(socket, ifindex)
}

/// Starts delivery of every frame that leaves by any interface of the socket's namespace.
pub fn listen_to_departures(socket: BorrowedFd<'_>) -> io::Result<()> {
    let outgoing = [Step::PacketType, Step::DropUnless(libc::PACKET_OUTGOING.into()), Step::Keep];
    attach_filter(socket, &filter::assemble(&outgoing))?;
    listen(socket, 0)
}

fn listen(socket: BorrowedFd<'_>, ifindex: u32) -> io::Result<()> {
    let every_type = libc::ETH_P_ALL as u16;
    Ok(socket::bind(socket.as_raw_fd(), &link_address(every_type, ifindex)?)?)
}
