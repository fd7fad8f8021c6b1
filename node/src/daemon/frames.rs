//! One packet socket for all of a router's links.

use std::io;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};

use nix::errno::Errno;
use nix::sys::socket::{
    AddressFamily, LinkAddr, MsgFlags, SockFlag, SockType, bind, getsockopt, recvfrom, sendto,
    setsockopt, socket, sockopt,
};
use tokio::io::unix::AsyncFd;

use crate::control::Port;
use crate::sys;
use crate::wire::{ETHER_TYPE, MAX_FRAME};

/// The kernel grants as much of this as `net.core.rmem_max` allows, and uses only what is queued.
const WANTED_BUFFER: usize = 16 << 20;
/// What the kernel charges to the buffer for a full frame, rounded up.
const FRAME_CHARGE: usize = 2560;
/// Frames read in one turn, so that hellos and acknowledgements go out during a flood.
const TURN: usize = 512;
/// A buffer that held fewer frames than this was not full, so nothing was dropped.
const SURELY_ROOM: usize = 8;

/// A raw socket that receives nothing until it is bound. Binding one that was opened with a
/// protocol would wait some ten milliseconds for the kernel to unhook it.
pub(crate) fn packet_socket() -> io::Result<OwnedFd> {
    Ok(socket(AddressFamily::Packet, SockType::Raw, SockFlag::SOCK_CLOEXEC, None)?)
}

pub(super) struct FrameSocket {
    socket: AsyncFd<OwnedFd>,
    /// By port.
    addresses: Vec<LinkAddr>,
    capacity: usize,
}

pub(super) struct Drained {
    /// The turn ended before the frames did.
    pub more: bool,
    pub drops: u64,
}

impl FrameSocket {
    pub fn open() -> io::Result<FrameSocket> {
        let socket = packet_socket()?;
        nix::fcntl::fcntl(&socket, nix::fcntl::F_SETFL(nix::fcntl::OFlag::O_NONBLOCK))?;
        setsockopt(&socket, sockopt::RcvBuf, &WANTED_BUFFER)?;
        setsockopt(&socket, sockopt::SndBuf, &WANTED_BUFFER)?;
        bind(socket.as_raw_fd(), &sys::link_address(ETHER_TYPE, 0)?)?;
        Ok(FrameSocket {
            capacity: getsockopt(&socket, sockopt::RcvBuf)? / FRAME_CHARGE,
            socket: sys::watch(socket.as_fd())?,
            addresses: Vec::new(),
        })
    }

    /// How many frames can wait before the kernel drops one.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn set_ports(&mut self, ifindexes: impl Iterator<Item = u32>) -> io::Result<()> {
        let addresses = ifindexes.map(|ifindex| sys::link_address(ETHER_TYPE, ifindex));
        self.addresses = addresses.collect::<io::Result<_>>()?;
        Ok(())
    }

    /// Waits for a frame to arrive. It does not return again for those that are already there.
    pub async fn arrival(&self) -> io::Result<()> {
        self.socket.readable().await.map(|mut ready| ready.clear_ready())
    }

    /// Gives each waiting frame with the index of its interface.
    pub fn drain(&self, mut take: impl FnMut(u32, &[u8])) -> io::Result<Drained> {
        // One byte over, so that a frame that is too long is seen to be.
        let mut frame = [0; MAX_FRAME + 1];
        let mut count = 0;
        while count < TURN {
            match recvfrom::<LinkAddr>(self.socket.as_raw_fd(), &mut frame) {
                Ok((length, Some(from))) => take(from.ifindex() as u32, &frame[..length]),
                Ok((_, None)) | Err(Errno::EINTR | Errno::ENETDOWN) => {}
                Err(Errno::EAGAIN) => break,
                Err(error) => return Err(error.into()),
            }
            count += 1;
        }
        let drops = match count {
            ..SURELY_ROOM => 0,
            _ => sys::take_packet_drops(self.socket.as_fd())?,
        };
        Ok(Drained { more: count == TURN, drops: drops.into() })
    }

    /// Gives `false` if the kernel refused the frame, as it does on a link that is down.
    pub fn send(&self, port: Port, frame: &[u8]) -> bool {
        self.addresses.get(usize::from(port)).is_some_and(|address| {
            sendto(self.socket.as_raw_fd(), frame, address, MsgFlags::empty()).is_ok()
        })
    }
}
