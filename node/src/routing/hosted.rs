//! A protocol that is a program. Its inputs are gathered, and given to it when routing settles.

use std::mem;
use std::time::Duration;

use icn_catalogue::ProtocolName;
use icn_control::log::LogEvent;
use icn_program::{Fault, Session};
use icn_protocol::host::channel::{Answer, Start, Turn, TurnInput};
use icn_protocol::host::{RouterSide, option_json};
use icn_protocol::{Input, Neighbour, Options, Port, Stored};
use icn_wire::Time;

use super::answers::carry_out;
use super::floods::Burst;
use super::state::RoutingState;

/// A timer rings no sooner than this after the last, so that time passes.
const SHORTEST_TIMER: Duration = Duration::from_micros(100);
/// In one turn. A program then reads a flood of entries in parts that fit its processor's cache.
const MOST_INPUTS: usize = 256;

pub(super) struct Hosted {
    protocol: ProtocolName,
    session: Session,
    /// Until the first turn.
    start: Option<Start>,
    waiting: Vec<TurnInput>,
    turns: u64,
    /// By port: the neighbour, and its entries sent and acknowledged, as the program was last told.
    neighbours: Vec<Option<Neighbour>>,
    deliveries: Vec<(u64, u64)>,
    burst: Burst,
    pub deadline: Time,
    pub busy_until: Time,
    pub is_refreshing: bool,
    pub fault: Option<Fault>,
}

impl Hosted {
    /// The program draws its random numbers from `seed`.
    pub fn new(
        protocol: ProtocolName,
        session: Session,
        options: &Options,
        seed: u64,
        state: &RoutingState,
    ) -> Hosted {
        let ports = state.surroundings.neighbours.len();
        let options = protocol.resolve(options).0.into_iter();
        let start = Start {
            name: state.name().clone(),
            ports: ports as Port,
            // Without it, repetitions that are taken for copies truly are.
            seed: if protocol.declaration().uses_random { seed } else { 0 },
            options: options.map(|(name, value)| (name, option_json(&value))).collect(),
            coordinates: state.surroundings.coordinates.clone(),
        };
        Hosted {
            protocol,
            session,
            start: Some(start),
            waiting: Vec::new(),
            turns: 0,
            neighbours: vec![None; ports],
            deliveries: vec![(0, 0); ports],
            burst: Burst::default(),
            deadline: Time::NEVER,
            busy_until: Time::ZERO,
            is_refreshing: false,
            fault: None,
        }
    }

    /// `state` already shows the input.
    pub fn add(&mut self, input: Input, state: &mut RoutingState) {
        if !matches!(input, Input::Entry(..) | Input::Timer) {
            self.burst.restart();
        }
        match input {
            Input::NeighbourUp(_) | Input::NeighbourDown(_) | Input::CostChanged => {
                self.note_neighbours(state);
            }
            Input::Entry(port, entry) => match self.protocol.vocabulary().name(&entry) {
                Some(entry) => self.waiting.push(TurnInput::Entry { port, entry }),
                None => state.tables.reject(),
            },
            Input::Local(prefix) => {
                self.waiting.push(TurnInput::Prefix { anchored: state.is_anchor(&prefix), prefix });
            }
            Input::Timer => self.waiting.push(TurnInput::Timer),
        }
    }

    fn note_neighbours(&mut self, state: &RoutingState) {
        for (port, told) in (0..).zip(&mut self.neighbours) {
            let now = state.neighbour(port).cloned();
            self.waiting.extend(match (mem::replace(told, now.clone()), now) {
                (None, Some(Neighbour { name, cost })) => Some(TurnInput::Up { port, name, cost }),
                (Some(_), None) => Some(TurnInput::Down { port }),
                (Some(old), Some(Neighbour { cost, .. })) if old.cost != cost => {
                    Some(TurnInput::Cost { port, cost })
                }
                _ => None,
            });
        }
    }

    /// Gives the program all that waits. A turn ends before a port that went down in it comes up
    /// again, so that nothing meant for the old adjacency is sent in the new one.
    pub fn settle(&mut self, now: Time, state: &mut RoutingState, meanwhile: &mut dyn FnMut()) {
        let mut inputs = mem::take(&mut self.waiting);
        loop {
            let later = inputs.split_off(first_return(&inputs[..inputs.len().min(MOST_INPUTS)]));
            let lost = lost_ports(inputs.iter().chain(&later));
            let turn = Turn { now, inputs, settle: later.is_empty(), ..Turn::default() };
            self.take_turn(turn, &lost, state, meanwhile);
            if later.is_empty() {
                return;
            }
            inputs = later;
        }
    }

    pub fn stored(&mut self, now: Time, state: &mut RoutingState) -> Option<Stored> {
        let turn = Turn { now, report: true, ..Turn::default() };
        self.take_turn(turn, &lost_ports(self.waiting.iter()), state, &mut || {})?.stored
    }

    fn take_turn(
        &mut self,
        mut turn: Turn,
        lost: &[Port],
        state: &mut RoutingState,
        meanwhile: &mut dyn FnMut(),
    ) -> Option<Answer> {
        if self.fault.is_some() {
            return None;
        }
        (turn.turn, turn.start) = (self.turns, self.start.take());
        self.turns += 1;
        turn.delivery = self.changed_deliveries(state);
        let outcome = self.session.ask(&turn, meanwhile).and_then(|answer| {
            match self.accept(&turn, &answer, lost, state) {
                Ok(()) => Ok(answer),
                Err(what) => Err(self.session.fail(what, &turn)),
            }
        });
        state.tables.events.extend(self.session.take_lines().into_iter().map(LogEvent::Printed));
        outcome.map_err(|fault| (self.fault, self.deadline) = (Some(fault), Time::NEVER)).ok()
    }

    fn accept(
        &mut self,
        turn: &Turn,
        answer: &Answer,
        lost: &[Port],
        state: &mut RoutingState,
    ) -> Result<(), String> {
        carry_out(answer, self.protocol.vocabulary(), lost, state)?;
        let has_rung = matches!(turn.inputs.last(), Some(TurnInput::Timer));
        let earliest = if has_rung { turn.now + SHORTEST_TIMER } else { turn.now };
        self.deadline = answer.timer.map_or(Time::NEVER, |time| time.max(earliest));
        self.busy_until = if answer.busy { Time::NEVER } else { answer.busy_until };
        self.is_refreshing = answer.refreshing;
        let size = state.tables.routes.len() * self.neighbours.len();
        self.burst.add_turn(turn.now, turn.inputs.len(), size, self.protocol.declaration().patience)
    }

    fn changed_deliveries(&mut self, state: &RoutingState) -> Vec<(Port, u64, u64)> {
        let mut changes = Vec::new();
        for (port, told) in (0..).zip(&mut self.deliveries) {
            let delivery = state.tables.delivery(port);
            let now = (delivery.sent, delivery.acknowledged);
            if mem::replace(told, now) != now {
                changes.push((port, now.0, now.1));
            }
        }
        changes
    }
}

fn lost_ports<'a>(inputs: impl Iterator<Item = &'a TurnInput>) -> Vec<Port> {
    let lost = |input: &TurnInput| match input {
        TurnInput::Down { port } => Some(*port),
        _ => None,
    };
    inputs.filter_map(lost).collect()
}

/// The place of the first input that brings back a port which an earlier one lost, or else the end.
fn first_return(inputs: &[TurnInput]) -> usize {
    let mut lost = Vec::new();
    for (place, input) in inputs.iter().enumerate() {
        match input {
            TurnInput::Down { port } => lost.push(port),
            TurnInput::Up { port, .. } if lost.contains(&port) => return place,
            _ => {}
        }
    }
    inputs.len()
}

#[cfg(test)]
mod tests {
    use icn_wire::Cost;

    use super::*;

    #[test]
    fn a_turn_ends_before_a_port_that_it_lost_comes_back() {
        let up = |port| TurnInput::Up { port, name: "b".parse().unwrap(), cost: Cost::ONE };
        let down = |port| TurnInput::Down { port };
        let inputs = [up(0), down(0), up(1), up(0), down(1)];
        assert_eq!(first_return(&inputs), 3);
        assert_eq!(first_return(&inputs[3..]), 2);
        assert_eq!(lost_ports(inputs[3..].iter()), [1]);
    }
}
