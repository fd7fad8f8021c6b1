//! Talking to a process that may be slow, stopped or gone, without ever hanging.

use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::socket::{self, AddressFamily, SockFlag, SockType, UnixAddr, sockopt};
use socket2::{Socket, TcpKeepalive};

/// How long a live process may take to answer. On a host with thousands of busy routers, that is
/// long.
pub const PATIENCE: Duration = Duration::from_secs(120);
/// A wait comes up for air this often, in milliseconds.
const SLICE: u16 = 100;
const KEEPALIVE: Duration = Duration::from_secs(10);

/// Fails at once, rather than waiting, if a stopped listener's queue is full.
pub fn connect(path: &Path) -> io::Result<UnixStream> {
    let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
    let socket = socket::socket(AddressFamily::Unix, SockType::Stream, flags, None)?;
    socket::connect(socket.as_raw_fd(), &UnixAddr::new(path)?)?;
    let stream = UnixStream::from(socket);
    stream.set_nonblocking(false)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE))?;
    Ok(stream)
}

/// Whether this error from [`connect`] or a later call means that no process is there.
pub fn is_gone(error: &io::Error) -> bool {
    use io::ErrorKind::{BrokenPipe, ConnectionRefused, ConnectionReset, NotFound, UnexpectedEof};
    matches!(
        error.kind(),
        NotFound | ConnectionRefused | ConnectionReset | BrokenPipe | UnexpectedEof
    )
}

/// Has a TCP connection send at once, and fail within a minute if it is idle and its peer is gone.
pub fn keep_prompt(socket: &Socket) -> io::Result<()> {
    let probes = TcpKeepalive::new().with_time(KEEPALIVE).with_interval(KEEPALIVE).with_retries(5);
    socket.set_tcp_nodelay(true).and_then(|()| socket.set_tcp_keepalive(&probes))
}

/// The listener's pid as this process sees it, or `None` if it is outside our pid namespace.
pub fn peer_pid(stream: &UnixStream) -> Option<i32> {
    let credentials = socket::getsockopt(stream, sockopt::PeerCredentials).ok()?;
    Some(credentials.pid()).filter(|&pid| pid > 0)
}

/// Waits a moment for something to read, and says whether there is.
pub fn becomes_readable(source: impl AsFd) -> io::Result<bool> {
    match poll(&mut [PollFd::new(source.as_fd(), PollFlags::POLLIN)], SLICE) {
        Err(Errno::EINTR) => Ok(false),
        ready => Ok(ready? > 0),
    }
}
