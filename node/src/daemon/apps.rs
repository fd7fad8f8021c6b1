//! The connections on which applications speak to the router as they would to NFD.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::task::{Context, Poll};

use icn_protocol::Map;
use icn_wire::app::element_length;

use super::Drained;
use super::clock::RouterClock;
use super::listeners::{Listeners, Stream};
use crate::forward::FIRST_APP;
use crate::{AppId, Channel, Router};

/// One more is closed as soon as it is accepted.
const MAX_CONNECTIONS: usize = 256;
/// Bytes that may wait for one application to read them. Further packets are dropped whole.
const MAX_UNREAD: usize = 2 << 20;
/// Bytes read from one application in one turn.
const TURN: usize = 16 << 10;

struct Connection {
    stream: Stream,
    /// The start of an element whose end has not come.
    input: Vec<u8>,
    output: VecDeque<u8>,
}

pub(super) struct Apps {
    /// `None` in the IP plane.
    listeners: Option<Listeners>,
    /// Those that the router has not been told of.
    accepted: Vec<(AppId, Channel)>,
    connections: Map<AppId, Connection>,
    next_id: AppId,
    /// Where the next turn begins, so that a busy application cannot keep the others waiting.
    next_served: usize,
}

impl Apps {
    pub fn listen() -> io::Result<Apps> {
        Ok(Apps::new(Some(Listeners::open()?)))
    }

    pub fn new(listeners: Option<Listeners>) -> Apps {
        Apps {
            listeners,
            accepted: Vec::new(),
            connections: Map::default(),
            next_id: FIRST_APP,
            next_served: 0,
        }
    }

    /// Accepts connections, and is ready when one can be read, or can take what waits for it.
    pub fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        while let Some((stream, channel)) =
            self.listeners.as_ref().and_then(|listeners| listeners.accept(cx))
        {
            if self.connections.len() == MAX_CONNECTIONS {
                tracing::warn!("refused an application, as {MAX_CONNECTIONS} are connected");
                continue;
            }
            let connection = Connection { stream, input: Vec::new(), output: VecDeque::new() };
            self.connections.insert(self.next_id, connection);
            self.accepted.push((self.next_id, channel));
            self.next_id += 1;
        }
        let is_ready = |Connection { stream, output, .. }: &Connection| {
            stream.can_read(cx) || (!output.is_empty() && stream.can_write(cx))
        };
        if self.connections.values().any(is_ready) { Poll::Ready(()) } else { Poll::Pending }
    }

    /// Gives the router a turn's worth of what applications have written, and of their departures.
    pub fn drain(&mut self, router: &mut Router, clock: &RouterClock) -> Drained {
        self.accepted.drain(..).for_each(|(app, channel)| router.open_local(app, channel));
        let mut drained = Drained::default();
        let mut budget = TURN;
        for _ in 0..self.connections.len() {
            let index = self.next_served % self.connections.len();
            self.next_served = index + 1;
            let Some((&app, connection)) = self.connections.get_index_mut(index) else { break };
            let outcome = connection.read(&mut budget, |element| {
                drained.any = true;
                router.receive_local(app, element, clock.now());
            });
            if let Err(error) = outcome {
                if error.kind() == ErrorKind::InvalidData {
                    tracing::warn!(app, %error, "closed an application's connection");
                }
                self.connections.swap_remove_index(index);
                router.close_local(app, clock.now());
                return Drained { any: true, more: true, ..drained };
            }
            if budget == 0 {
                return Drained { more: true, ..drained };
            }
        }
        drained
    }

    /// Gives `false` if the application has too much unread.
    pub fn queue(&mut self, app: AppId, element: &[u8]) -> bool {
        let Some(Connection { output, .. }) = self.connections.get_mut(&app) else { return true };
        let fits = output.len() + element.len() <= MAX_UNREAD;
        if fits {
            output.extend(element);
        }
        fits
    }

    /// Writes all that can be written without waiting.
    pub fn flush(&mut self) {
        self.connections.values_mut().for_each(Connection::flush);
    }
}

impl Connection {
    /// Fails when the stream has ended, or can no longer be split into elements.
    fn read(&mut self, budget: &mut usize, mut take: impl FnMut(&[u8])) -> io::Result<()> {
        let mut chunk = [0; 4096];
        while *budget > 0 {
            let length = match self.stream.try_read(&mut chunk) {
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                outcome => outcome?,
            };
            *budget = budget.saturating_sub(length);
            self.input.extend_from_slice(&chunk[..length]);
            let mut used = 0;
            while let Some(length) = element_length(&self.input[used..])
                .map_err(|error| io::Error::new(ErrorKind::InvalidData, error))?
            {
                take(&self.input[used..used + length]);
                used += length;
            }
            self.input.drain(..used);
        }
        Ok(())
    }

    fn flush(&mut self) {
        while !self.output.is_empty() {
            match self.stream.try_write(self.output.as_slices().0) {
                Ok(length) => drop(self.output.drain(..length)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return,
                // What it wrote before it left is still to be read, and the read will find the end.
                Err(_) => self.output.clear(),
            }
        }
        self.output.shrink_to(4 * TURN);
    }
}
