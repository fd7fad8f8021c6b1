//! The system calls that have no safe wrapper. This is the crate's only `unsafe` code.
#![allow(unsafe_code)]

use std::io::{self, IoSliceMut};
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use nix::errno::Errno;
use nix::sys::socket::{self, ControlMessageOwned, LinkAddr, MsgFlags, SockaddrLike};
use nix::unistd::{ForkResult, Pid};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

/// The bit of `CAP_NET_RAW` in a set of capabilities.
pub const NET_RAW: u32 = 1 << 13;

/// Gives the child's id in the parent, and `None` in the child.
pub fn fork() -> io::Result<Option<Pid>> {
    // SAFETY: only the supervisor and the init call this. Each is entered first thing in `main`
    // and never starts a thread, so the child inherits no lock that another thread holds.
    match unsafe { nix::unistd::fork() }? {
        ForkResult::Parent { child } => Ok(Some(child)),
        ForkResult::Child => Ok(None),
    }
}

/// Closes what the user's shell left open, such as a lock or a pipe that someone waits on.
/// A kernel before 5.9 leaves them.
pub fn close_inherited() {
    // SAFETY: this runs first thing in `main`, when no value owns a descriptor above 2.
    unsafe { libc::syscall(libc::SYS_close_range, 3, u32::MAX, 0) };
}

/// Gives up, for good, every capability that is not in `kept`.
pub fn keep_capabilities(kept: u32) -> io::Result<()> {
    const VERSION_3: u32 = 0x2008_0522;
    let is_dropped = |&bit: &u32| kept.checked_shr(bit).is_none_or(|rest| rest & 1 == 0);
    for bit in (0..64).filter(is_dropped) {
        // SAFETY: this request takes only integers.
        if unsafe { libc::prctl(libc::PR_CAPBSET_DROP, libc::c_ulong::from(bit), 0, 0, 0) } != 0 {
            // Past the last capability, or without the right to narrow the bounding set, which
            // no_new_privs then makes harmless.
            break;
        }
    }
    let mut header = [VERSION_3, 0];
    let effective_permitted_inheritable = [[kept, kept, 0], [0; 3]];
    // SAFETY: the arrays have the layouts of a version 3 header and its two data records.
    Errno::result(unsafe {
        libc::syscall(
            libc::SYS_capset,
            header.as_mut_ptr(),
            effective_permitted_inheritable.as_ptr(),
        )
    })?;
    Ok(nix::sys::prctl::set_no_new_privs()?)
}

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
