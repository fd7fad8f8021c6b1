//! Where applications connect: a Unix socket in the router's directory, and NFD's TCP port on the
//! loopback of the router's own network namespace.

use std::fs::{self, Permissions};
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::os::unix::fs::PermissionsExt;
use std::task::{Context, Poll};

use icn_wire::app::{SOCKET, TCP_PORT};
use tokio::net::{TcpListener, TcpStream, UnixListener, UnixStream};

use crate::Channel;

pub(super) struct Listeners {
    unix: UnixListener,
    tcp: Vec<TcpListener>,
}

impl Listeners {
    pub fn open() -> io::Result<Listeners> {
        // That of the last router in this container.
        let _ = fs::remove_file(SOCKET);
        let unix = UnixListener::bind(SOCKET)?;
        fs::set_permissions(SOCKET, Permissions::from_mode(0o600))?;
        let ipv4 = listen(Ipv4Addr::LOCALHOST.into());
        let ipv4 =
            ipv4.inspect_err(|error| tracing::warn!(%error, "cannot listen on port {TCP_PORT}"));
        // A namespace may have no IPv6.
        let ipv6 = listen(Ipv6Addr::LOCALHOST.into());
        Ok(Listeners { unix, tcp: [ipv4, ipv6].into_iter().flatten().collect() })
    }

    /// The next connection that is waiting. After an error, such as a lack of descriptors, the next
    /// turn tries again.
    pub fn accept(&self, cx: &mut Context<'_>) -> Option<(Stream, Channel)> {
        if let Poll::Ready(Ok((stream, _))) = self.unix.poll_accept(cx) {
            return Some((Stream::Unix(stream), Channel::Unix));
        }
        self.tcp.iter().find_map(|listener| {
            let Poll::Ready(Ok((stream, remote))) = listener.poll_accept(cx) else { return None };
            let local = stream.set_nodelay(true).and_then(|()| stream.local_addr()).ok()?;
            Some((Stream::Tcp(stream), Channel::Tcp { local, remote }))
        })
    }
}

fn listen(address: IpAddr) -> io::Result<TcpListener> {
    let listener = std::net::TcpListener::bind((address, TCP_PORT))?;
    listener.set_nonblocking(true)?;
    TcpListener::from_std(listener)
}

pub(super) enum Stream {
    Unix(UnixStream),
    Tcp(TcpStream),
}

impl Stream {
    pub fn can_read(&self, cx: &mut Context<'_>) -> bool {
        match self {
            Stream::Unix(stream) => stream.poll_read_ready(cx).is_ready(),
            Stream::Tcp(stream) => stream.poll_read_ready(cx).is_ready(),
        }
    }

    pub fn can_write(&self, cx: &mut Context<'_>) -> bool {
        match self {
            Stream::Unix(stream) => stream.poll_write_ready(cx).is_ready(),
            Stream::Tcp(stream) => stream.poll_write_ready(cx).is_ready(),
        }
    }

    pub fn try_read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Stream::Unix(stream) => stream.try_read(buffer),
            Stream::Tcp(stream) => stream.try_read(buffer),
        }
    }

    pub fn try_write(&self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Stream::Unix(stream) => stream.try_write(bytes),
            Stream::Tcp(stream) => stream.try_write(bytes),
        }
    }
}
