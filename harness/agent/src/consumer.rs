//! Sends an experiment's Interests through a foreign forwarder, and logs what becomes of them.

use std::collections::BTreeMap;
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use anyhow::Result;
use icn_control::log::LogEvent;
use icn_control::traffic::{Flow, TrafficEvent};
use icn_linux::now;
use icn_node::{Due, Flows};
use icn_wire::app::Envelope;
use icn_wire::packet::{Interest, Packet};
use icn_wire::{Header, Time};

use crate::failure::in_background;
use crate::table::Table;
use crate::{local_socket, lock};

pub struct Consumer {
    state: Mutex<State>,
    /// Rung when a flow begins.
    bell: Condvar,
    /// `None` while there is no forwarder. Interests then time out.
    writer: Mutex<Option<UnixStream>>,
    table: Arc<Mutex<Table>>,
}

#[derive(Default)]
struct State {
    flows: Flows,
    /// The ids of the unanswered Interests for each name. The forwarder answers them as one.
    pending: BTreeMap<Vec<u8>, Vec<u64>>,
    names: BTreeMap<u64, Vec<u8>>,
}

impl Consumer {
    pub fn start(table: Arc<Mutex<Table>>) -> Result<Arc<Consumer>> {
        let (state, bell, writer) = Default::default();
        let consumer = Arc::new(Consumer { state, bell, writer, table });
        consumer.connect()?;
        let sender = Arc::clone(&consumer);
        in_background(move || sender.send_for_ever())?;
        Ok(consumer)
    }

    /// Also after the forwarder has been started again.
    pub fn connect(self: &Arc<Consumer>) -> Result<()> {
        let stream = local_socket::connect()?;
        *lock(&self.writer) = Some(stream.try_clone()?);
        let receiver = Arc::clone(self);
        in_background(move || {
            local_socket::read_packets(&stream, |answer| receiver.receive(answer))
        })
    }

    pub fn start_flow(&self, flow: Flow) {
        lock(&self.state).flows.start(flow, now());
        self.bell.notify_one();
    }

    pub fn stop_flows(&self) {
        lock(&self.state).flows.stop();
    }

    pub fn outstanding(&self) -> u64 {
        lock(&self.state).flows.outstanding()
    }

    fn send_for_ever(&self) -> Result<()> {
        loop {
            let interests = self.wait_for_interests()?;
            // Answers must still be taken in while a busy forwarder holds this up.
            lock(&self.writer).take_if(|stream| stream.write_all(&interests).is_err());
        }
    }

    /// Gives the next Interests that are due, once they have been logged.
    fn wait_for_interests(&self) -> Result<Vec<u8>> {
        let mut state = lock(&self.state);
        let wait = state.flows.deadline().since(now());
        (state, _) = self.bell.wait_timeout(state, wait).unwrap_or_else(PoisonError::into_inner);
        let (time, mut events, mut interests) = (now(), Vec::new(), Vec::new());
        while let Some(timeout) = state.flows.time_out(time) {
            if let TrafficEvent::Fetched { id, .. } = timeout {
                state.forget(id);
            }
            events.push(timeout);
        }
        while let Some(Due::Fetch { id, prefix, name, lifetime }) = state.flows.next_due(time) {
            let (nonce, lifetime) = (Some(fastrand::u32(..)), Some(lifetime));
            interests
                .extend(Interest { name: &name, nonce, lifetime, ..Interest::default() }.encode());
            state.pending.entry(name.clone()).or_default().push(id);
            state.names.insert(id, name);
            events.push(TrafficEvent::Asked { id, prefix });
        }
        self.log(time, events).map(|()| interests)
    }

    fn receive(&self, Envelope { header, packet, .. }: Envelope<'_>) -> Result<()> {
        let name = match (Packet::decode(packet), &header) {
            (Ok(Packet::Data(data)), _) => data.name,
            (Ok(Packet::Interest(interest)), Header::Nack(_)) => interest.name,
            _ => return Ok(()),
        };
        let (mut state, time, mut events) = (lock(&self.state), now(), Vec::new());
        for id in state.pending.remove(name).unwrap_or_default() {
            state.names.remove(&id);
            events.extend(state.flows.finish(id, header.clone(), time));
        }
        self.log(time, events)
    }

    fn log(&self, time: Time, events: Vec<TrafficEvent>) -> Result<()> {
        if events.is_empty() {
            return Ok(());
        }
        let events = events.into_iter().map(|event| LogEvent::Traffic(Box::new(event)));
        lock(&self.table).log(time, events.collect())
    }
}

impl State {
    fn forget(&mut self, id: u64) {
        let Some(name) = self.names.remove(&id) else { return };
        let ids = self.pending.entry(name.clone()).or_default();
        ids.retain(|&other| other != id);
        if ids.is_empty() {
            self.pending.remove(&name);
        }
    }
}
