//! Takes frames and other news in, through the impairments, the pace and the link layer.

use std::time::Duration;

use icn_protocol::{Input, Port};
use icn_wire::{DataFrame, Frame, MAX_FRAME, Malformed, Message, Time};

use super::pace::News;
use super::{Interface, Router};
use crate::link::LinkEvent;

impl Router {
    pub(super) fn hear(&mut self, news: News, now: Time) {
        if self.inbox.gathers() { self.inbox.add(news, now) } else { self.act_on(news, now) }
    }

    pub(super) fn act_on(&mut self, news: News, now: Time) {
        match news {
            News::Frame(port, bytes) => _ = self.take_frame(port, &bytes, now),
            News::Carrier(port, carrier) => {
                let mut events = Vec::new();
                self.interfaces[usize::from(port)].link.set_carrier(carrier, now, &mut events);
                self.dispatch(port, events, now);
            }
            News::Cost(port) => {
                self.engine.set_cost(port, self.interfaces[usize::from(port)].config.cost, now);
            }
            News::Claim(claim, held) => self.claims.configure(claim, held, &mut self.engine, now),
        }
    }

    pub fn set_carrier(&mut self, port: Port, carrier: bool, now: Time) {
        let Some(interface) = self.interfaces.get_mut(usize::from(port)) else {
            return;
        };
        if !carrier {
            interface.impairer.clear();
        }
        // A link to a foreign router has no hellos and no adjacency.
        if interface.config.foreign_peer.is_none() {
            let believed = carrier || !self.settings.heeds_carrier;
            interface.is_cut = believed && !carrier;
            self.hear(News::Carrier(port, believed), now);
        }
    }

    /// Takes a whole Ethernet frame.
    pub fn receive(&mut self, port: Port, frame: &[u8], now: Time) {
        self.receive_waiting(port, frame, now, now);
    }

    /// Takes a frame that has waited since it `arrived`. Its delay and the pace count from then.
    pub fn receive_waiting(&mut self, port: Port, frame: &[u8], arrived: Time, now: Time) {
        let arrived = arrived.max(self.lateness.resumed);
        let Some(Interface { config, impairer, .. }) = self.interfaces.get_mut(usize::from(port))
        else {
            return;
        };
        if frame.len() > MAX_FRAME {
            self.counters.malformed += 1;
        } else if config.silenced {
            self.counters.impaired += 1;
        } else if impairer.is_transparent(&config.impairment) {
            self.deliver(port, frame, arrived, now);
        } else if !impairer.admit(frame, &config.impairment, arrived) {
            self.counters.impaired += 1;
        }
    }

    /// Takes a frame that the link's impairments let through at `due`.
    pub(super) fn deliver(&mut self, port: Port, frame: &[u8], due: Time, now: Time) {
        let link = &self.interfaces[usize::from(port)].link;
        if self.inbox.gathers() && !DataFrame::is_one(frame) && !link.is_routine(frame) {
            self.inbox.add(News::Frame(port, frame.to_vec()), due);
        } else if self.take_frame(port, frame, now) {
            self.lateness.add_work(due, self.delay(port));
        }
    }

    fn delay(&self, port: Port) -> Duration {
        self.interfaces[usize::from(port)].config.impairment.delay
    }

    /// Records frames that the kernel dropped on their way to this router.
    pub fn count_socket_drops(&mut self, frames: u64) {
        self.counters.socket_drops += frames;
    }

    /// Gives `true` if it held anything for the protocol or the forwarder.
    fn take_frame(&mut self, port: Port, bytes: &[u8], now: Time) -> bool {
        if DataFrame::is_one(bytes) {
            let outcome = self.take_data_frame(port, bytes, now);
            self.count_fault(port, outcome);
            return true;
        }
        let link = &mut self.interfaces[usize::from(port)].link;
        let mut events = Vec::new();
        let outcome = Frame::decode(bytes)
            .and_then(|frame| link.receive(&frame, &self.settings, now, &mut events));
        self.count_fault(port, outcome);
        let is_work = !events.is_empty();
        self.dispatch(port, events, now);
        is_work
    }

    pub(super) fn count_fault(&mut self, port: Port, outcome: Result<(), Malformed>) {
        if let Err(error) = outcome {
            self.counters.malformed += 1;
            tracing::debug!(port, %error, "dropped malformed input");
        }
    }

    pub(super) fn dispatch(&mut self, port: Port, events: Vec<LinkEvent>, now: Time) {
        for event in events {
            match event {
                LinkEvent::Up(neighbour, id) => {
                    let Interface { config, link, .. } = &self.interfaces[usize::from(port)];
                    if let Some(frame) = link.data_frame() {
                        self.forwarder.neighbour_found(port, frame.destination);
                    }
                    self.engine.neighbour_up(port, neighbour, config.cost, id, now);
                }
                LinkEvent::Down(cause) => {
                    self.lost.push(port);
                    self.engine.neighbour_down(port, cause, now);
                }
                LinkEvent::Message(message) => {
                    let outcome = self.take_message(port, &message, now);
                    self.count_fault(port, outcome);
                }
            }
        }
    }

    fn take_message(&mut self, port: Port, message: &[u8], now: Time) -> Result<(), Malformed> {
        match Message::decode(message)? {
            Message::Routing(protocol, entries) if protocol == self.settings.protocol.topic() => {
                for entry in entries {
                    self.engine.handle(Input::Entry(port, entry?), now);
                }
                Ok(())
            }
            _ => Err(Malformed::Misplaced),
        }
    }

    /// A router that is late takes one batch in each step, and so computes as often as one on time.
    pub(super) fn take_batch(&mut self, now: Time) {
        let due = self.inbox.deadline();
        if due > now {
            return;
        }
        // In a stream of batches, lateness moves frames from one into the next. It must then be
        // small beside the pace alone, or the counts change.
        let is_in_a_stream = self.inbox.is_unbroken();
        for news in self.inbox.take_batch() {
            let delay = match news {
                News::Frame(port, _) if !is_in_a_stream => self.delay(port),
                _ => Duration::ZERO,
            };
            self.lateness.add_work(due, delay + self.settings.pace);
            self.act_on(news, now);
        }
        for (port, Interface { link, .. }) in (0..).zip(&self.interfaces) {
            self.engine.set_acknowledged(port, link.delivered_entries());
        }
    }
}
