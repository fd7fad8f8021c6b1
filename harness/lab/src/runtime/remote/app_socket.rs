//! A connection to a router's socket for applications, wherever the router runs.

use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use icn_linux::now;
use icn_topology::RouterId;
use icn_wire::{Time, app};

use super::session::{Session, Stream};
use crate::runtime::conversation::{Piece, Question};

/// How long a router may take to accept what is written.
const WRITING: Duration = Duration::from_secs(30);

pub struct AppSocket {
    way: Way,
    /// On the clock of the router's host, as is `read`.
    written: Time,
    read: Time,
}

enum Way {
    Direct(UnixStream),
    Agent(Box<Stream>),
}

impl AppSocket {
    /// To the router that has this directory.
    pub fn direct(directory: &Path) -> Result<AppSocket> {
        let stream = UnixStream::connect(std::path::absolute(directory.join(app::SOCKET))?)?;
        stream.set_write_timeout(Some(WRITING))?;
        Ok(AppSocket::new(Way::Direct(stream)))
    }

    pub(super) fn through(session: Session, router: RouterId) -> Result<AppSocket> {
        let stream = session.into_stream(&Question::Connect(router))?;
        stream.socket.set_write_timeout(Some(WRITING))?;
        Ok(AppSocket::new(Way::Agent(Box::new(stream))))
    }

    fn new(way: Way) -> AppSocket {
        AppSocket { way, written: Time::ZERO, read: Time::ZERO }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.way {
            Way::Direct(stream) => {
                self.written = now();
                stream.write_all(bytes)
            }
            Way::Agent(stream) => stream.sender.send(&Piece::Input(bytes.to_vec())),
        }
    }

    /// Gives no bytes if the router has closed the connection, and [`ErrorKind::WouldBlock`] if none came in time.
    pub fn read(&mut self, timeout: Duration) -> io::Result<Vec<u8>> {
        match &mut self.way {
            Way::Direct(stream) => {
                let mut chunk = [0; app::MAX_ELEMENT];
                stream.set_read_timeout(Some(timeout))?;
                let length = stream.read(&mut chunk)?;
                self.read = now();
                Ok(chunk[..length].to_vec())
            }
            Way::Agent(stream) => {
                // A timeout of less than its unit would be none at all.
                stream.socket.set_read_timeout(Some(timeout.max(Duration::from_micros(1))))?;
                match stream.receiver.receive()? {
                    Piece::Output(time, bytes) => {
                        self.read = time;
                        Ok(bytes)
                    }
                    Piece::Written(time) => {
                        self.written = time;
                        Err(ErrorKind::WouldBlock.into())
                    }
                    _ => Ok(Vec::new()),
                }
            }
        }
    }

    /// From the last write to the last read, at the router. The way from here to its host is no part of it.
    pub fn round_trip(&self) -> Duration {
        self.read.since(self.written)
    }
}
