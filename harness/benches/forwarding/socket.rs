//! A packet socket that moves many frames with each system call. This is the benchmark's only
//! `unsafe` code.
#![allow(unsafe_code)]

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::{io, mem, ptr};

use icn_wire::{ETHER_TYPE, MAX_FRAME};
use nix::errno::Errno;
use nix::sys::socket::{setsockopt, sockopt};
use nix::sys::time::TimeVal;

pub const BATCH: usize = 64;
const ADDRESS_BYTES: libc::socklen_t = size_of::<libc::sockaddr_ll>() as libc::socklen_t;

pub struct Slot {
    address: libc::sockaddr_ll,
    length: usize,
    bytes: [u8; MAX_FRAME],
}

impl Slot {
    /// A frame that is to leave by this interface.
    pub fn new(ifindex: i32, frame: &[u8]) -> Slot {
        let mut bytes = [0; MAX_FRAME];
        bytes[..frame.len()].copy_from_slice(frame);
        Slot { address: address(ifindex), length: frame.len(), bytes }
    }

    pub fn batch(ifindex: i32, frame: &[u8]) -> Vec<Slot> {
        (0..BATCH).map(|_| Slot::new(ifindex, frame)).collect()
    }

    pub fn frame(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.length]
    }

    pub fn ifindex(&mut self) -> &mut i32 {
        &mut self.address.sll_ifindex
    }
}

fn address(ifindex: i32) -> libc::sockaddr_ll {
    // SAFETY: it is a record of integers.
    let blank: libc::sockaddr_ll = unsafe { mem::zeroed() };
    let (sll_family, sll_protocol) = (libc::AF_PACKET as u16, ETHER_TYPE.to_be());
    libc::sockaddr_ll { sll_family, sll_protocol, sll_ifindex: ifindex, ..blank }
}

pub struct Socket(OwnedFd);

impl Socket {
    /// Binds it to NDN's frames on every interface.
    pub fn bind(socket: OwnedFd) -> io::Result<Socket> {
        setsockopt(&socket, sockopt::RcvBuf, &(4 << 20))?;
        setsockopt(&socket, sockopt::ReceiveTimeout, &TimeVal::new(0, 100_000))?;
        let all = address(0);
        // SAFETY: the pointer is to a whole address of the length given.
        Errno::result(unsafe {
            libc::bind(socket.as_raw_fd(), (&raw const all).cast(), ADDRESS_BYTES)
        })?;
        Ok(Socket(socket))
    }

    /// Gives the slots that were filled. With `wait`, it waits a moment for the first frame.
    pub fn receive<'a>(&self, slots: &'a mut [Slot], wait: bool) -> io::Result<&'a mut [Slot]> {
        let flags = if wait { libc::MSG_WAITFORONE } else { libc::MSG_DONTWAIT };
        slots.iter_mut().for_each(|slot| slot.length = MAX_FRAME);
        // SAFETY: `transfer` gives `count` headers that point into the slots.
        let count = transfer(slots, |headers, count| unsafe {
            libc::recvmmsg(self.0.as_raw_fd(), headers, count, flags as _, ptr::null_mut())
        })?;
        Ok(&mut slots[..count])
    }

    pub fn send(&self, mut slots: &mut [Slot]) -> io::Result<()> {
        while !slots.is_empty() {
            // SAFETY: `transfer` gives `count` headers that point into the slots.
            let count = transfer(slots, |headers, count| unsafe {
                libc::sendmmsg(self.0.as_raw_fd(), headers, count, 0)
            })?;
            slots = &mut slots[count..];
        }
        Ok(())
    }
}

impl AsFd for Socket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

fn transfer(
    slots: &mut [Slot],
    call: impl FnOnce(*mut libc::mmsghdr, u32) -> i32,
) -> io::Result<usize> {
    // SAFETY: they are records of integers and of pointers that may be null.
    let (mut headers, mut parts): ([libc::mmsghdr; BATCH], [libc::iovec; BATCH]) =
        unsafe { mem::zeroed() };
    for ((slot, header), part) in slots.iter_mut().zip(&mut headers).zip(&mut parts) {
        *part = libc::iovec { iov_base: slot.bytes.as_mut_ptr().cast(), iov_len: slot.length };
        let header = &mut header.msg_hdr;
        (header.msg_name, header.msg_namelen) = ((&raw mut slot.address).cast(), ADDRESS_BYTES);
        (header.msg_iov, header.msg_iovlen) = (part, 1);
    }
    let count = match Errno::result(call(headers.as_mut_ptr(), slots.len().min(BATCH) as u32)) {
        Err(Errno::EAGAIN | Errno::EINTR) => 0,
        count => count? as usize,
    };
    for (slot, header) in slots.iter_mut().zip(&headers[..count]) {
        slot.length = header.msg_len as usize;
    }
    Ok(count)
}
